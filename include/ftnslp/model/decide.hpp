// From received symbols to labels and soft bits.
#pragma once

#include <vector>

#include "ftnslp/buffer.hpp"
#include "ftnslp/model/region_table.hpp"

namespace ftnslp {

// Gives a soft bit for each bit of a symbol's label, high bit first: the squared distance to the
// nearest region whose label has a zero there, less that to the nearest with a one. That is
// multiplied by `scale`, and 128 is added, to make a byte.
class Demapper {
public:
    Demapper(const std::vector<Region>& regions, int bits, float scale)
        : table_(regions), bits_(bits), scale_(scale) {}

    int bits() const { return bits_; }
    void demap(const Sample* symbols, Index count, Byte* soft) const;
    // Only those from bit `first` up to bit `end`, which may lie within symbols.
    void demap_bits(const Sample* symbols, Index first, Index end, Byte* soft) const;

private:
    RegionTable table_;
    int bits_;
    float scale_;
};

// Writes the index of the point nearest to each symbol, and returns the largest distance
// (NaN if a symbol is NaN).
double nearest_points(const std::vector<Complex>& points, const Complex* symbols, Index count,
                      Label* labels);

}  // namespace ftnslp
