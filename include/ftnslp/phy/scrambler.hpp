// Scrambling payloads with SHAKE-128 (FIPS 202).
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// XORs `size` bytes in each of `count` rows, which are `stride` apart, with the SHAKE-128 of the
// text "ftnslp packet <number>". The rows' numbers count up from `sequence`.
void scramble(Byte* rows, Index count, Index stride, Index size, std::uint32_t sequence);

}  // namespace ftnslp
