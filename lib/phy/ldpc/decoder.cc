// A lane holds one of the `lifting` checks of a row. A column is kept in the shift of the last row
// that used it, and twice over, so that the next row reads its own shift from one offset. Lanes
// past the column's end repeat its start, so every lifting size suits every register.
#include "ftnslp/phy/ldpc/decoder.hpp"

#include <algorithm>
#include <array>
#include <utility>
#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__ARM_NEON)
#include <arm_neon.h>
#endif

#include "ftnslp/phy/bits.hpp"
#include "ftnslp/phy/coding.hpp"

namespace ftnslp {
namespace {

constexpr int width = 4 * lanes, max_degree = 19;
constexpr int max_registers = (LdpcCode::max_lifting + width - 1) / width;
using Llrs = Llr __attribute__((vector_size(width)));
using Sizes = Byte __attribute__((vector_size(width)));  // magnitudes

// Sums and differences that saturate.
#if defined(__AVX512BW__)
Llrs plus(Llrs a, Llrs b) { return Llrs(_mm512_adds_epi8(__m512i(a), __m512i(b))); }
Llrs minus(Llrs a, Llrs b) { return Llrs(_mm512_subs_epi8(__m512i(a), __m512i(b))); }
#elif defined(__AVX2__)
Llrs plus(Llrs a, Llrs b) { return Llrs(_mm256_adds_epi8(__m256i(a), __m256i(b))); }
Llrs minus(Llrs a, Llrs b) { return Llrs(_mm256_subs_epi8(__m256i(a), __m256i(b))); }
#elif defined(__SSE2__) && !defined(__AVX__)
Llrs plus(Llrs a, Llrs b) { return Llrs(_mm_adds_epi8(__m128i(a), __m128i(b))); }
Llrs minus(Llrs a, Llrs b) { return Llrs(_mm_subs_epi8(__m128i(a), __m128i(b))); }
#elif defined(__ARM_NEON)
Llrs plus(Llrs a, Llrs b) { return Llrs(vqaddq_s8(int8x16_t(a), int8x16_t(b))); }
Llrs minus(Llrs a, Llrs b) { return Llrs(vqsubq_s8(int8x16_t(a), int8x16_t(b))); }
#else
Llrs plus(Llrs a, Llrs b, int sign = 1) {
    for (int i = 0; i < width; ++i)
        a[i] = static_cast<Llr>(std::clamp(a[i] + sign * b[i], -128, 127));
    return a;
}
Llrs minus(Llrs a, Llrs b) { return plus(a, b, -1); }
#endif

Sizes smaller(Sizes a, Sizes b) { return a < b ? a : b; }
Sizes less(Sizes a, Sizes b) { return larger(a, b) - b; }  // but not under 0

#if defined(__AVX2__) && !defined(__AVX512BW__)
Sizes magnitude(Llrs value) { return Sizes(_mm256_abs_epi8(__m256i(value))); }
Llrs signed_as(Sizes size, Llrs sign) {
    return Llrs(_mm256_sign_epi8(__m256i(size), __m256i(sign | 1)));
}
#else
Sizes magnitude(Llrs value) { return smaller(Sizes(value), -Sizes(value)); }
Llrs signed_as(Sizes size, Llrs sign) { return sign < 0 ? -Llrs(size) : Llrs(size); }
#endif

// The magnitude of the parity of two bits, for a <= b < 128. It is a - g(b - a) + g(a + b), where
// g(x) = log(1 + exp(-x)) is taken for a straight line.
Sizes parity_of(Sizes a, Sizes b) {
    const Sizes reach = Sizes{} + 3 * llr_scale;  // of that line, which falls by a quarter
    return less(a, (less(reach, b - a) - less(reach, a + b) + 2) >> 2);
}

// What a register of checks tells their bits, from the three least sure of them.
struct Verdict {
    Llrs parity;
    Sizes least, second, to_least, to_second, to_others;
};

// A row that `extends` the core has a last bit that is in no other check, and is never updated.
template <int degree, bool extends>
void update_row(const LdpcDecoder::Place* places, Llr* columns, Llr* messages, Index size,
                Index registers) {
    constexpr int kept = degree - extends;
    constexpr bool small = degree <= 5;  // then the second's own verdict is worth 0.1 dB
    const Llr* reads[degree];
    Llr* writes[degree];
    for (int edge = 0; edge < degree; ++edge)
        reads[edge] = columns + places[edge].read, writes[edge] = columns + places[edge].column;
    Verdict verdicts[max_registers];
    for (Index at = 0; at < registers; ++at) {  // each message gives way to the check's input
        Llrs parity{};
        Sizes first = Sizes{} + max_llr, second = first, third = first;
#pragma GCC unroll 19
        for (int edge = 0; edge < degree; ++edge) {
            Llrs input = load<Llrs>(reads[edge] + at * width);
            if (edge < kept) {
                Llr* const message = messages + (at * kept + edge) * width;
                store(message, input = minus(input, load<Llrs>(message)));
            }
            const Sizes sure = magnitude(input);
            parity ^= input;
            third = smaller(third, larger(second, sure));
            second = smaller(second, larger(first, sure));
            first = smaller(first, sure);
        }
        const Sizes rest = parity_of(second, third);
        const Sizes all = parity_of(smaller(first, rest), larger(first, rest));
        verdicts[at] = {parity, first, second, rest, small ? parity_of(first, third) : all, all};
    }
    for (Index at = 0; at < registers; ++at) {
        const auto [parity, least, second, to_least, to_second, to_others] = verdicts[at];
#pragma GCC unroll 19
        for (int edge = 0; edge < kept; ++edge, messages += width) {
            const Llrs input = load<Llrs>(messages);
            const Sizes sure = magnitude(input);
            const Sizes usual = small ? (sure == second ? to_second : to_others) : to_others;
            const Sizes told = sure == least ? to_least : usual;
            const Llrs belief = plus(input, signed_as(told, input ^ parity));
            // What was really added, or a saturated belief would lose more than it had gained.
            store(messages, belief - input);
            store(writes[edge] + at * width, belief);
            store(writes[edge] + at * width + size, belief);
        }
    }
}

auto update_for(Index degree, bool extends) {
    if (!extends)
        return degree == 8 ? update_row<8, false>
               : degree == 10 ? update_row<10, false>
                              : update_row<max_degree, false>;
    return std::array{update_row<3, true>, update_row<4, true>, update_row<5, true>,
                      update_row<6, true>, update_row<7, true>, update_row<8, true>,
                      update_row<9, true>, update_row<10, true>}[degree - 3];
}

}  // namespace

LdpcDecoder::LdpcDecoder(const LdpcCode& code)
    : code_(code),
      padded_((code.lifting() + width - 1) / width * width),
      stride_(2 * padded_),
      turns_(code.data_columns() + code.rows().size()) {
    for (const auto& row : code.rows())
        for (const auto edge : row) turns_[edge.column] = edge.shift;
    for (const auto& row : code.rows())
        for (const auto edge : row) {
            const Index ahead = edge.shift - std::exchange(turns_[edge.column], edge.shift);
            const Index start = edge.column * stride_;
            places_.push_back(
                {static_cast<std::int32_t>(start),
                 static_cast<std::int32_t>(start + ahead + (ahead < 0) * code.lifting())});
        }
    word_.resize(turns_.size() * code.lifting());
    columns_.resize(turns_.size() * stride_);
    messages_.resize((places_.size() + LdpcCode::core_rows - code.rows().size()) * padded_);
}

int LdpcDecoder::decode(const Llr* llrs, Byte* data) {
    begin(llrs);
    for (int iterations = 1; iterations <= max_iterations; ++iterations) {
        iterate();
        if ((core_is_satisfied() || iterations == max_iterations) && read_data(data))
            return iterations;
    }
    return 0;
}

void LdpcDecoder::begin(const Llr* llrs) {
    const Index size = code_.lifting();
    std::fill(word_.begin(), word_.end(), 0);
    std::fill(word_.begin() + 8 * code_.bytes(), word_.begin() + code_.data_columns() * size, 127);
    for (const auto span : code_.spans()) {  // bits that are sent again add up
        Llr* const to = &word_[span.first];
        Index i = 0;
        for (; i + width <= span.count; i += width)
            store(to + i, plus(load<Llrs>(to + i), load<Llrs>(llrs + i)));
        for (; i < span.count; ++i)
            to[i] = static_cast<Llr>(std::clamp(to[i] + llrs[i], -128, 127));
        llrs += span.count;
    }
    for (std::size_t column = 0; column < turns_.size(); ++column)
        for (Index done = 0, from = turns_[column]; done < size + padded_; from = 0) {
            const Index count = std::min(size - from, size + padded_ - done);
            std::copy_n(&word_[column * size + from], count, &columns_[column * stride_ + done]);
            done += count;
        }
    std::fill(messages_.begin(), messages_.end(), 0);
}

void LdpcDecoder::iterate() {
    const Place* places = places_.data();
    Llr* messages = messages_.data();
    Index number = 0;
    for (const auto& row : code_.rows()) {
        const bool extends = number++ >= LdpcCode::core_rows;
        update_for(row.size(), extends)(places, columns_.data(), messages, code_.lifting(),
                                        padded_ / width);
        places += row.size(), messages += (row.size() - extends) * padded_;
    }
}

// Only the core rows: they hold all the data, and the CRC has the last word.
bool LdpcDecoder::core_is_satisfied() const {
    for (Index row = 0; row < LdpcCode::core_rows; ++row) {
        const Llr* reads[max_degree];
        Index degree = 0;
        for (const auto edge : code_.rows()[row]) {
            const Index ahead = edge.shift - turns_[edge.column];
            reads[degree++] =
                &columns_[edge.column * stride_ + ahead + (ahead < 0) * code_.lifting()];
        }
        Llrs failed{};
        for (Index at = 0; at < padded_; at += width) {
            Llrs parity{};
            for (Index edge = 0; edge < degree; ++edge) parity ^= load<Llrs>(reads[edge] + at);
            failed |= parity;
        }
        for (int lane = 0; lane < width; lane += 8)
            if (packed_tops(reinterpret_cast<const Llr*>(&failed) + lane)) return false;
    }
    return true;
}

bool LdpcDecoder::read_data(Byte* data) {
    const Index size = code_.lifting();
    for (Index column = 0; column < code_.data_columns(); ++column)
        std::copy_n(&columns_[column * stride_ + (size - turns_[column]) % size], size,
                    &word_[column * size]);
    const Llr* const word = word_.data();
    for (Index i = 0, count = code_.bytes(); i < count; ++i) data[i] = packed_tops(word + 8 * i);
    return crc_holds(data, code_.bytes());
}

}  // namespace ftnslp
