// The CRC-32, and the convolutional code of constraint length 7 with its puncturing.
//
// A soft bit is a byte, from 0 for a sure zero to 255 for a sure one.
#pragma once

#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

constexpr Index crc_bytes = 4;

void write_big_endian(std::uint32_t value, Index width, Byte* to);
std::uint32_t read_big_endian(const Byte* from, Index width);

// Writes the CRC of `count` bytes after them.
void append_crc(Byte* data, Index count);
// Whether the last bytes of `count` are the CRC of those before them.
bool crc_holds(const Byte* data, Index count);

// Soft bits for values of any scale, which are positive for a one.
std::vector<Byte> to_soft_bits(const std::vector<float>& values);

// No code, or the rate-1/2 code with only those bits for which `pattern`, repeated, has a 1.
class Code {
public:
    Code(std::vector<int> pattern, bool interleaved);
    static const Code& half_rate();  // of headers and tables: not punctured, not interleaved

    bool coded() const { return period_ > 0; }
    // The bytes that `count` bytes become.
    Index coded_size(Index count) const;
    // The most bytes that become no more than `room`; negative if none do.
    Index data_size(Index room) const;

    void encode(const Byte* data, Index count, Byte* coded) const;
    // Writes the likeliest `count` bytes behind 8 coded_size(count) soft bits.
    void decode(const Byte* soft, Index count, Byte* data) const;

private:
    Index period_;             // of the pattern, in the encoder's input bits
    std::vector<Index> kept_;  // the places of the pattern's ones
    bool interleaved_;
};

}  // namespace ftnslp
