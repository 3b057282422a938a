#include "ftnslp/model/decide.hpp"

#include <algorithm>

namespace ftnslp {

namespace {

template <typename Shape, int bits>
void soften(const RegionTable& table, const Sample* symbols, Index count, float scale,
            std::uint8_t* result) {
    std::vector<Shape> spread(1 << bits);  // each region, in every lane
    for (Label label = 0; label < 1 << bits; ++label) table.look_up(Ints{} + label, spread[label]);
    for (Index start = 0; start < count; start += lanes) {
        const Index size = std::min<Index>(lanes, count - start);
        Tile received;
        if (size < lanes) {
            Sample last[lanes];
            std::copy_n(symbols + start, size, last);
            received = load_tile(last);
        } else
            received = load_tile(symbols + start);
        Floats nearest[bits][2];
        for (auto& sides : nearest) sides[0] = sides[1] = Floats{} + 1e30F;
        for (Label label = 0; label < 1 << bits; ++label) {
            const Tile offset = received - spread[label].point;
            const Floats distance = (offset - spread[label].move(offset)).norm();
            for (int bit = 0; bit < bits; ++bit) {
                Floats& side = nearest[bit][label >> (bits - 1 - bit) & 1];
                side = distance < side ? distance : side;
            }
        }
        std::int32_t levels[bits][lanes];
        for (int bit = 0; bit < bits; ++bit) {
            const Floats soft = larger((nearest[bit][0] - nearest[bit][1]) * scale + 128, Floats{});
            store(levels[bit], __builtin_convertvector(soft < 255 ? soft : Floats{} + 255, Ints));
        }
        std::uint8_t bytes[lanes * bits];
        for (int i = 0; i < lanes; ++i)
            for (int bit = 0; bit < bits; ++bit)
                bytes[i * bits + bit] = static_cast<std::uint8_t>(levels[bit][i]);
        if (size < lanes)
            std::copy_n(bytes, size * bits, result + start * bits);
        else
            store(result + start * bits, bytes);
    }
}

template <int... less>
auto soften_for(bool boxes, int bits, std::integer_sequence<int, less...>) {
    const std::array choices{(boxes ? soften<BoxTile, less + 1> : soften<RegionTile, less + 1>)...};
    return choices[bits - 1];
}

}  // namespace

void Demapper::demap(const Sample* symbols, Index count, Byte* soft) const {
    const auto chosen = soften_for(table_.boxes(), bits_, std::make_integer_sequence<int, 8>{});
    chosen(table_, symbols, count, scale_, soft);
}

void Demapper::demap_bits(const Sample* symbols, Index first, Index end, Byte* soft) const {
    while (first < end) {
        const Index skipped = first % bits_, whole = skipped ? 0 : (end - first) / bits_;
        const Index count = whole ? whole * bits_ : std::min(bits_ - skipped, end - first);
        Byte part[8];
        demap(symbols + first / bits_, std::max<Index>(whole, 1), whole ? soft : part);
        if (!whole) std::copy_n(part + skipped, count, soft);
        first += count, soft += count;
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
