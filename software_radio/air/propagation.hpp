// A transmitter's samples through one user's fading paths, and into its receiver's band.
#pragma once

#include "air/filters.hpp"
#include "air/ring.hpp"
#include "air/scene.hpp"

namespace ftnslp::air {

/// It holds for one tuning of each end, and keeps no samples, so it can be asked for any time.
class Propagation {
public:
    /// The receiver takes `rate` Hz around `centre`, in Hz from the transmitter's carrier.
    Propagation(const Scene& scene, const Ring& ring, double centre, double rate);

    /// What arrives at the ring's indices first + i · step. No later sample has a part in it.
    void sample(double first, double step, size_t count, Sample* out);

private:
    const Sample* taps_at(double index);
    std::vector<Sample> knot(int64_t number) const;

    const Scene& scene_;
    const Ring& ring_;
    const Interpolator interpolator_;
    const size_t antennas_;
    size_t length_ = 0;                 // of each filter; 0 if the two bands do not meet
    std::vector<Sample> path_filters_;  // by path and tap, the last tap first
    // The taps move in straight lines between knots.
    int64_t knot_ = INT64_MIN;
    std::vector<Sample> before_, after_, taps_;  // by antenna and tap
    std::vector<Planes> sent_;
    Planes arrived_;
};

}  // namespace ftnslp::air
