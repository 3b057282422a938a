#include "ftnslp/model/region_table.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

// A BoxTile's flag for moving along `direction`, or 0 if that lies on no axis.
int way(Complex direction) {
    constexpr double askew = 1e-6;
    if (std::abs(direction.imag()) < askew)
        return direction.real() > 0 ? BoxTile::right : BoxTile::left;
    if (std::abs(direction.real()) < askew)
        return direction.imag() > 0 ? BoxTile::up : BoxTile::down;
    return 0;
}

}  // namespace

RegionTable::RegionTable(const std::vector<Region>& regions) : size_(regions.size()) {
    for (auto& column : columns_) column.resize(std::max<Index>(size_ + 1, 2 * lanes));
    for (Index label = 0; label < size_; ++label) {
        const Region& region = regions[label];
        int ways = 0;
        for (int side = 0; side < 2; ++side) {
            if (region.freedoms[side] == Freedom::none) continue;
            boxes_ = boxes_ && way(region.directions[side]);
            ways |= way(region.directions[side]);
            if (region.freedoms[side] == Freedom::both_ways) ways |= way(-region.directions[side]);
        }
        const FlatRegion r(region);
        const Sample point(region.point);
        const float cosine = r.real[0] * r.real[1] + r.imag[0] * r.imag[1];
        const float stretch = 1 / std::max(1 - cosine * cosine, 1e-6F);
        const float row[] = {point.real(),
                             point.imag(),
                             r.real[0],
                             r.imag[0],
                             r.real[1],
                             r.imag[1],
                             r.lowest[0],
                             r.lowest[1],
                             cosine,
                             stretch,
                             static_cast<float>(ways)};
        for (std::size_t field = 0; field < columns_.size(); ++field)
            columns_[field][label] = row[field];
    }
}

}  // namespace ftnslp
