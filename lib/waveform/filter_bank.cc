#include "ftnslp/waveform/filter_bank.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr int width = lanes / 2;  // samples in a vector

template <int... lane>
Floats folded(Floats a, Floats b, std::integer_sequence<int, lane...>) {
    return detail::pick<lane / 2 * 4 + lane % 2 ...>(a, b) +
           detail::pick<lane / 2 * 4 + lane % 2 + 2 ...>(a, b);
}

// The sums of the samples in `vector(first)` and those after it, side by side once `count` is the
// width. Together they cost little more than one alone.
template <int count, typename Vector>
[[gnu::always_inline]] inline Floats sums_of(Index first, const Vector& vector) {
    if constexpr (count == 1)
        return vector(first);
    else
        return folded(sums_of<count / 2>(first, vector),
                      sums_of<count / 2>(first + count / 2, vector), detail::each_lane);
}

template <int first, int... lane>
Floats alternated(Floats even, Floats odd, std::integer_sequence<int, lane...>) {
    return detail::pick<first + lane / 4 * 2 + lane % 2 + lane / 2 % 2 * lanes...>(even, odd);
}

}  // namespace

FilterBank::FilterBank(const float* weights, Index phases, Index taps, Index before)
    : phases_(phases), vectors_(tiles_for(2 * taps)), before_(before), weights_(phases * vectors_) {
    for (Index phase = 0; phase < phases; ++phase)
        for (Index i = 0; i < 2 * taps; ++i)
            weights_[phase * vectors_ + i / lanes][i % lanes] = weights[phase * taps + i / 2];
    for (Index i = 0; phases % 2 == 0 && i < 2 * taps; ++i)
        halves_.push_back(weights[i % 2 * phases / 2 * taps + i / 2]);
}

Sample FilterBank::near_an_end(Signal signal, double time) const {
    const Index taps = vectors_ * width;
    if (!(std::abs(time) < signal.length + taps)) return 0;  // NaN too
    const double rounded = time + 0.5 / phases_, whole = std::floor(rounded);
    const Index phase = std::min(static_cast<Index>((rounded - whole) * phases_), phases_ - 1);
    const Index first = static_cast<Index>(whole) - before_;
    Sample sum = 0;
    for (Index j = std::max<Index>(0, -first); j < std::min(taps, signal.length - first); ++j)
        sum += signal.samples[first + j] * weights_[phase * vectors_ + j / width][j % width * 2];
    return sum;
}

template <typename Times>
void FilterBank::filter(Signal signal, Times time, Index count, Sample* result) const {
    const Index vectors = vectors_, phases = phases_;
    const Floats* const weights = weights_.data();
    const double shift = 0.5 / phases - before_, last = signal.length - vectors * width;
    const auto products = [&](Index i) __attribute__((always_inline)) {
        const auto fixed = static_cast<std::int64_t>((time(i) + shift) * 0x1p32);
        const Sample* from = signal.samples + (fixed >> 32);
        const Floats* row = weights + ((fixed & 0xffffffff) * phases >> 32) * vectors;
        Floats sum{};
        for (Index v = 0; v < vectors; ++v) sum += row[v] * load<Floats>(from + v * width);
        return sum;
    };
    for (Index start = 0; start < count; start += width) {
        const Index end = std::min(start + width, count);
        if (end - start == width && time(start) + shift >= 0 && time(end - 1) + shift < last)
            store(result + start, sums_of<width>(start, products));
        else
            for (Index i = start; i < end; ++i) result[i] = near_an_end(signal, time(i));
    }
}

// Two outputs for each of `count` samples, a multiple of `lanes`. With the weights the same for
// all, a vector holds neighbouring outputs and needs no sum across it.
void FilterBank::doubling(const Sample* from, Index count, Sample* result) const {
    const Index taps = halves_.size() / 2;
    const float* const weights = halves_.data();
    for (const Sample* end = from + count; from < end; from += lanes) {
        Floats sums[2][2] = {};
        for (Index j = 0; j < taps; ++j)
            for (int half = 0; half < 2; ++half) {
                const auto samples = load<Floats>(from + j + half * width);
                sums[half][0] += weights[2 * j] * samples;
                sums[half][1] += weights[2 * j + 1] * samples;
            }
        for (const auto& [even, odd] : sums) {
            store(result, alternated<0>(even, odd, detail::each_lane));
            store(result + width, alternated<width>(even, odd, detail::each_lane));
            result += lanes;
        }
    }
}

void FilterBank::at(Signal signal, const double* times, Index count, Sample* result) const {
    filter(signal, [=](Index i) { return times[i]; }, count, result);
}

void FilterBank::along(Signal signal, double start, double step, Index count,
                       Sample* result) const {
    const auto between = [&](Index first, Index end) {
        const auto time = [=](Index i) { return start + static_cast<double>(first + i) * step; };
        filter(signal, time, end - first, result + first);
    };
    Index first = 0, doubled = 0;
    if (std::abs(step - 0.5) * count < 1e-6 && !halves_.empty() && std::abs(start) < 1e9 &&
        start == std::floor(start)) {
        const Index origin = static_cast<Index>(start) - before_;
        first = std::min(std::max<Index>(-origin, 0), count / 2);
        const Index end = std::min(count / 2, signal.length - vectors_ * width - origin);
        doubled = std::max<Index>(end - first, 0) / lanes * lanes;
        if (doubled) doubling(signal.samples + origin + first, doubled, result + 2 * first);
    }
    between(0, 2 * first);
    between(2 * (first + doubled), count);
}

}  // namespace ftnslp
