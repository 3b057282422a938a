// One user's data in a frame: a header, a table of the packets' lengths, and the packets.
#pragma once

#include "ftnslp/model/decide.hpp"
#include "ftnslp/phy/packets.hpp"
#include "ftnslp/phy/slots.hpp"

namespace ftnslp {

constexpr Index length_bytes = 2;  // of an entry in the table

// The bytes of a header of `header_size`, and of the table of so many packets.
Index preface_size(Index header_size, Index packets);

// How a user's bytes lie on its data symbols. The first `head_symbols` have a constellation of
// their own, and take whole bytes. All bytes are XORed with `whitening`.
struct DataFormat {
    const Demapper *head, *body;
    Index head_symbols;
    const Code* code;       // of the packets
    const Byte* whitening;  // at least capacity() + 1 bytes

    // The whole bytes that so many data symbols carry.
    Index capacity(Index symbols) const;
};

// What a transmitter puts there. `encoded` packets are sent as they are, and their numbers unused.
struct DataField {
    std::vector<Byte> header;  // empty for a user that is not served
    std::vector<PayloadRun> runs;
    bool encoded;

    Index size(const Code& code) const;
};

// The labels of the pilots and of free symbols, and where those of the body's constellation start.
struct Labelling {
    const Label* pilots;
    Label absent, first;
};

// From payloads to the labels of all slots: scrambling, CRC, code, whitening and pilots.
void encode_field(const Slots& slots, const DataFormat& format, const DataField& field,
                  const Labelling& labelling, Label* labels);

// A receiver's data symbols, scaled to the unit constellation.
struct DataSymbols {
    const Sample* symbols;
    Index count;
};

// The header's bytes, if its CRC holds.
std::optional<std::vector<Byte>> decode_header(const DataFormat& format, DataSymbols received,
                                               Index header_size);

// The packets that the table lists, and that the frame holds whole. None if the table is damaged.
struct SoftPackets {
    std::vector<Index> sizes;  // in bytes
    Buffer<Byte> soft;
};
SoftPackets demap_packets(const DataFormat& format, DataSymbols received, Index header_size,
                          Index packets);

}  // namespace ftnslp
