// The non-negative quadratic programme at the heart of the precoder.
#pragma once

#include <vector>

#include "ftnslp/region.hpp"

namespace ftnslp {

// Minimises u^H G u, where u[i] = target[i] + t[2i] d0 + t[2i+1] d1 and d0, d1 and the limits on
// t are those of row i's region, by block principal pivoting. Every t within its limits meets
// all of the precoder's constraints, so stopping early costs only energy.
class ConeSolver {
public:
    struct Outcome {
        int iterations;
        bool optimal;
    };

    // `moved` says which t are non-zero. Its first `known_rows` rows are the starting guess, and
    // on return it describes the solution.
    Outcome solve(const Matrix& cost, const std::vector<const Region*>& regions,
                  const Vector& target, int max_iterations, Index known_rows,
                  std::uint8_t* moved);

    const Vector& point() const { return point_; }              // u
    const Vector& multipliers() const { return multipliers_; }  // G u

private:
    Vector point_, multipliers_, initial_;
    std::vector<Index> free_, wrong_;
};

}  // namespace ftnslp
