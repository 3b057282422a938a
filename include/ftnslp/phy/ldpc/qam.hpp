// Between a code block's bits and its square QAM symbols.
//
// The bit interleaver of TS 38.212 section 5.4.2.2 cuts the bits into one row per bit of a symbol,
// so symbol j of n carries the bits j, n + j, 2n + j and so on. They make its index, high bit
// first, whose point is that of TS 38.211 section 5.1.
#pragma once

#include <array>

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/ldpc/decoder.hpp"

namespace ftnslp {

using AxisRatios = std::array<Llr, 4>;  // for each bit of an axis

void interleave(const Byte* bits, Index symbols, int width, Byte* indices);

// Exact ratios for what a precoded link delivers: noise with a heavier tail than Gaussian, whose
// level changes along the frame, and outer levels that have often been pushed further out.
class SoftDemapper {
public:
    static constexpr Index group = 32;  // symbols that share a level of noise

    // For all of a user's data symbols in a frame, at the scale of the unit constellation.
    // `pilot_errors` are the squared errors of pilots that are spread evenly among them.
    SoftDemapper(const Sample* symbols, Index count, const std::vector<float>& pilot_errors);

    float noise_at(Index symbol) const { return noises_[symbol / group]; }

    // Finds the ratios of the symbols from `first` up to `end`, which have `width` bits each. Their
    // power shows how far the outer levels are pushed.
    void demap(int width, Index first, Index end);
    // Writes those of `count` symbols, every `step`th from `first` on, in the order of the bits
    // that were interleaved. The indices were XORed with `scrambling`, which has `count` bytes.
    void gather(Index first, Index step, Index count, const Byte* scrambling, Llr* llrs) const;

private:
    int push_step(Index first) const;

    const Sample* symbols_;
    std::vector<float> powers_, noises_;  // by group
    Buffer<AxisRatios> ratios_;  // by symbol, and then by axis
    int width_ = 0;
};

}  // namespace ftnslp
