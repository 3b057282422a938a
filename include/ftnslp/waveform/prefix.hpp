// The cyclic prefix, and the fade from each block into the next.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// The share of the last block in each of the `count` samples of a fade: a raised cosine.
inline std::vector<float> fading_shares(Index count) {
    std::vector<float> shares(count);
    for (Index i = 0; i < count; ++i)
        shares[i] = static_cast<float>(std::pow(std::cos(M_PI / 2 * (i + 1) / (count + 1)), 2));
    return shares;
}

// Fills the `guard` before each of `blocks` blocks of `size` in one stream. The guard's first
// samples fade from `continuation`, which is how the last block would go on, and is kept up to
// date.
template <typename Value>
void fill_prefixes(Value* stream, Index blocks, Index guard, Index size,
                   const std::vector<float>& shares, Value* continuation, Index continuation_size) {
    using Real = typename Value::value_type;
    for (; blocks > 0; --blocks, stream += guard + size) {
        for (Index i = guard - 1; i >= 0; --i) stream[i] = stream[i + size];
        for (std::size_t i = 0; i < shares.size(); ++i)
            stream[i] += (continuation[i] - stream[i]) * Real{shares[i]};
        for (Index i = 0; i < continuation_size; ++i)
            continuation[i] = i < size ? stream[guard + i] : continuation[i - size];
    }
}

}  // namespace ftnslp
