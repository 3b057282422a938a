// Block-Toeplitz matrices of a multi-antenna channel.
#pragma once

#include <vector>

#include "ftnslp/precoding/zero_padded/types.hpp"

namespace ftnslp {

// The taps h[k, n, i] of a K x N channel, in C order.
struct Taps {
    Index users = 0;
    Index antennas = 0;
    Index length = 0;
    std::vector<Complex> values;
};

// The map from the samples sent at times `sent` to those received at times `received`:
// entry (i K + k, j N + n) is h[k, n, received[i] - sent[j]]. The ISI matrix and each forward
// and backward IBI matrix is this one, for a different choice of `sent`.
Matrix channel_matrix(const Taps& taps, const Positions& received, const Positions& sent);

// Entry (i, j) is correlation[|first[i] - second[j]|], and zero past the end of `correlation`.
Eigen::MatrixXd energy_matrix(const Eigen::VectorXd& correlation, const Positions& first,
                              const Positions& second);

}  // namespace ftnslp
