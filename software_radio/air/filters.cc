#include "air/filters.hpp"

#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("fma", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

namespace ftnslp::air {
namespace {

constexpr int lanes = 8, phases = 512;
using Lanes = float __attribute__((vector_size(lanes * sizeof(float)), aligned(4), may_alias));

double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; k < 24; ++k) sum += term *= x * x / (4 * k * k);
    return sum;
}

/// `filter`, in registers of `width` floats. Eight sums at a time keep the multipliers busy.
template <size_t width>
[[gnu::always_inline]] inline void filter_rows(const Sample* taps, size_t length, const Planes& in,
                                               size_t first, Planes& out) {
    typedef float Row __attribute__((vector_size(width * sizeof(float)), aligned(4), may_alias));
    constexpr size_t rows = 4;
    for (size_t at = first; at < first + filter_group; at += rows * width) {
        Row real[rows] = {}, imag[rows] = {};
        for (size_t tap = 0; tap < length; ++tap) {
            const Row* x = reinterpret_cast<const Row*>(&in.real[at + tap]);
            const Row* y = reinterpret_cast<const Row*>(&in.imag[at + tap]);
            const float a = taps[tap].real(), b = taps[tap].imag();
            for (size_t row = 0; row < rows; ++row) {
                real[row] = real[row] + a * x[row] - b * y[row];
                imag[row] = imag[row] + a * y[row] + b * x[row];
            }
        }
        for (size_t row = 0; row < rows; ++row) {
            reinterpret_cast<Row*>(&out.real[at])[row] += real[row];
            reinterpret_cast<Row*>(&out.imag[at])[row] += imag[row];
        }
    }
}

#ifdef __x86_64__
[[gnu::target("avx512f")]] void filter_avx512(const Sample* taps, size_t length, const Planes& in,
                                              size_t first, Planes& out) {
    filter_rows<16>(taps, length, in, first, out);
}

[[gnu::target("fma")]] void filter_fma(const Sample* taps, size_t length, const Planes& in,
                                       size_t first, Planes& out) {
    filter_rows<8>(taps, length, in, first, out);
}
#endif

FOR_EACH_PROCESSOR
void interpolate_lanes(const float* weights, int reach, const float* in_real, const float* in_imag,
                       double first, double step, int count, Sample* out) {
    for (int i = 0; i < count; ++i) {
        const auto place = static_cast<int64_t>((first + i * step) * phases + 0.5);
        const int64_t start = place / phases - reach + 1;
        const Lanes* w = reinterpret_cast<const Lanes*>(weights + place % phases * 2 * reach);
        const Lanes* x = reinterpret_cast<const Lanes*>(in_real + start);
        const Lanes* y = reinterpret_cast<const Lanes*>(in_imag + start);
        Lanes a = {}, b = {};
        for (int row = 0; row < 2 * reach / lanes; ++row) {
            a += w[row] * x[row];
            b += w[row] * y[row];
        }
        // Both sums at once, in three steps.
        Lanes sums = __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13) +
                     __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
        sums += __builtin_shufflevector(sums, sums, 4, 5, 6, 7, 0, 1, 2, 3);
        out[i] = {sums[0] + sums[2], sums[1] + sums[3]};
    }
}

}  // namespace

int sinc_reach(double occupancy) { return std::ceil(2.6 / (1 - std::min(occupancy, 0.92))) + 2; }

double windowed_sinc(double lag, double width, int reach) {
    const double inside = 1 - lag * lag / (1.0 * reach * reach);
    if (inside <= 0) return 0;
    const double sinc = std::abs(lag) < 1e-9 ? width : std::sin(pi * width * lag) / (pi * lag);
    return sinc * bessel_i0(8 * std::sqrt(inside)) / bessel_i0(8);
}

void filter(const Sample* taps, size_t length, const Planes& in, size_t first, Planes& out) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f")) return filter_avx512(taps, length, in, first, out);
    if (__builtin_cpu_supports("fma")) return filter_fma(taps, length, in, first, out);
#endif
    filter_rows<4>(taps, length, in, first, out);
}

Interpolator::Interpolator(double occupancy)
    : reach((2 * sinc_reach(occupancy) + lanes - 1) / lanes * lanes / 2) {
    for (int phase = 0; phase < phases; ++phase)
        for (int tap = 0; tap < 2 * reach; ++tap)
            weights_.push_back(windowed_sinc(1.0 * phase / phases + reach - 1 - tap, 1, reach));
}

void Interpolator::at(const Planes& in, double first, double step, size_t count,
                      Sample* out) const {
    interpolate_lanes(weights_.data(), reach, in.real.data(), in.imag.data(), first, step, count,
                      out);
}

}  // namespace ftnslp::air
