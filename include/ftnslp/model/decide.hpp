// From received symbols to labels and soft bits.
#pragma once

#include <vector>

#include "ftnslp/model/region.hpp"

namespace ftnslp {

// For each of `count` symbols and each bit of the labels, high bit first: the squared distance
// to the nearest region whose label has a zero there, less that to the nearest with a one.
// Times `scale`, plus 128, as a byte.
void soft_bytes(const std::vector<Region>& regions, int bits, const Sample* symbols, Index count,
                float scale, std::uint8_t* result);

// Writes the index of the point nearest to each symbol, and returns the largest distance
// (NaN if a symbol is NaN).
double nearest_points(const std::vector<Complex>& points, const Complex* symbols, Index count,
                      Label* labels);

}  // namespace ftnslp
