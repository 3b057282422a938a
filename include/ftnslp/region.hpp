// Constructive regions: where a received symbol is allowed to land.
#pragma once

#include <array>
#include <vector>

#include "ftnslp/types.hpp"

namespace ftnslp {

// How far a received point may move along a direction: t = 0, t >= 0, or any t.
enum class Freedom : std::uint8_t { none = 0, outward = 1, both_ways = 2 };

// The set point + t[0] directions[0] + t[1] directions[1].
struct Region {
    Complex point;
    std::array<Complex, 2> directions;
    std::array<Freedom, 2> freedoms;
};

// Writes the index of the point nearest to each symbol, and returns the largest distance
// (NaN if a symbol is NaN).
double nearest_points(const Vector& points, const Complex* symbols, Index count, Label* labels);

}  // namespace ftnslp
