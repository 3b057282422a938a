// Following one user's channel from sounding to sounding, and predicting it.
#pragma once

#include <deque>

#include "ftnslp/waveform/fourier.hpp"

namespace ftnslp {

// Taps are (antennas, window), and times in seconds. Every tap is taken to fade as in Clarke's
// model, whose Doppler shift is learnt, as is any noise beyond what the receiver reports. Errors
// are shares of the channel's energy.
class ChannelPredictor {
public:
    ChannelPredictor(Index antennas, Index window);

    Index size() const { return antennas_ * window_; }
    Index soundings() const { return past_.size(); }
    double doppler() const;
    // By tap: the mean power over antennas and time, without the noise.
    const std::vector<double>& profile() const { return profile_; }
    // The first tap and the one after the last, with a share `outside` of the power on each side.
    std::pair<Index, Index> reach(double outside) const;

    struct Fit {
        double gain;      // the power of the new sounding over that of the prediction
        double mismatch;  // what no gain, phase or delay explains
        double expected;  // of that
    };
    // Soundings differ by a phase and a delay that matter to no precoder. This takes those out of
    // a new one, whose taps each have an error of variance `noise`, and holds it.
    Fit align(const Sample* taps, double noise, double time);
    // Adds the one that is held. Only a `whole` one shows how far the taps reach.
    void accept(bool whole);
    void rescale(double power);  // the past, after the receiver's gain has changed
    void clear();

    // Returns the error that such predictions have really had.
    double predict(double time, Sample* taps) const;
    // Notes a prediction, to be held against the sounding that is made at `time`.
    void expect(double time);

private:
    struct Sounding {
        double time, noise;
        std::vector<Sample> taps;
    };

    double extrapolate(double time, Sample* taps) const;  // returns the model's error
    double noise_share(int excess) const;
    void turn_towards(const std::vector<Sample>& reference);
    void learn();
    void calibrate();

    Index antennas_, window_;
    const Fourier &fourier_, &fine_fourier_;
    Rows rows_, spectra_;
    std::deque<Sounding> past_, expected_;  // in the latter, `noise` is the model's error
    Sounding held_;
    std::vector<double> profile_, powers_, gains_;  // gains_: Wiener's, by tap
    double powers_noise_ = 0, power_ = 0, kept_share_ = 1;
    Index profiled_ = 0;
    int doppler_step_, excess_step_;
    std::vector<double> factor_;                 // Cholesky's, of the past's correlation
    double real_errors_ = 0, model_errors_ = 0;  // fading sums
};

}  // namespace ftnslp
