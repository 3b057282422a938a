// Regions by label, looked up for a vector of symbols at a time.
#pragma once

#include <array>
#include <vector>

#include "ftnslp/lanes.hpp"
#include "ftnslp/model/region.hpp"

namespace ftnslp {

// A region in each lane.
struct RegionTile {
    Tile point, first, second;  // the corner, and the two directions
    Floats lowest0, lowest1, cosine, stretch;

    // The allowed move from the corner that is nearest to `offset`.
    Tile move(const Tile& offset) const {
        const auto [t0, t1] = nearest_move(offset.re * first.re + offset.im * first.im,
                                           offset.re * second.re + offset.im * second.im, cosine,
                                           stretch, lowest0, lowest1);
        return first * t0 + second * t1;
    }
};

// The same, where the directions lie along the axes, as in QPSK and QAM. It is a third of the size,
// and projecting is bound by memory.
struct BoxTile {
    static constexpr std::int32_t right = 1, left = 2, up = 4, down = 8;

    Tile point;
    Ints ways;

    Tile move(const Tile& offset) const {
        const Ints none{};
        const Ints across = ways & (offset.re > 0 ? none + right : none + left);
        const Ints along = ways & (offset.im > 0 ? none + up : none + down);
        return {across != 0 ? offset.re : Floats{}, along != 0 ? offset.im : Floats{}};
    }
};

class RegionTable {
public:
    explicit RegionTable(const std::vector<Region>& regions);

    Index size() const { return size_; }
    bool boxes() const { return boxes_; }
    Label origin() const { return static_cast<Label>(size_); }  // a region of the point 0 alone

    void look_up(Ints labels, RegionTile& tile) const {
        const auto at = [&](int field) { return picked(field, labels); };
        tile = {{at(0), at(1)}, {at(2), at(3)}, {at(4), at(5)}, at(6), at(7), at(8), at(9)};
    }

    void look_up(Ints labels, BoxTile& tile) const {
        tile = {{picked(0, labels), picked(1, labels)},
                __builtin_convertvector(picked(10, labels), Ints)};
    }

private:
    Floats picked(int field, Ints labels) const {
        const float* column = columns_[field].data();
#if !defined(__clang__) && defined(__AVX2__)
        if (size_ < 2 * lanes)
            return __builtin_shuffle(load<Floats>(column), load<Floats>(column + lanes), labels);
#endif
        Floats values{};
        for (int lane = 0; lane < lanes; ++lane) values[lane] = column[labels[lane]];
        return values;
    }

    Index size_;
    bool boxes_ = true;
    std::array<std::vector<float>, 11> columns_;  // a RegionTile's fields, and a BoxTile's ways
};

}  // namespace ftnslp
