// Minimising the cost over a set of free moves that changes a little at a time.
#pragma once

#include <vector>

#include "ftnslp/precoding/zero_padded/packed_matrix.hpp"

namespace ftnslp {

// Move a shifts row[a] of u along direction[a], so the moves' Hessian is
// Re(conj(direction[a]) G[row[a], row[b]] direction[b]), plus `restraint` on its diagonal. Its
// Cholesky factor is built in panels of rows, top down, so a change to the later moves leaves the
// earlier panels good.
class FreeSet {
public:
    static constexpr Index panel = 8;

    FreeSet(Index capacity, double restraint);

    void reset(const PackedMatrix& cost);
    void truncate(Index size);                             // keeps the first `size` moves
    void add(Index row, Complex direction, double slope);  // the slope is the cost's, at t = 0

    // The distances t that minimise the cost, in the order of the moves.
    const double* solve();

private:
    double* rows_of(Index first) { return factor_.data() + first * (first + panel) / 2; }
    void factorise_panel(Index first);
    void substitute_forward(Index first);
    void substitute_back(Index first, Index end);

    double restraint_;
    const PackedMatrix* cost_ = nullptr;
    Index size_ = 0, factorised_ = 0;
    std::vector<const Complex*> columns_;
    std::vector<Index> row_offsets_;
    Eigen::VectorXd real_, imag_, slopes_, inverse_diagonal_, forward_, distances_;
    Eigen::VectorXd factor_;  // panel after panel, each column by column up to its diagonal block
};

}  // namespace ftnslp
