// Passes over raw samples.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Copies, with zero for each part that is not finite or would overflow a sum of squares.
void copy_usable(const Sample* from, Index count, Sample* to);

// Copies without first loading the destination into the cache, where the processor can.
void copy_past_cache(const Sample* from, Index count, Sample* to);

Complex mean(const Sample* samples, Index count);

// (sample i - offset) exp(j 2 pi cycles i).
void turn(const Sample* from, Index count, Sample offset, double cycles, Sample* to);

// The largest squared magnitude.
float peak_power(const Sample* samples, Index count);

}  // namespace ftnslp
