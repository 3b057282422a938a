// The filters' inner loops, on real and imaginary parts that are kept apart.
#pragma once

#include <cstdint>
#include <vector>

#include "air/basics.hpp"

namespace ftnslp::air {

struct Planes {
    void resize(size_t size) {
        real.resize(size);
        imag.resize(size);
    }
    std::vector<float> real, imag;
};

/// The reach at which `windowed_sinc` is good to 80 dB over this share of the band.
int sinc_reach(double occupancy);

/// A low-pass filter of unit gain over a share `width` of the band, under a Kaiser window.
double windowed_sinc(double lag, double width, int reach);

constexpr size_t filter_group = 64;

/// Adds Σ taps[t] · in[i + t] to out[i], for `filter_group` values of i from `first` on.
void filter(const Sample* taps, size_t length, const Planes& in, size_t first, Planes& out);

/// Gives a band-limited signal between its samples.
class Interpolator {
public:
    explicit Interpolator(double occupancy);
    /// out[i] is `in` at first + i · step, which must lie `reach` samples inside it.
    void at(const Planes& in, double first, double step, size_t count, Sample* out) const;

    const int reach;

private:
    std::vector<float> weights_;  // by phase and tap
};

}  // namespace ftnslp::air
