// A polyphase filter, evaluated at any times.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Row p holds the weights for a time p / phases past a sample. Each weight stands twice, for the
// real and the imaginary part, and weight `before` belongs to that sample itself.
struct FilterBank {
    static constexpr Index tap_multiple = 8;
    const float* weights;
    Index phases, taps, before;
};

// Filters `signal`, which is zero outside its `length`, at `count` times given in samples.
void interpolate(const FilterBank& bank, const Sample* signal, Index length,
                 const double* times, Index count, Sample* result);

}  // namespace ftnslp
