// From a frame's samples at the symbol rate to its waveforms.
#pragma once

#include "ftnslp/buffer.hpp"
#include "ftnslp/waveform/filter_bank.hpp"

namespace ftnslp {

// The frame has `antennas` rows of `length` samples. Waveform sample i is at `start` + i `step`.
struct Shaping {
    const FilterBank& pulse;
    const Sample* frame;
    Index antennas, length;
    double start, step;
    Index samples;  // of each waveform
};

// The largest magnitude in the waveforms. They are not stored, so that `modulate` can write them
// once, at their final scale.
double waveform_peak(const Shaping& shaping);

// Writes `gain` times the samples from `first` on, `count` to each of `outputs`. They depend on
// neither the threads nor how the frame is cut.
void modulate(const Shaping& shaping, float gain, Index first, Index count, Sample* const* outputs,
              Index threads);

}  // namespace ftnslp
