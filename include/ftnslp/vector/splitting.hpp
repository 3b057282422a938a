// Solving one cyclic block, by a splitting between its regions in time and its cost in frequency.
#pragma once

#include "ftnslp/vector/bins.hpp"
#include "ftnslp/vector/region_table.hpp"

namespace ftnslp {

// What the users are to receive, and what may be spent on it.
struct CyclicGoal {
    RegionTable regions;
    std::vector<Index> users;        // the row of labels for each user of the problem
    std::vector<double> amplitudes;  // q, likewise
    double energy_limit = 0;         // of one block
    double sample_limit = 0;         // of its x^H x, which the pulse's null would let grow for free
    double restraint = 0;            // the price of the square of each outward move
    double tolerance = 1;            // the ratio of cost to bound at which a solve ends
    int budget = -1;                 // of sweeps a block; negative for none
};

// One thread's workspace. Call `aim`, `solve` and `synthesise` in turn, and then the rest.
class Splitting {
public:
    static constexpr Index max_users = 64;

    struct Outcome {
        int sweeps;
        double gap;  // the cost over a bound that no solution can beat
    };
    struct Energies {
        double shaped, samples;  // x^H C x, and x^H x
    };

    // Takes on a problem. Nothing else here allocates.
    void prepare(const Bins& bins, const CyclicGoal& goal);
    // False if a label names no region. Users' rows are `stride` apart.
    bool aim(const Label* labels, Index stride);
    // Wherever it stops, every point is in its region.
    Outcome solve(const BinLevel& level, int max_sweeps);
    // Takes the last solve's points to another level, in place of solving that.
    void carry(const BinLevel& from, const BinLevel& to);
    Energies synthesise(const BinLevel& level);

    // The furthest that a user's symbol arrives from its point, over q.
    double miss(const BinLevel& level, Index user);
    // M times an antenna's samples, valid until the next call.
    const Sample* samples(Index antenna);

private:
    template <typename Shape>
    double project(const Shape* region, const BinLevel& level, float lean, bool from_rest);

    const Bins* bins_ = nullptr;
    const CyclicGoal* goal_ = nullptr;
    Index tiles_ = 0;
    std::vector<RegionTile> regions_;  // by user and tile; only one of these two is in use
    std::vector<BoxTile> boxes_;
    Rows points_, state_;  // the spectra of u and of z
    Rows spectrum_, scratch_;
    std::vector<Floats> miss_energies_;
};

}  // namespace ftnslp
