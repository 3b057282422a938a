// Solving one cyclic block, by a splitting between its regions in time and its cost in frequency.
#pragma once

#include "ftnslp/model/region_table.hpp"
#include "ftnslp/precoding/cyclic/bins.hpp"

namespace ftnslp {

// The limit on each antenna's amplitude. Levels are over the least-energy block's RMS.
struct PeakGoal {
    static constexpr int phases = 4;  // instants per symbol at which the waveform is limited

    // `root` is the pulse's spectrum in 2M bins, from 0 to twice the symbol rate.
    void set_pulse(const float* root, Index size);
    bool active() const { return size > 0; }

    Index size = 0;  // M
    // By phase and bin: from a block's spectrum to that of its waveform at that phase, over M.
    std::shared_ptr<const TileRows> filters;
    double limit = 0;
    double price = 0;  // of exceeding it by 1, over twice that block's energy
    double slack = 1;  // the ratio of peak to ceiling at which the work ends
    int rounds = 0;    // or after this many
};

// What the users are to receive, and what may be spent on it.
struct CyclicGoal {
    RegionTable regions;
    std::vector<Index> users;        // the row of labels for each user of the problem
    std::vector<double> amplitudes;  // q, likewise
    double energy_limit = 0;         // of one block
    double sample_limit = 0;         // of its x^H x, which the pulse's null would let grow for free
    double restraint = 0;            // the price of the square of each outward move
    double tolerance = 1;            // the ratio of cost to bound at which a solve ends
    int budget = -1;                 // of iterations per block; negative for none
    bool linear = false;             // every point stays on its corner, as in zero forcing
    PeakGoal peaks;
};

// One thread's workspace. Call `aim`, `solve` and `synthesise` in turn, and then the rest.
class Splitting {
public:
    struct Outcome {
        int iterations;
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
    Outcome solve(const BinLevel& level, int max_iterations);
    // Takes the last solve's points to another level, in place of solving that.
    void carry(const BinLevel& from, const BinLevel& to);
    // Iterates on from the last solve, with 2 Re(pull^H x) added to the cost; `pull` is by bin.
    void resume(const BinLevel& level, const TileRows& pull, int iterations);
    Energies synthesise(const BinLevel& level);
    // Exchanges what `synthesise` made with one that was put aside.
    void swap_solutions() { std::swap(solution_, aside_); }

    // The furthest that a user's symbol arrives from its point, over q.
    double miss(const BinLevel& level, Index user);
    struct MeanMiss {
        double inward, square;  // over q and q^2; the first is along the point
    };
    MeanMiss mean_miss(const BinLevel& level, Index user) const;
    const Tile* spectrum(Index antenna) const { return solution_.spectrum[antenna]; }
    // M times an antenna's samples, valid until the next call.
    const Tile* samples(Index antenna);

private:
    struct Solution {
        TileRows spectrum, duals;  // of x, and of A^-1 u, to which the misses are proportional
        std::vector<Floats> miss_energies, inward_misses;
    };

    double project(const BinLevel& level, bool from_rest);
    template <typename Shape>
    double project(const Shape* region, const BinLevel& level, bool from_rest);
    double step(const BinLevel& level);

    const Bins* bins_ = nullptr;
    const CyclicGoal* goal_ = nullptr;
    Index tiles_ = 0;
    Buffer<RegionTile> regions_;  // by user and tile; only one of these two is in use
    Buffer<BoxTile> boxes_;
    TileRows points_, state_;  // the spectra of u and of z
    TileRows scratch_;
    Solution solution_, aside_;
    // Under a pull: the x that would cost least if nobody listened, and the points that it gives.
    bool pulled_ = false;
    TileRows drift_, heard_;
    int iterations_ = 0;
    float lean_ = 0, step_ = 0;
    double first_residual_ = 0, last_residual_ = 0;
};

}  // namespace ftnslp
