// Limiting the peaks of a cyclic block's waveform, at no cost to its regions.
#pragma once

#include "ftnslp/precoding/cyclic/splitting.hpp"

namespace ftnslp {

// Minimises the cost plus 2 price (ceiling - limit), for a ceiling >= limit that no antenna's
// amplitude exceeds at four instants per symbol. So the limit yields where it would be too dear.
// One thread's workspace.
class PeakLimiter {
public:
    struct Outcome {
        int iterations;
        double energy;  // x^H C x
        double peak;    // over the RMS of the block as it came
    };

    void prepare(const Bins& bins, const CyclicGoal& goal);
    // Goes on from a solution at level 0, with those `energies`, that took `iterations`. It leaves
    // the best that it finds in `splitting`, which may be the one it was given.
    Outcome limit(Splitting& splitting, Splitting::Energies energies, int iterations);

private:
    struct Peak {
        Index instant;  // in quarters of a symbol period
        Sample value{}, multiplier{}, change{};
        float gain = 0;
    };

    float find(const Tile* spectrum, float limit, std::vector<Peak>& peaks);
    float shape(const Tile* spectrum);
    const Index* list_summits(float floor);
    float update_multipliers(float limit, double price, float gain);
    void transform_multipliers(const std::vector<Peak>& peaks, Tile* spectrum);

    const Bins* bins_ = nullptr;
    const CyclicGoal* goal_ = nullptr;
    Index tiles_ = 0;
    std::vector<float> freedoms_;
    std::vector<std::vector<Peak>> peaks_;  // by antenna, in order of time
    std::vector<Peak> merged_;
    Buffer<Index> found_;
    TileRows waveform_, pull_;  // by phase; and each antenna's multipliers, by bin
    std::vector<float> powers_[PeakGoal::phases];
    std::vector<std::int8_t> summits_;
};

}  // namespace ftnslp
