#include "ftnslp/mac/user_costs.hpp"

#include <cmath>

namespace ftnslp {
namespace {

// Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting.
void invert(std::vector<Complex>& matrix, Index size) {
    for (Index p = 0; p < size; ++p) {
        Complex* const pivot = &matrix[p * size];
        const double scale = 1 / pivot[p].real();
        pivot[p] = 1;
        for (Index j = 0; j < size; ++j) pivot[j] *= scale;
        for (Index i = 0; i < size; ++i) {
            if (i == p) continue;
            Complex* const row = &matrix[i * size];
            const Complex factor = row[p];
            row[p] = 0;
            for (Index j = 0; j < size; ++j) row[j] -= factor * pivot[j];
        }
    }
}

// Entry (i, j) of the inverse once row and column `gone` are removed, by Schur's complement.
Complex reduced(const std::vector<Complex>& inverse, Index size, Index gone, Index i, Index j) {
    return inverse[i * size + j] -
           inverse[i * size + gone] * inverse[gone * size + j] / inverse[gone * size + gone].real();
}

template <typename Diagonal>
double cost_of(const std::vector<std::vector<Complex>>& inverses, const Diagonal& diagonal) {
    double mean = 0;
    for (const auto& inverse : inverses)
        mean += std::sqrt(std::abs(diagonal(inverse).real())) / inverses.size();
    return mean * mean;
}

}  // namespace

UserCosts::UserCosts(const Complex* taps, Index users, Index antennas, Index length,
                     const double* errors, const std::vector<double>& frequencies)
    : users_(users) {
    std::vector<Complex> response(users * antennas);
    for (const double frequency : frequencies) {
        const Complex delay = std::polar(1.0, -2 * M_PI * frequency);
        for (Index row = 0; row < users * antennas; ++row) {
            Complex sum = 0;
            for (Index tap = length - 1; tap >= 0; --tap)
                sum = sum * delay + taps[row * length + tap];
            response[row] = sum;
        }
        std::vector<Complex>& gram = inverses_.emplace_back(users * users);
        for (Index i = 0; i < users; ++i) {
            for (Index j = 0; j < users; ++j)
                for (Index n = 0; n < antennas; ++n)
                    gram[i * users + j] +=
                        response[i * antennas + n] * std::conj(response[j * antennas + n]);
            gram[i * users + i] += errors[i];
        }
        invert(gram, users);
    }
}

std::vector<double> UserCosts::costs() const {
    std::vector<double> result;
    for (Index k = 0; k < users_; ++k)
        result.push_back(cost_of(inverses_, [&](const auto& g) { return g[k * users_ + k]; }));
    return result;
}

std::vector<double> UserCosts::without(Index user) const {
    std::vector<double> result;
    for (Index k = 0; k < users_; ++k)
        if (k != user)
            result.push_back(
                cost_of(inverses_, [&](const auto& g) { return reduced(g, users_, user, k, k); }));
    return result;
}

void UserCosts::drop(Index user) {
    for (auto& inverse : inverses_) {
        std::vector<Complex> smaller;
        for (Index i = 0; i < users_; ++i)
            for (Index j = 0; j < users_; ++j)
                if (i != user && j != user) smaller.push_back(reduced(inverse, users_, user, i, j));
        inverse = std::move(smaller);
    }
    --users_;
}

}  // namespace ftnslp
