// A cheap estimate of the solution, for the exact solver to start from.
#pragma once

#include <vector>

#include "ftnslp/model/region.hpp"
#include "ftnslp/precoding/zero_padded/types.hpp"

namespace ftnslp {

// (G + rho)^-1 rho in single precision: strips of rows, each column's real parts then imaginary.
class Resolvent {
public:
    static constexpr Index height = 16;
    static constexpr Index padded(Index rows) { return (rows + height - 1) / height * height; }

    Resolvent(const Matrix& matrix, Eigen::VectorXd step);
    Resolvent(const Resolvent&) = delete;

    const Eigen::VectorXd& step() const { return step_; }  // 1 / rho, by row

    // `result` has padded rows. Going up and down the strips by turns reuses what is in cache.
    void multiply(const float* real, const float* imag, float* result_real, float* result_imag,
                  bool upward) const;

private:
    Index size_;
    Eigen::VectorXd step_;
    Eigen::VectorXf storage_;
    float* data_;  // into `storage_`, at the start of a cache line
};

// Douglas-Rachford splitting of ConeSolver's problem. An iteration is one product with the
// resolvent and costs a tenth of a pivot; a dozen leave the solver one or two pivots instead of
// seven.
class FirstGuess {
public:
    FirstGuess(Index rows, double restraint);

    void set_region(Index row, const FlatRegion& region) {
        for (int side = 0; side < 2; ++side) {
            along_real_[side][row] = region.real[side];
            along_imag_[side][row] = region.imag[side];
            lowest_[side][row] = region.lowest[side];
        }
    }

    // Improves `distances`, starting from them and from `multipliers`. Both are zero where
    // nothing is known.
    void run(const Resolvent& resolvent, const Vector& target, int guess_iterations,
             const Complex* multipliers, double* distances);

private:
    using Floats = Eigen::ArrayXf;

    void project();

    Index rows_;
    double restraint_;
    Floats along_real_[2], along_imag_[2], lowest_[2], cosine_, stretch_, shrink_;
    Floats target_real_, target_imag_, state_real_, state_imag_;
    Floats distances_[2], move_real_, move_imag_, in_real_, in_imag_, out_real_, out_imag_;
};

}  // namespace ftnslp
