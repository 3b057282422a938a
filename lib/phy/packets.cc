#include "ftnslp/phy/packets.hpp"

#include <algorithm>

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/scrambler.hpp"

namespace ftnslp {
namespace {

// Errors to try in an uncoded packet: one of its 15 least sure bits, two of 5, or three of 4. With
// these 29 patterns, and the packet as it came, the CRC keeps 27 of its 32 bits.
constexpr int doubtful_bits = 15, among[] = {doubtful_bits, 5, 4};

bool mend(const Byte* soft, Index count, Byte* packet) {
    std::vector<std::uint32_t> ranks(8 * count);  // the sureness, and below it the place
    for (Index at = 0; at < 8 * count; ++at)
        ranks[at] = static_cast<std::uint32_t>(
            (soft[at] < 128 ? 127 - soft[at] : soft[at] - 128) << 24 | at);
    std::partial_sort(ranks.begin(), ranks.begin() + doubtful_bits, ranks.end());
    const auto flip = [&](unsigned pattern) {
        for (; pattern; pattern &= pattern - 1) {
            const std::uint32_t at = ranks[__builtin_ctz(pattern)] & 0xffffff;
            packet[at / 8] ^= static_cast<Byte>(0x80 >> at % 8);
        }
    };
    for (int errors = 1; errors <= 3; ++errors)
        for (unsigned pattern = 1; pattern < 1U << among[errors - 1];
             errors == 1 ? pattern *= 2 : ++pattern) {
            if (__builtin_popcount(pattern) != errors) continue;
            flip(pattern);
            if (crc_holds(packet, count)) return true;
            flip(pattern);
        }
    return false;
}

}  // namespace

void encode_packets(const Code& code, const PayloadRun& run, Byte* coded) {
    const Index size = run.size + packet_overhead, coded_size = code.coded_size(size);
    Buffer<Byte> packets(run.count * size);
    for (Index i = 0; i < run.count; ++i) {
        write_big_endian(run.sequence + static_cast<std::uint32_t>(i), sequence_bytes,
                         &packets[i * size]);
        std::copy_n(run.payloads + i * run.size, run.size, &packets[i * size + sequence_bytes]);
    }
    scramble(packets.data() + sequence_bytes, run.count, size, run.size, run.sequence);
    for (Index i = 0; i < run.count; ++i) {
        append_crc(&packets[i * size], size - crc_bytes);
        code.encode(&packets[i * size], size, coded + i * coded_size);
    }
}

std::vector<DecodedRun> decode_packets(const Code& code, const Byte* soft,
                                       const std::vector<Index>& sizes) {
    std::vector<DecodedRun> runs;
    Buffer<Byte> packet;
    for (const Index coded_size : sizes) {
        const Byte* const bits = std::exchange(soft, soft + 8 * coded_size);
        const Index count = code.data_size(coded_size), size = count - packet_overhead;
        if (size < 0) continue;
        packet.resize(count);
        if (code.coded_size(count) != coded_size) continue;
        code.decode(bits, count, packet.data());
        if (!crc_holds(packet.data(), count) && (code.coded() || !mend(bits, count, packet.data())))
            continue;
        const std::uint32_t sequence = read_big_endian(packet.data(), sequence_bytes);
        if (runs.empty() || runs.back().size != size ||
            runs.back().sequence + runs.back().count != sequence)
            runs.push_back({sequence, 0, size, {}});
        DecodedRun& run = runs.back();
        run.payloads.insert(run.payloads.end(), packet.begin() + sequence_bytes,
                            packet.end() - crc_bytes);
        ++run.count;
    }
    for (DecodedRun& run : runs)
        scramble(run.payloads.data(), run.count, run.size, run.size, run.sequence);
    return runs;
}

Index protected_size(Index count) { return Code::half_rate().coded_size(count + crc_bytes); }

void protect(const Byte* data, Index count, Byte* coded) {
    std::vector<Byte> checked(count + crc_bytes);
    std::copy_n(data, count, checked.data());
    append_crc(checked.data(), count);
    Code::half_rate().encode(checked.data(), checked.size(), coded);
}

std::optional<std::vector<Byte>> unprotect(const Byte* soft, Index count) {
    std::vector<Byte> data(count + crc_bytes);
    Code::half_rate().decode(soft, data.size(), data.data());
    if (!crc_holds(data.data(), data.size())) return {};
    data.resize(count);
    return data;
}

}  // namespace ftnslp
