// Finding a preamble of repeated periods, in symbols at the symbol rate.
#pragma once

#include <optional>
#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

struct Sighting {
    Index start;
    double cycles;  // the carrier's turn per symbol, modulo one turn per period
};

// The first place where each period repeats the one before, times `signs`, to better than
// `threshold` of 1, whatever the level and the channel. The signs keep a DC offset or a tone from
// passing. The last two preambles' worth of symbols only serve to judge those before them.
std::optional<Sighting> find_preamble(const Sample* symbols, Index count, Index period,
                                      const std::vector<double>& signs, double threshold);

}  // namespace ftnslp
