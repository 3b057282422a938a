#include "ftnslp/vector/decide.hpp"

#include <algorithm>

#include "ftnslp/vector/region_table.hpp"

namespace ftnslp {

void soft_bits(const std::vector<Region>& regions, int bits, const Sample* symbols, Index count,
               float* result) {
    const RegionTable table(regions);
    std::vector<RegionTile> spread(table.size());  // each region, in every lane
    for (Label label = 0; label < table.size(); ++label)
        table.look_up(Ints{} + label, spread[label]);
    for (Index start = 0; start < count; start += lanes) {
        const Index size = std::min<Index>(lanes, count - start);
        Sample last[lanes];
        if (size < lanes) std::copy_n(symbols + start, size, last);
        const Tile received = load_tile(size < lanes ? last : symbols + start);
        Floats nearest[8][2];
        for (int bit = 0; bit < bits; ++bit) nearest[bit][0] = nearest[bit][1] = Floats{} + 1e30F;
        for (Label label = 0; label < table.size(); ++label) {
            const Tile offset = received - spread[label].point;
            const Floats distance = (offset - spread[label].move(offset)).norm();
            for (int bit = 0; bit < bits; ++bit) {
                Floats& side = nearest[bit][label >> (bits - 1 - bit) & 1];
                side = distance < side ? distance : side;
            }
        }
        for (int bit = 0; bit < bits; ++bit) {
            const Floats soft = nearest[bit][0] - nearest[bit][1];
            for (Index i = 0; i < size; ++i) result[(start + i) * bits + bit] = soft[i];
        }
    }
}

double nearest_points(const std::vector<Complex>& points, const Complex* symbols, Index count,
                      Label* labels) {
    // Inner loops go over symbols, a cached batch at a time, so that they vectorise.
    constexpr Index batch = 64;
    double real[batch] = {}, imag[batch] = {}, best[batch], label[batch];
    double worst[batch] = {};
    for (Index start = 0; start < count; start += batch) {
        const Index size = std::min(batch, count - start);
        const auto* parts = reinterpret_cast<const double*>(symbols + start);
        for (Index i = 0; i < size; ++i) {
            real[i] = parts[2 * i];
            imag[i] = parts[2 * i + 1];
        }
        std::fill_n(best, batch, HUGE_VAL);
        std::fill_n(label, batch, 0);
        for (std::size_t p = 0; p < points.size(); ++p) {
            const double x = points[p].real(), y = points[p].imag();
            const auto index = static_cast<double>(p);
            for (Index i = 0; i < batch; ++i) {
                const double distance =
                    (real[i] - x) * (real[i] - x) + (imag[i] - y) * (imag[i] - y);
                label[i] = distance < best[i] ? index : label[i];
                best[i] = distance < best[i] ? distance : best[i];
            }
        }
        for (Index i = 0; i < size; ++i) {
            labels[start + i] = static_cast<Label>(label[i]);
            worst[i] = larger(worst[i], best[i]);
        }
    }
    const double furthest = *std::max_element(worst, worst + batch);
    return furthest < HUGE_VAL ? std::sqrt(furthest) : std::nan("");
}

}  // namespace ftnslp
