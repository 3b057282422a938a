// One user's data in a frame of version 3: copies of a header, and then code blocks of packets.
#pragma once

#include "ftnslp/phy/ldpc/qam.hpp"
#include "ftnslp/phy/packets.hpp"
#include "ftnslp/phy/slots.hpp"

namespace ftnslp {

// A block holds the number of its first packet in the frame, whole packets after their lengths,
// zeros, and the CRC.
constexpr Index block_number_bytes = 2, packet_length_bytes = 2;
constexpr Index block_overhead = block_number_bytes + crc_bytes;

// Of each copy of a header, which is protected and QPSK.
inline Index header_symbols(Index header_size) { return 4 * protected_size(header_size); }

// The blocks lie from data symbol `first` on, with `width` bits per symbol. They take turns, symbol
// by symbol, so that each meets the mean of a SINR that changes along the frame.
struct BlockLayout {
    const LdpcCode* code;
    int width;
    Index first, blocks;
    const Byte* scrambling;  // a byte per data symbol, in the order before they take turns

    Index block_symbols() const { return code->sent_bits() / width; }
    Index end() const { return first + blocks * block_symbols(); }
};

// The labels of the indices of QPSK and of the blocks' QAM, and those of the pilots.
struct IndexLabels {
    const Label *head, *body, *pilots;
};

// Writes the labels of all slots. False if the packets do not fill exactly the layout's blocks.
bool encode_blocks(const Slots& slots, const BlockLayout& layout, const std::vector<Byte>& header,
                   const std::vector<PayloadRun>& runs, const IndexLabels& tables, Label* labels);

// Adds up ever more copies, of at most `copies`, until the CRC holds.
std::optional<std::vector<Byte>> decode_copies(const SoftDemapper& demapper, const Sample* symbols,
                                               const Byte* scrambling, Index header_size,
                                               Index copies);

// The packets of the blocks whose CRC holds. The frame's first has the number `sequence`.
std::vector<DecodedRun> decode_blocks(SoftDemapper& demapper, const BlockLayout& layout,
                                      std::uint32_t sequence);

}  // namespace ftnslp
