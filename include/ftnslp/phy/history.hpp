// A receiver's recent samples, and their DC offset.
#pragma once

#include <deque>
#include <vector>

#include "ftnslp/waveform/filter_bank.hpp"

namespace ftnslp {

// A stretch of the stream without its offsets. `origin` is where the time that was asked for lies.
struct Excerpt {
    Signal signal;
    double origin;
};

// Positions count samples from the start of the stream.
class History {
public:
    static constexpr Index chunk = 512;
    static constexpr Index settling = 24 * chunk;  // the first DC offset waits for this many

    Index end() const { return end_; }
    void append(const Sample* samples, Index count);  // what is not finite is taken as zero
    void forget(Index before);

    Excerpt raw(double start) const;
    // From `before` samples ahead of `start` to `after` past it, without the mixer's faults, and
    // turned by `cycles` per sample. It is valid until the next call.
    Excerpt turned(double start, double before, double after, double cycles);

    bool mirrored = false;  // these two are as in MixerFaults
    Sample image;

private:
    Sample dc_offset(Index until) const;

    std::vector<Sample> store_, turned_;
    Index origin_ = 0, first_ = 0, end_ = 0;  // of the store, and of what is still wanted
    std::deque<Complex> means_;               // of the last chunks
    Index chunks_ = 0;
};

}  // namespace ftnslp
