#include "ftnslp/waveform/filter_bank.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr int width = lanes / 2;  // samples in a vector
constexpr int rows = 4, doubled_run = rows * width;
// Outputs two samples apart: so many share a vector of samples, and so many share their weights.
constexpr int halved_stride = width / 2, halved_rows = 8, halved_run = halved_rows * halved_stride;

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
void FilterBank::filter(Signal signal, Times time, Index count, Sample* result, float gain) const {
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
            store(result + start, sums_of<width>(start, products) * gain);
        else
            for (Index i = start; i < end; ++i) result[i] = near_an_end(signal, time(i)) * gain;
    }
}

// Two outputs for each of `count` samples, a multiple of `doubled_run`. With the weights the same
// for all, a vector holds neighbouring outputs and needs no sum across it.
void FilterBank::doubling(const Sample* from, Index count, Sample* result, float gain) const {
    const Index taps = halves_.size() / 2;
    const float* const weights = halves_.data();
    for (const Sample* end = from + count; from < end; from += doubled_run) {
        Floats sums[rows][2] = {};
        // Taps that are a vector apart use the same vectors of samples, which are loaded only once.
        for (Index first = 0; first < std::min<Index>(width, taps); ++first) {
            Floats samples[rows];
#pragma GCC unroll 4
            for (int row = 1; row < rows; ++row)
                samples[row] = load<Floats>(from + first + (row - 1) * width);
#pragma GCC unroll 4
            for (Index j = first; j < taps; j += width) {
#pragma GCC unroll 4
                for (int row = 0; row < rows; ++row) {
                    samples[row] =
                        row + 1 < rows ? samples[row + 1] : load<Floats>(from + j + row * width);
                    sums[row][0] += weights[2 * j] * samples[row];
                    sums[row][1] += weights[2 * j + 1] * samples[row];
                }
            }
        }
#pragma GCC unroll 4
        for (const auto& [even, odd] : sums) {
            store(result, alternated<0>(even * gain, odd * gain, detail::each_lane));
            store(result + width, alternated<width>(even * gain, odd * gain, detail::each_lane));
            result += lanes;
        }
    }
}

// `halved_run` outputs that are two samples apart, with the weights in `row`. Each vector of
// samples is loaded once for all the outputs that use it.
void FilterBank::halving(const Sample* from, const Floats* row, Sample* result, float gain) const {
    Floats products[halved_run];
    for (int first = 0; first < halved_stride; ++first, from += 2) {
        Floats sums[halved_rows] = {}, samples[halved_rows];
#pragma GCC unroll 8
        for (int at = 1; at < halved_rows; ++at)
            samples[at] = load<Floats>(from + (at - 1) * width);
#pragma GCC unroll 8
        for (Index v = 0; v < vectors_; ++v) {
#pragma GCC unroll 8
            for (int at = 0; at < halved_rows; ++at) {
                samples[at] =
                    at + 1 < halved_rows ? samples[at + 1] : load<Floats>(from + (v + at) * width);
                sums[at] += row[v] * samples[at];
            }
        }
#pragma GCC unroll 8
        for (int at = 0; at < halved_rows; ++at) products[first + at * halved_stride] = sums[at];
    }
    for (int start = 0; start < halved_run; start += width)
        store(result + start, sums_of<width>(start, [&](Index i) { return products[i]; }) * gain);
}

void FilterBank::at(Signal signal, const double* times, Index count, Sample* result) const {
    filter(
        signal, [=](Index i) { return times[i]; }, count, result, 1);
}

void FilterBank::along(Signal signal, double start, double step, Index count, Sample* result,
                       float gain) const {
    const auto between = [&](Index first, Index end) {
        const auto time = [=](Index i) { return start + static_cast<double>(first + i) * step; };
        filter(signal, time, end - first, result + first, gain);
    };
    // A clock offset may be neglected within a run if it moves the ends by less than one phase.
    if (std::abs(step - 2) * halved_run / 2 * phases_ < 1 && std::abs(start) < 1e9) {
        Index done = 0;
        for (; done + halved_run <= count; done += halved_run) {
            const double time = start + static_cast<double>(done) * step +
                                (step - 2) * (halved_run - 1) / 2 + 0.5 / phases_ - before_;
            if (time >= 0 && time + 2 * halved_run < signal.length - vectors_ * width) {
                const auto whole = static_cast<Index>(time);
                const auto phase = static_cast<Index>((time - whole) * phases_);
                halving(signal.samples + whole, &weights_[phase * vectors_], result + done, gain);
            } else
                between(done, done + halved_run);
        }
        return between(done, count);
    }
    Index first = 0, doubled = 0;
    if (std::abs(step - 0.5) * count < 1e-6 && !halves_.empty() && std::abs(start) < 1e9 &&
        start == std::floor(start)) {
        const Index origin = static_cast<Index>(start) - before_;
        first = std::min(std::max<Index>(-origin, 0), count / 2);
        const Index end = std::min(count / 2, signal.length - vectors_ * width - origin);
        doubled = std::max<Index>(end - first, 0) / doubled_run * doubled_run;
        if (doubled) doubling(signal.samples + origin + first, doubled, result + 2 * first, gain);
    }
    between(0, 2 * first);
    between(2 * (first + doubled), count);
}

}  // namespace ftnslp
