// Constructive regions: where a received symbol is allowed to land.
#pragma once

#include <array>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// How far a received point may move along a direction: t = 0, t >= 0, or any t.
enum class Freedom : std::uint8_t { none = 0, outward = 1, both_ways = 2 };

// The set point + t[0] directions[0] + t[1] directions[1].
struct Region {
    Complex point;
    std::array<Complex, 2> directions;
    std::array<Freedom, 2> freedoms;
};

// A region in single precision, in the form that projects without branches.
struct FlatRegion {
    explicit FlatRegion(const Region& region) {
        for (int side = 0; side < 2; ++side) {
            const float length = region.freedoms[side] == Freedom::none ? 0 : 1;
            real[side] = length * static_cast<float>(region.directions[side].real());
            imag[side] = length * static_cast<float>(region.directions[side].imag());
            lowest[side] = region.freedoms[side] == Freedom::both_ways ? -1e30F : 0;
        }
    }

    float real[2], imag[2];  // the directions; zero for one along which nothing may move
    float lowest[2];         // the least t
};

// The t of the allowed move that is nearest to an offset, given the offset's components along
// the two directions and their cosine. For two variables, the free minimum of one and then a step
// on each is exact. `Real` is a float or a vector of them.
template <typename Real>
std::array<Real, 2> nearest_move(Real along0, Real along1, Real cosine, Real stretch, Real lowest0,
                                 Real lowest1) {
    const auto larger = [](Real a, Real b) { return a > b ? a : b; };
    const Real free0 = larger(lowest0, (along0 - cosine * along1) * stretch);
    const Real t1 = larger(lowest1, along1 - cosine * free0);
    return {larger(lowest0, along0 - cosine * t1), t1};
}

}  // namespace ftnslp
