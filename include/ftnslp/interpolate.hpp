// A polyphase filter, evaluated at any times.
#pragma once

#include "ftnslp/types.hpp"

namespace ftnslp {

// Row p holds the weights for a time p / phases past a sample. Each weight stands twice, for the
// real and the imaginary part, and weight `before` belongs to that sample itself.
struct FilterBank {
    static constexpr Index tap_multiple = 8;
    const float* weights;
    Index phases, taps, before;
};

// Filters `signal`, which is zero outside its `length`, at `count` times given in samples.
void interpolate(const FilterBank& bank, const std::complex<float>* signal, Index length,
                 const double* times, Index count, std::complex<float>* result);

}  // namespace ftnslp
