// Passes over raw samples.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Copies, with zero for each part that is not finite or would overflow a sum of squares.
void copy_usable(const Sample* from, Index count, Sample* to);

// Copies without first loading the destination into the cache, where the processor can.
void copy_past_cache(const Sample* from, Index count, Sample* to);

Complex mean(const Sample* samples, Index count);

// What a receiver's mixer has done to its samples, in the order in which that is undone.
struct MixerFaults {
    Sample offset;
    bool mirrored;  // the spectrum is, as by an exchange of I and Q
    Sample image;   // x has become x + image conj(x)
};

// Sample i without those faults, times exp(j 2 pi cycles i).
void turn(const Sample* from, Index count, MixerFaults faults, double cycles, Sample* to);

// The largest squared magnitude.
float peak_power(const Sample* samples, Index count);

}  // namespace ftnslp
