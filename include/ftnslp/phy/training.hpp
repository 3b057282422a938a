// Reading what follows a frame's preamble: the sounding, and the SIGNAL field.
#pragma once

#include "ftnslp/phy/history.hpp"
#include "ftnslp/waveform/fourier.hpp"

namespace ftnslp {

// Times are in symbol periods from the frame's start.
struct TrainingFormat {
    Index antennas, window, precursors, periods;
    Index sounding_start, signal_start, signal_period;
    Index signal_copies;          // the most that may follow, each after a prefix of `window`
    std::vector<Sample> inverse;  // times the spectrum of the periods' sum, the taps' spectrum
    // The weights of the preamble's samples, and then of each sounding period's, whose sum is a
    // constant that has been added to all of them, whatever the taps.
    std::vector<Sample> tone_weights;
};

// Where the QPSK symbols of a SIGNAL field lie, in each of its copies.
struct SignalTones {
    Index copies, count;
    const Index* bins;     // (copies, count)
    const Sample* phases;  // (copies, antennas, count)
};

class TrainingReader {
public:
    explicit TrainingReader(TrainingFormat format);

    const TrainingFormat& format() const { return format_; }
    Index period() const { return format_.antennas * format_.window; }

    struct Repetition {
        double cycles;    // the carrier offset that is left, a symbol
        double likeness;  // of the periods, up to 1
    };
    Repetition compare(const Sample* sounding) const;

    // Least squares on a sounding's periods. Returns the variance of each tap's error.
    double estimate(const Sample* sounding, Sample* taps);

    // Samples the preamble, the sounding and the SIGNAL field. Above alpha_min the phase of
    // sampling matters, so it is the one that catches the most energy.
    void sample(const FilterBank& filter, Excerpt frame, double ratio, Sample* sounding);

    // Takes a transmitter's carrier leakage out of the sounding and the SIGNAL field that were last
    // sampled. `noise` is that of `estimate`. False if there is none to be seen.
    bool remove_tone(Sample* sounding, double noise);

    // The soft bits of the SIGNAL field that was last sampled, equalised by `taps`. Those of the
    // real and the imaginary part of each tone alternate.
    std::vector<Byte> signal_field(const Sample* taps, const SignalTones& tones);

private:
    TrainingFormat format_;
    const Fourier &sounding_fourier_, &signal_fourier_;
    Rows rows_, signals_, spectra_;  // the last: of each antenna's taps, and of a copy
    std::vector<Sample> preamble_;
};

}  // namespace ftnslp
