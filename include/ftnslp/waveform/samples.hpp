// Passes over raw samples.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Copies, with zero for each part that is not finite or would overflow a sum of squares.
void copy_usable(const Sample* from, Index count, Sample* to);

Complex mean(const Sample* samples, Index count);

// (sample i - offset) exp(j 2 pi cycles i).
void turn(const Sample* from, Index count, Sample offset, double cycles, Sample* to);

// Scales so that the largest magnitude is just under `peak`, and returns the factor.
double scale_to_peak(Sample* samples, Index count, double peak);

}  // namespace ftnslp
