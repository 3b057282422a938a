#include "ftnslp/interpolate.hpp"

#include <algorithm>
#include <cmath>

#include "ftnslp/simd.hpp"

namespace ftnslp {
namespace {

using simd::Octet;

std::complex<float> dot(const float* weights, const std::complex<float>* signal, Index taps) {
    const auto* samples = reinterpret_cast<const float*>(signal);
    Octet sums[2] = {};
    for (Index i = 0; i < 2 * taps; i += 16)
        for (int half = 0; half < 2; ++half)
            sums[half] += simd::load(weights + i + 8 * half) * simd::load(samples + i + 8 * half);
    const Octet t = sums[0] + sums[1];
    return {(t[0] + t[4]) + (t[2] + t[6]), (t[1] + t[5]) + (t[3] + t[7])};
}

}  // namespace

void interpolate(const FilterBank& bank, const std::complex<float>* signal, Index length,
                 const double* times, Index count, std::complex<float>* result) {
    const auto phases = static_cast<double>(bank.phases);
    const auto reach = static_cast<double>(length + bank.taps);
    Eigen::VectorXcf edge(bank.taps);
    for (Index i = 0; i < count; ++i) {
        if (!(std::abs(times[i]) < reach)) {  // NaN too
            result[i] = 0;
            continue;
        }
        const double time = times[i] + 0.5 / phases, whole = std::floor(time);
        const Index phase = std::min(static_cast<Index>((time - whole) * phases), bank.phases - 1);
        const Index first = static_cast<Index>(whole) - bank.before;
        const bool inside = first >= 0 && first + bank.taps <= length;
        for (Index j = 0; !inside && j < bank.taps; ++j)
            edge[j] = first + j >= 0 && first + j < length ? signal[first + j] : 0;
        result[i] = dot(bank.weights + 2 * bank.taps * phase, inside ? signal + first : edge.data(),
                        bank.taps);
    }
}

}  // namespace ftnslp
