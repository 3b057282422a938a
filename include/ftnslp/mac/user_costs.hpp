// What it would cost to serve each user, for link adaptation.
#pragma once

#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// A user's cost is the energy of a unit symbol: (mean over f of sqrt(G_kk(f)))^2, where
// G = (H H^H + diag(errors))^-1. Zero forcing would pay the mean of G_kk, but symbol-level
// precoding steers round single fades.
class UserCosts {
public:
    // `taps` is (users, antennas, length). The frequencies are in cycles per sample.
    UserCosts(const Complex* taps, Index users, Index antennas, Index length, const double* errors,
              const std::vector<double>& frequencies);

    Index users() const { return users_; }
    // Those of the users that are left, in order.
    std::vector<double> costs() const;
    // What the others' would be after `drop(user)`.
    std::vector<double> without(Index user) const;
    void drop(Index user);

private:
    Index users_;
    std::vector<std::vector<Complex>> inverses_;  // G, by frequency
};

}  // namespace ftnslp
