#include "ftnslp/vector/interpolate.hpp"

#include <algorithm>
#include <vector>

#include "ftnslp/vector/lanes.hpp"

namespace ftnslp {
namespace {

using Octet = float __attribute__((vector_size(32)));

Sample dot(const float* weights, const Sample* signal, Index taps) {
    Octet sums[2] = {};
    for (Index i = 0; i < taps; i += 8)
        for (int half = 0; half < 2; ++half)
            sums[half] +=
                load<Octet>(weights + 2 * i + 8 * half) * load<Octet>(signal + i + 4 * half);
    const Octet t = sums[0] + sums[1];
    return {(t[0] + t[4]) + (t[2] + t[6]), (t[1] + t[5]) + (t[3] + t[7])};
}

}  // namespace

void interpolate(const FilterBank& bank, const Sample* signal, Index length, const double* times,
                 Index count, Sample* result) {
    const auto phases = static_cast<double>(bank.phases);
    const auto reach = static_cast<double>(length + bank.taps);
    std::vector<Sample> edge(bank.taps);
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
