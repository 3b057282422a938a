// Precoding a run of cyclic blocks: the limits on power and peaks, and threads.
#pragma once

#include "ftnslp/precoding/cyclic/splitting.hpp"

namespace ftnslp {

// An array (blocks, rows, M) whose last axis is contiguous. Strides count items.
template <typename T>
struct Blocks {
    T* data;
    Index block_stride, row_stride;
};

// One entry per block; the three kinds of miss have one per block and user of the problem.
struct CyclicReport {
    double* energy;  // x^H C x
    int* iterations;
    int* level;      // 0 where the problem was solved as stated
    double* gap;     // the cost over its lower bound
    bool* strained;  // the budget left the samples over their limit
    double* seconds;
    double* misses;  // the furthest that a symbol arrives from its point, over q
    double* inward;  // the mean miss along the point, over q
    double* square;  // the mean square of the miss, over q^2
    double* peak;    // over the least-energy block's RMS; NaN where no limit was applied
};

// Writes `gain` times each block's samples. Blocks share no state, so neither the threads nor
// the cuts of a stream change a bit of them. Throws if a label names no region.
template <typename Output>
void precode_cyclic(const Bins& bins, const CyclicGoal& goal, Index blocks,
                    Blocks<const Label> labels, Blocks<Output> samples, double gain, int threads,
                    const CyclicReport& report);

}  // namespace ftnslp
