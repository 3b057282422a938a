// A simulated receiver's oscillator, noise, mixer and converter.
#pragma once

#include <cstdint>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

struct FrontEndSettings {
    double cycles;    // the carrier offset, per sample
    float jitter;     // the RMS phase noise, in cycles
    float deviation;  // of the complex noise
    float gain;
    Sample image;  // x becomes x + image conj(x)
    bool swap_iq;
    Sample dc;
    float levels;  // of the converter, on each side of zero
};

// Its random numbers depend on the seed and the sample's index alone, so its output does not depend
// on how the input is cut. They are made here since NumPy's would take longer than the channel.
class FrontEnd {
public:
    // `phase` is in cycles, and `pole` is that of the phase noise's first-order filter.
    FrontEnd(std::uint64_t seed, double phase, double pole);

    void apply(const FrontEndSettings& settings, const Sample* in, Index count, Sample* out);

private:
    static constexpr int batch = 256;

    void draw();

    std::uint64_t random_;
    double phase_;
    float pole_, last_jitter_ = 0;
    int used_ = batch;
    float noise_[2][batch], jitter_[2][batch];  // of unit variance; the second jitter is spare
};

}  // namespace ftnslp
