// Packets: a sequence number, the scrambled payload and a CRC, under a code.
#pragma once

#include <optional>

#include "ftnslp/phy/coding.hpp"

namespace ftnslp {

constexpr Index sequence_bytes = 4, packet_overhead = sequence_bytes + crc_bytes;

// Payloads of one size, one after another, whose sequence numbers count up.
struct PayloadRun {
    std::uint32_t sequence;
    Index count, size;
    const Byte* payloads;
};

// The same, as a receiver finds them.
struct DecodedRun {
    std::uint32_t sequence;
    Index count, size;
    std::vector<Byte> payloads;
};

// Writes code.coded_size(run.size + packet_overhead) bytes per packet.
void encode_packets(const Code& code, const PayloadRun& run, Byte* coded);

// The packets whose CRC holds. They lie one after another in `soft`, with these `sizes` in bytes.
std::vector<DecodedRun> decode_packets(const Code& code, const Byte* soft,
                                       const std::vector<Index>& sizes);

// Headers, tables and the SIGNAL field are protected: they have a CRC, and the half-rate code.
Index protected_size(Index count);
void protect(const Byte* data, Index count, Byte* coded);
std::optional<std::vector<Byte>> unprotect(const Byte* soft, Index count);

}  // namespace ftnslp
