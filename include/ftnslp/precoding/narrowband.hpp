// Symbol-level precoding on flat channels, y = Hx + n.
#pragma once

#include <vector>

#include "ftnslp/model/region.hpp"

namespace ftnslp {

// Arrays in C order. Job j precodes the labels `label_of[j]` on the channel `channel_of[j]`.
struct NarrowbandBatch {
    Index jobs, users, antennas, length;
    const Complex* channels;  // (any, users, antennas)
    const Label* labels;      // (any, users, length)
    const std::int64_t *channel_of, *label_of;
    const double* regularisation;  // lambda, by job
    Complex* samples;              // (jobs, antennas, length)
};

// For each symbol vector, finds the u in the symbols' regions that minimises u^H G u, where
// G = (H H^H + lambda I)^-1, and writes x = H^H G u. With lambda = 0 that is the x of least energy
// for which Hx is in the regions. Returns the first job whose channel is singular, or -1.
Index precode_narrowband(const std::vector<Region>& regions, const NarrowbandBatch& batch,
                         Index threads);

}  // namespace ftnslp
