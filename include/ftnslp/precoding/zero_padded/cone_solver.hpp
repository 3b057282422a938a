// The non-negative quadratic programme at the heart of the precoder.
#pragma once

#include <vector>

#include "ftnslp/model/region.hpp"
#include "ftnslp/precoding/zero_padded/free_set.hpp"

namespace ftnslp {

// Minimises u^H G u + restraint |t|^2, where u[i] = target[i] + t[2i] d0 + t[2i+1] d1, and d0, d1
// and the limits on t are those of row i's region. Every t within its limits meets all of the
// precoder's hard constraints, so stopping early costs only energy.
//
// Block principal pivoting usually ends in a few iterations, but may wander when G is
// ill-conditioned. Then an active-set descent takes over, which is slower and always ends.
class ConeSolver {
public:
    struct Outcome {
        int iterations;  // each is one minimisation over a free set
        bool optimal;
    };

    ConeSolver(Index rows, double restraint);

    void set_region(Index row, const Region& region) {
        for (int side = 0; side < 2; ++side) {
            directions_[2 * row + side] = region.directions[side];
            freedoms_[2 * row + side] = region.freedoms[side];
        }
    }

    // The first `known_rows` rows of `distances` are a guess at t. On return all hold the answer.
    // With no iterations allowed, that is the best multiple of the guess.
    Outcome solve(const PackedMatrix& cost, const Vector& target, int max_iterations,
                  Index known_rows, double* distances);

    const Vector& point() const { return point_; }              // u
    const Vector& multipliers() const { return multipliers_; }  // G u

private:
    struct Ranked {
        float rank;  // the likelier to stay free, the higher
        int move;
    };

    void guess(Index known_rows);
    bool pivot();
    bool descend();
    void settle();

    void minimise();
    void evaluate(const double* values);
    void find_entering();
    Index count_leaving() const;
    void exchange(Index first_leaving);
    void drop_negatives();
    double slope(const Vector& multipliers, Index move) const;
    bool may_go_on(int spare = 0) const { return iterations_ + spare < max_iterations_; }

    Index moves_;
    double restraint_;
    std::vector<Complex> directions_;
    std::vector<Freedom> freedoms_;
    const PackedMatrix* cost_ = nullptr;
    int iterations_ = 0, max_iterations_ = 0;
    double* distances_ = nullptr;  // by move: the best t known to be within its limits

    FreeSet free_set_;
    std::vector<int> free_;           // the free moves, in the order of `free_set_`
    std::vector<std::uint8_t> held_;  // by move: it may go outward, and is not free
    const double* trial_ = nullptr;   // the last minimiser, in the order of `free_`
    std::vector<Ranked> entering_, ranked_;
    Index entering_count_ = 0;

    Vector initial_, multipliers_, point_, shifts_, weights_;
    std::vector<int> shifted_rows_;
    std::vector<double> scratch_;
};

}  // namespace ftnslp
