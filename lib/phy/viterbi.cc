// A state is the last six inputs, with the newest in its low bit. Each state's survivor carries the
// state that it was in six steps ago. That is six decoded bits, so tracing back takes few steps.
#include "ftnslp/phy/viterbi.hpp"

#include <algorithm>

#include "ftnslp/buffer.hpp"
#include "ftnslp/lanes.hpp"

namespace ftnslp {
namespace {

constexpr int states = 64, width = 2 * lanes, parts = states / width, half = parts / 2;
using Shorts = std::int16_t __attribute__((vector_size(2 * width)));

template <int first, int... lane>
Shorts alternated(Shorts even, Shorts odd, std::integer_sequence<int, lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(even, odd, first + lane / 2 + lane % 2 * width...);
#else
    return __builtin_shuffle(even, odd, Shorts{first + lane / 2 + lane % 2 * width...});
#endif
}

void interleave(Shorts even, Shorts odd, Shorts* to) {
    to[0] = alternated<0>(even, odd, std::make_integer_sequence<int, width>{});
    to[1] = alternated<width / 2>(even, odd, std::make_integer_sequence<int, width>{});
}

}  // namespace

void viterbi(const std::int16_t* const soft[2], Index count, Byte* data) {
    Shorts signs[2][half], numbers[parts], metrics[parts];
    for (int state = 0; state < states; ++state) {
        numbers[state / width][state % width] = static_cast<std::int16_t>(state);
        metrics[state / width][state % width] = state ? -8000 : 0;
        for (int j = 0; j < 2 && state < states / 2; ++j)
            signs[j][state / width][state % width] =
                __builtin_parity(2 * state & polynomials[j]) ? 1 : -1;
    }
    const Index steps = 8 * count + tail_bits, groups = (steps + tail_bits - 1) / tail_bits;
    Buffer<std::int16_t> earlier(groups * states);
    for (Index group = 0, step = 0; group < groups; ++group) {
        Shorts origins[parts];
        for (int part = 0; part < parts; ++part) origins[part] = numbers[part];
        // The first group is the short one.
        for (; step < steps - (groups - 1 - group) * tail_bits; ++step) {
            Shorts next[parts], next_origins[parts];
#pragma GCC unroll 4
            for (int part = 0; part < half; ++part) {
                const Shorts branch =
                    signs[0][part] * soft[0][step] + signs[1][part] * soft[1][step];
                const Shorts low = metrics[part], high = metrics[half + part];
                const Shorts a = low + branch, b = high - branch, c = low - branch,
                             d = high + branch;
                interleave(larger(a, b), larger(c, d), next + 2 * part);
                interleave(a > b ? origins[part] : origins[half + part],
                           c > d ? origins[part] : origins[half + part], next_origins + 2 * part);
            }
#pragma GCC unroll 8
            for (int part = 0; part < parts; ++part)
                metrics[part] = next[part], origins[part] = next_origins[part];
        }
        const std::int16_t reference =
            metrics[0][0];  // only differences matter, and they are small
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part) {
            if (group % 4 == 3) metrics[part] -= reference;
            store(&earlier[group * states + part * width], origins[part]);
        }
    }

    unsigned state = 0, bits = 0, held = 0;
    for (Index group = groups - 1; count > 0; --group) {
        state = earlier[group * states + state];
        bits |= state << held;
        if ((held += tail_bits) >= 8)
            data[--count] = static_cast<Byte>(bits), bits >>= 8, held -= 8;
    }
}

}  // namespace ftnslp
