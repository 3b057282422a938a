// The Viterbi decoder of the convolutional code.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

constexpr int polynomials[2] = {109, 79};  // bit i is the weight of the input i steps ago
constexpr Index tail_bits = 6;

// Writes the likeliest `count` bytes of a code word that starts and ends in state 0. `soft[j]` has
// 8 count + tail_bits values for polynomial j: up to 255 for a one, down to -255 for a zero.
void viterbi(const std::int16_t* const soft[2], Index count, Byte* data);

}  // namespace ftnslp
