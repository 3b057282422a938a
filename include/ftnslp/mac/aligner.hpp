// Soundings differ by a phase and a delay that matter to no precoder. This takes those out.
#pragma once

#include "ftnslp/waveform/fourier.hpp"

namespace ftnslp {

// Taps are (antennas, window), and are delayed cyclically.
class Aligner {
public:
    Aligner(Index antennas, Index window);

    // Turns and shifts `taps` to match `reference`. Returns by how many taps they were late.
    double align(Sample* taps, const Sample* reference);
    void delay(Sample* taps, double by);

private:
    std::vector<Complex> ramp(double advance) const;
    void apply(const std::vector<Complex>& ramp, Complex turn, Sample* taps);

    Index antennas_, window_;
    const Fourier &fourier_, &fine_fourier_;
    Rows rows_, spectra_;
};

}  // namespace ftnslp
