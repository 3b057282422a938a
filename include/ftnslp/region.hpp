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

// A region in single precision, in the form that projects without branches.
struct FlatRegion {
    explicit FlatRegion(const Region& region);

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

// For each of `count` symbols and each bit of the labels, high bit first: the squared distance
// to the nearest region whose label has a zero there, less that to the nearest with a one.
void soft_bits(const std::vector<Region>& regions, int bits, const std::complex<float>* symbols,
               Index count, float* result);

// Writes the index of the point nearest to each symbol, and returns the largest distance
// (NaN if a symbol is NaN).
double nearest_points(const Vector& points, const Complex* symbols, Index count, Label* labels);

}  // namespace ftnslp
