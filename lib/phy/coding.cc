#include "ftnslp/phy/coding.hpp"

#include <zlib.h>

#include <algorithm>

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/bits.hpp"
#include "ftnslp/phy/viterbi.hpp"

namespace ftnslp {
namespace {

template <int polynomial>
void convolve(const Byte* __restrict bits, Index count, Byte* __restrict result) {
    for (Index i = 0; i < count; ++i) {
        Byte sum = 0;
        for (int ago = 0; ago <= tail_bits; ++ago)
            if (polynomial >> ago & 1) sum ^= bits[i - ago];
        result[i] = sum;
    }
}

std::uint32_t crc_of(const Byte* data, Index count) {
    return static_cast<std::uint32_t>(crc32_z(0, data, count));
}

}  // namespace

void write_big_endian(std::uint32_t value, Index width, Byte* to) {
    for (Index i = width - 1; i >= 0; --i, value >>= 8) to[i] = static_cast<Byte>(value);
}

std::uint32_t read_big_endian(const Byte* from, Index width) {
    std::uint32_t value = 0;
    for (Index i = 0; i < width; ++i) value = value << 8 | from[i];
    return value;
}

void append_crc(Byte* data, Index count) {
    write_big_endian(crc_of(data, count), crc_bytes, data + count);
}

bool crc_holds(const Byte* data, Index count) {
    count -= crc_bytes;
    return count > 0 && crc_of(data, count) == read_big_endian(data + count, crc_bytes);
}

std::vector<Byte> to_soft_bits(const std::vector<float>& values) {
    constexpr double mean_size = 40;
    double sum = 1e-300;
    for (const float value : values) sum += std::abs(value);
    const double scale = mean_size * values.size() / sum;
    std::vector<Byte> soft(values.size());
    for (std::size_t i = 0; i < soft.size(); ++i) {
        const double level = 128 + scale * values[i];
        soft[i] = static_cast<Byte>(level > 0 ? std::min(level, 255.0) : 0);
    }
    return soft;
}

Code::Code(std::vector<int> pattern, bool interleaved)
    : period_(pattern.size() / 2), interleaved_(interleaved) {
    for (Index place = 0; place < 2 * period_; ++place)
        if (pattern[place]) kept_.push_back(place);
}

const Code& Code::half_rate() {
    static const Code& code = *new Code({1, 1}, false);  // threads may outlive static objects
    return code;
}

Index Code::coded_size(Index count) const {
    if (!coded()) return count;
    const Index steps = 8 * count + tail_bits;
    const Index rest =
        std::lower_bound(kept_.begin(), kept_.end(), steps % period_ * 2) - kept_.begin();
    return (steps / period_ * static_cast<Index>(kept_.size()) + rest + 7) / 8;
}

Index Code::data_size(Index room) const {
    Index count = coded() ? room * period_ / static_cast<Index>(kept_.size()) : room;
    while (count >= 0 && coded_size(count) > room) --count;
    return room < 0 ? -1 : count;
}

void Code::encode(const Byte* data, Index count, Byte* __restrict result) const {
    if (!coded()) return static_cast<void>(std::copy_n(data, count, result));
    // Past the tail the code gives zeros, which fill the last byte.
    const Index size = coded_size(count), ones = kept_.size(),
                rounds = (8 * size + ones - 1) / ones;
    const Index steps = std::max(rounds * period_, 8 * count), period = period_;
    Buffer<Byte> work(tail_bits + 3 * steps + rounds * ones);
    Byte *const input = work.data() + tail_bits, *const outputs = input + steps,
                *const sent = outputs + 2 * steps;
    std::fill_n(work.data(), tail_bits, 0);
    for (Index i = 0; i < count; ++i) unpack_bits(data[i], input + 8 * i);
    std::fill(input + 8 * count, input + steps, 0);
    convolve<polynomials[0]>(input, steps, outputs);
    convolve<polynomials[1]>(input, steps, outputs + steps);
    for (Index j = 0; j < ones; ++j) {
        const Byte* from = outputs + kept_[j] % 2 * steps + kept_[j] / 2;
#pragma GCC unroll 8
        for (Index round = 0; round < rounds; ++round)
            sent[round * ones + j] = from[round * period];
    }
    if (!interleaved_) {
        for (Index i = 0; i < size; ++i) result[i] = packed(load<std::uint64_t>(sent + 8 * i));
        return;
    }
    for (Index i = 0; i < size; ++i) {
        Byte byte = 0;
        for (int row = 0; row < 8; ++row) byte = static_cast<Byte>(2 * byte + sent[row * size + i]);
        result[i] = byte;
    }
}

void Code::decode(const Byte* soft, Index count, Byte* data) const {
    if (!coded()) {
        for (Index i = 0; i < count; ++i) data[i] = packed_tops(soft + 8 * i);
        return;
    }
    const Index size = coded_size(count), steps = 8 * count + tail_bits, ones = kept_.size();
    Buffer<Byte> sorted(interleaved_ ? 8 * size : 0);
    if (interleaved_) {
        Byte* __restrict const to = sorted.data();
        for (Index i = 0; i < size; ++i)
            for (int row = 0; row < 8; ++row) to[row * size + i] = soft[8 * i + row];
        soft = to;
    }
    std::vector<std::int16_t> values(2 * steps);  // what was punctured stays 0
    for (Index j = 0; j < ones; ++j) {
        std::int16_t* const row = &values[kept_[j] % 2 * steps];
        for (Index step = kept_[j] / 2, at = j; step < steps; step += period_, at += ones)
            row[step] = static_cast<std::int16_t>(2 * soft[at] - 255);
    }
    const std::int16_t* const rows[2] = {&values[0], &values[steps]};
    viterbi(rows, count, data);
}

}  // namespace ftnslp
