// Precoding a run of blocks: forward IBI, the solve, and the power limit.
#pragma once

#include <vector>

#include "ftnslp/model/region.hpp"
#include "ftnslp/precoding/zero_padded/window.hpp"

namespace ftnslp {

// What the users are to receive, and what may be spent on it.
struct Goal {
    std::vector<Region> regions;  // by label
    Eigen::VectorXd amplitudes;   // q, by user
    double energy_limit = 0;      // of one block
    double sample_limit = 0;      // of its x^H x, which the pulse's null would let grow for free
    double restraint = 0;         // the price of each |t|^2, by which a symbol moves outward
    int max_iterations = 0;       // of one solve
    int guess_iterations = 0;     // of the first guess; 0 for none
};

// What one solve hands to the next, so that a run may be cut anywhere.
struct Carry {
    std::vector<double> distances;     // the overlap's t, as a starting guess
    std::vector<Complex> multipliers;  // and its G u
    int level = 0;
};

// One entry per block; `misses` has one per block and user.
struct Report {
    double* energy;  // x^H C_f x, and the cross term with the past where the window counts it
    int* iterations;
    int* level;     // 0 where the problem was solved as stated
    bool* optimal;  // false where the iteration cap stopped the solve
    double* seconds;
    double* misses;  // the furthest that a symbol lies from its region, over q
};

// Precodes `blocks` blocks. `labels` holds (blocks - 1) M + rows times of K labels, from the
// first earlier symbol on. `stream` holds past + blocks P times of N samples: the past on entry,
// then zeros, into which the blocks are written.
void precode(const Window& window, const Goal& goal, Index blocks, const Label* labels,
             Complex* stream, Carry& carry, const Report& report);

}  // namespace ftnslp
