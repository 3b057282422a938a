// A polyphase filter, evaluated at any times.
#pragma once

#include <vector>

#include "ftnslp/lanes.hpp"

namespace ftnslp {

// Samples that are zero outside their `length`.
struct Signal {
    const Sample* samples;
    Index length;
};

// Times are in samples, and are rounded to one of the phases.
class FilterBank {
public:
    // Row p of `weights` is for a time p / phases past a sample, and weight `before` of a row
    // belongs to that sample itself.
    FilterBank(const float* weights, Index phases, Index taps, Index before);

    // The times must not fall.
    void at(Signal signal, const double* times, Index count, Sample* result) const;
    // At start + i step, and multiplied by `gain`.
    void along(Signal signal, double start, double step, Index count, Sample* result,
               float gain = 1) const;

private:
    template <typename Times>
    void filter(Signal signal, Times times, Index count, Sample* result, float gain) const;
    Sample near_an_end(Signal signal, double time) const;
    void doubling(const Sample* from, Index count, Sample* result, float gain) const;
    void halving(const Sample* from, const Floats* row, Sample* result, float gain) const;

    Index phases_, vectors_, before_;
    std::vector<Floats> weights_;  // each stands twice, for the real and the imaginary part
    std::vector<float> halves_;    // those of phases 0 and 1/2, side by side
};

}  // namespace ftnslp
