// Libraries hash one message at a time. Here each lane of a register hashes a packet of its own.
#include "ftnslp/phy/scrambler.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "ftnslp/lanes.hpp"

namespace ftnslp {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
constexpr int together = lanes / 2, rate_words = 21, rounds = 24;
using Words = std::uint64_t __attribute__((vector_size(8 * together)));

// The constants of Keccak-f[1600], as the standard derives them. Word (x, y) is number x + 5 y.
struct Constants {
    std::uint64_t round[rounds]{};
    int rotation[25]{};

    constexpr Constants() {
        for (int t = 0, x = 1, y = 0; t < 24; ++t) {
            rotation[x + 5 * y] = (t + 1) * (t + 2) / 2 % 64;
            const int next = (2 * x + 3 * y) % 5;
            x = y, y = next;
        }
        for (unsigned t = 0, shifted = 1; t < 7 * rounds; ++t) {
            round[t / 7] |= std::uint64_t{shifted & 1} << ((1 << t % 7) - 1);
            shifted = shifted << 1 ^ (shifted >> 7) * 0x171;
        }
    }
};
constexpr Constants keccak;

Words rotated(Words words, int bits) { return bits ? words << bits | words >> (64 - bits) : words; }

void permute(Words* state) {
    for (const std::uint64_t constant : keccak.round) {
        Words parity[5], moved[25];
#pragma GCC unroll 5
        for (int x = 0; x < 5; ++x)
            parity[x] = state[x] ^ state[x + 5] ^ state[x + 10] ^ state[x + 15] ^ state[x + 20];
#pragma GCC unroll 25
        for (int at = 0; at < 25; ++at) {
            const int x = at % 5, y = at / 5;
            const Words mixed = state[at] ^ parity[(x + 4) % 5] ^ rotated(parity[(x + 1) % 5], 1);
            moved[y + (2 * x + 3 * y) % 5 * 5] = rotated(mixed, keccak.rotation[at]);
        }
#pragma GCC unroll 25
        for (int at = 0; at < 25; ++at)
            state[at] =
                moved[at] ^ (~moved[at / 5 * 5 + (at + 1) % 5] & moved[at / 5 * 5 + (at + 2) % 5]);
        state[0] ^= constant;
    }
}

}  // namespace

void scramble(Byte* rows, Index count, Index stride, Index size, std::uint32_t sequence) {
    for (Index first = 0; first < count; first += together) {
        const Index used = std::min<Index>(together, count - first);
        Words state[25] = {};
        for (int lane = 0; lane < used; ++lane) {
            std::string text = "ftnslp packet " + std::to_string(sequence++) + '\x1f';
            text.resize(32);
            for (int word = 0; word < 4; ++word)
                state[word][lane] = load<std::uint64_t>(&text[8 * word]);
        }
        state[rate_words - 1] ^= std::uint64_t{1} << 63;
        for (Index done = 0; done < size; done += 8 * rate_words) {
            permute(state);
            const Index bytes = std::min<Index>(8 * rate_words, size - done);
            for (int lane = 0; lane < used; ++lane) {
                Byte mask[8 * rate_words], *const to = rows + (first + lane) * stride + done;
                for (int word = 0; word < rate_words; ++word)
                    store(mask + 8 * word, std::uint64_t{state[word][lane]});
                for (Index i = 0; i < bytes; ++i) to[i] ^= mask[i];
            }
        }
    }
}

}  // namespace ftnslp
