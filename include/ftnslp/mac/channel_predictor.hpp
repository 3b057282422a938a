// Following one user's channel from sounding to sounding, and predicting it.
#pragma once

#include <deque>

#include "ftnslp/mac/aligner.hpp"
#include "ftnslp/mac/doppler_spectrum.hpp"

namespace ftnslp {

// It predicts by Wiener's filter for the spectrum that it has learnt, and falls back towards the
// last sounding as far as that would have done better of late. Taps are (antennas, window), times
// are in seconds, and errors are shares of the channel's energy.
class ChannelPredictor {
public:
    // Above alpha_min the taps are `aliased`, and a shift by part of a tap is only roughly right.
    ChannelPredictor(Index antennas, Index window, bool aliased);

    Index size() const { return antennas_ * window_; }
    Index soundings() const { return past_.size(); }
    double doppler() const { return spectrum_.doppler(); }
    // By tap: the mean power over antennas and time, without the noise.
    const std::vector<double>& profile() const { return profile_; }
    // The first tap and the one after the last, with a share `outside` of the power on each side.
    std::pair<Index, Index> reach(double outside) const;

    struct Fit {
        double gain;      // the power of the new sounding over that of the prediction
        double mismatch;  // what no gain, phase or delay explains
        double expected;  // of that
    };
    // Holds a new sounding, at the phase and the delay of the last. Each of its taps has an error
    // of variance `noise`.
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
    using Taps = std::vector<Sample>;

    struct Sounding {
        double time, noise;
        Taps taps;
    };
    struct Expectation {
        double time, trust, error;  // the last is the model's
        Taps last, filtered;
    };

    // The weights of the soundings, and what the model expects of their sum.
    std::pair<DopplerSpectrum::Vector, DopplerSpectrum::Forecast> plan(double time) const;
    void combine(const DopplerSpectrum::Vector& weights, Sample* taps) const;
    double trust() const;
    void judge();
    template <typename Action>
    void for_all_taps(const Action& action);
    void follow_receiver();
    void update_profile(bool whole);
    void learn();

    Index antennas_, window_;
    bool aliased_;
    Aligner aligner_;
    DopplerSpectrum spectrum_;
    std::deque<Sounding> past_;
    std::deque<Expectation> expected_;
    Sounding held_;
    double held_delay_ = 0, mean_delay_ = 0;  // by which soundings come later than the past ones
    std::vector<double> profile_, powers_, gains_;  // gains_: Wiener's, by tap
    double powers_noise_ = 0, kept_share_ = 1;
    Index profiled_ = 0;
    // Fading sums: of real errors over the model's, and of real changes along the predicted ones.
    double error_ratios_ = 0, judged_ = 0, real_changes_ = 0, predicted_changes_ = 0;
};

}  // namespace ftnslp
