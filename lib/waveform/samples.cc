#include "ftnslp/waveform/samples.hpp"

#include <algorithm>

#include "ftnslp/lanes.hpp"

namespace ftnslp {

void copy_usable(const Sample* from, Index count, Sample* to) {
    const auto* parts = reinterpret_cast<const float*>(from);
    auto* copied = reinterpret_cast<float*>(to);
    for (Index i = 0; i < 2 * count; ++i) copied[i] = std::abs(parts[i]) < 1e15F ? parts[i] : 0;
}

Complex mean(const Sample* samples, Index count) {
    Tile sums{};
    Index i = 0;
    for (; i + lanes <= count; i += lanes) sums += load_tile(samples + i);
    Complex sum(total(sums.re), total(sums.im));
    for (; i < count; ++i) sum += samples[i];
    return sum / static_cast<double>(std::max<Index>(count, 1));
}

void turn(const Sample* from, Index count, Sample offset, double cycles, Sample* to) {
    const Complex each = std::polar(1.0, 2 * M_PI * cycles);
    const Complex stride = std::polar(1.0, 2 * M_PI * cycles * lanes);
    Tile within{};
    Complex phase = 1;
    for (int lane = 0; lane < lanes; ++lane, phase *= each) {
        within.re[lane] = static_cast<float>(phase.real());
        within.im[lane] = static_cast<float>(phase.imag());
    }
    const auto spread = [](Sample value) {
        return Tile{Floats{} + value.real(), Floats{} + value.imag()};
    };
    phase = 1;
    Index i = 0;
    for (; i + lanes <= count; i += lanes, phase *= stride) {
        Tile rotation{}, turned{};
        rotation.add(within, spread(Sample(phase)));
        turned.add(load_tile(from + i) - spread(offset), rotation);
        store_tile(to + i, turned);
    }
    for (; i < count; ++i, phase *= each) to[i] = (from[i] - offset) * Sample(phase);
}

double scale_to_peak(Sample* samples, Index count, double peak) {
    Floats powers{};
    Index i = 0;
    for (; i + lanes <= count; i += lanes) powers = larger(powers, load_tile(samples + i).norm());
    float most = largest(powers);
    for (; i < count; ++i) most = std::max(most, std::norm(samples[i]));
    if (!(most > 0)) return 1;
    const auto gain = static_cast<float>(peak / std::sqrt(most) * (1 - 1e-6));
    auto* parts = reinterpret_cast<float*>(samples);
    // Backwards, since the end is what the cache still holds.
    for (i = 2 * count - 1; i >= 0; --i) parts[i] *= gain;
    return gain;
}

}  // namespace ftnslp
