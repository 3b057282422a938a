// Bits are held one per byte, so that the compiler can work on a register of them at once.
#pragma once

#include "ftnslp/lanes.hpp"

namespace ftnslp {

// These two products move the eight bits of a byte to eight bytes and back, high bit first.
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
constexpr std::uint64_t spreading = 0x8040201008040201, low_bits = 0x0101010101010101;

inline void unpack_bits(Byte byte, Byte* bits) { store(bits, byte * spreading >> 7 & low_bits); }
inline Byte packed(std::uint64_t bits) { return static_cast<Byte>(bits * spreading >> 56); }

// The top bits of eight bytes.
inline Byte packed_tops(const void* bytes) {
    return packed(load<std::uint64_t>(static_cast<const Byte*>(bytes)) >> 7 & low_bits);
}

}  // namespace ftnslp
