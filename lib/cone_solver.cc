#include "ftnslp/cone_solver.hpp"

#include <Eigen/Cholesky>

namespace ftnslp {

ConeSolver::Outcome ConeSolver::solve(const Matrix& cost,
                                      const std::vector<const Region*>& regions,
                                      const Vector& target, int max_iterations, Index known_rows,
                                      std::uint8_t* moved) {
    const Index variables = 2 * target.size();
    const auto direction = [&](Index v) { return regions[v / 2]->directions[v % 2]; };
    const auto freedom = [&](Index v) { return regions[v / 2]->freedoms[v % 2]; };
    const auto slope = [&](const Vector& multipliers, Index v) {
        return std::real(std::conj(direction(v)) * multipliers[v / 2]);
    };
    initial_.noalias() = cost * target;
    for (Index v = 0; v < variables; ++v) {
        if (freedom(v) != Freedom::outward)
            moved[v] = freedom(v) == Freedom::both_ways;
        else if (v >= 2 * known_rows)
            moved[v] = slope(initial_, v) < 0;
    }
    constexpr double tolerance = 1e-10;
    constexpr int patience = 5;
    std::size_t fewest_wrong = variables + 1;
    int chances = patience;
    Outcome outcome{0, false};
    Eigen::VectorXd distances;
    while (true) {
        free_.clear();
        for (Index v = 0; v < variables; ++v)
            if (moved[v]) free_.push_back(v);
        const auto size = static_cast<Index>(free_.size());
        Eigen::MatrixXd hessian(size, size);
        distances.resize(size);
        for (Index b = 0; b < size; ++b) {
            distances[b] = -slope(initial_, free_[b]);
            for (Index a = b; a < size; ++a)
                hessian(a, b) = std::real(std::conj(direction(free_[a])) *
                                          cost(free_[a] / 2, free_[b] / 2) * direction(free_[b]));
        }
        Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(hessian).solveInPlace(distances);
        multipliers_ = initial_;
        for (Index a = 0; a < size; ++a)
            multipliers_ += cost.col(free_[a] / 2) * (direction(free_[a]) * distances[a]);
        wrong_.clear();
        for (Index v = 0, a = 0; v < variables; ++v) {
            const double value = moved[v] ? distances[a++] : slope(multipliers_, v);
            if (freedom(v) == Freedom::outward && value < -tolerance) wrong_.push_back(v);
        }
        outcome.optimal = wrong_.empty();
        if (++outcome.iterations >= max_iterations || outcome.optimal) break;
        if (wrong_.size() < fewest_wrong) {
            fewest_wrong = wrong_.size();
            chances = patience;
        } else if (--chances < 0) {
            wrong_.erase(wrong_.begin(), wrong_.end() - 1);  // single pivots cannot cycle
        }
        for (const Index v : wrong_) moved[v] ^= 1;
    }
    point_ = target;
    for (Index a = 0; a < distances.size(); ++a)
        if (freedom(free_[a]) == Freedom::both_ways || distances[a] > 0)
            point_[free_[a] / 2] += direction(free_[a]) * distances[a];
    if (!outcome.optimal) multipliers_.noalias() = cost * point_;
    return outcome;
}

}  // namespace ftnslp
