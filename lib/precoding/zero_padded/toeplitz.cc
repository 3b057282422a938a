#include "ftnslp/precoding/zero_padded/toeplitz.hpp"

#include <algorithm>
#include <cstdlib>

namespace ftnslp {

Matrix channel_matrix(const Taps& taps, const Positions& received, const Positions& sent) {
    const Index users = taps.users;
    Matrix matrix(received.size() * users, sent.size() * taps.antennas);
    if (matrix.size() == 0) return matrix;

    // With each antenna's taps in time order and padded with zeros, a run of consecutive
    // received samples is one contiguous copy.
    const Index first_lag = received.minCoeff() - sent.maxCoeff();
    const Index lags = received.maxCoeff() - sent.minCoeff() - first_lag + 1;
    Matrix padded = Matrix::Zero(lags * users, taps.antennas);
    const Index last_tap = std::min(taps.length, first_lag + lags);
    for (Index k = 0; k < users; ++k)
        for (Index n = 0; n < taps.antennas; ++n)
            for (Index lag = std::max<Index>(first_lag, 0); lag < last_tap; ++lag)
                padded((lag - first_lag) * users + k, n) =
                    taps.values[(k * taps.antennas + n) * taps.length + lag];

    for (Index start = 0, end = 1; start < received.size(); start = end++) {
        while (end < received.size() && received[end] == received[end - 1] + 1) ++end;
        for (Index j = 0; j < sent.size(); ++j)
            for (Index n = 0; n < taps.antennas; ++n)
                std::copy_n(&padded((received[start] - sent[j] - first_lag) * users, n),
                            (end - start) * users, &matrix(start * users, j * taps.antennas + n));
    }
    return matrix;
}

Eigen::MatrixXd energy_matrix(const Eigen::VectorXd& correlation, const Positions& first,
                              const Positions& second) {
    Eigen::MatrixXd matrix(first.size(), second.size());
    for (Index j = 0; j < second.size(); ++j)
        for (Index i = 0; i < first.size(); ++i) {
            const Index lag = std::abs(first[i] - second[j]);
            matrix(i, j) = lag < correlation.size() ? correlation[lag] : 0.0;
        }
    return matrix;
}

}  // namespace ftnslp
