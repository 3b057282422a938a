// A radio's receive side: one user's samples, as their time comes. All times are the host's.
#pragma once

#include <mutex>
#include <optional>
#include <random>

#include "air/front_end.hpp"
#include "air/propagation.hpp"

namespace ftnslp::air {

class Receiver {
public:
    struct Reading {
        size_t count = 0;       // 0 after a timeout or an overflow
        bool overflow = false;  // samples were lost before those that come next
        double time = 0;        // of the first sample, as this radio's own clock counts from start
    };

    Receiver(const std::string& folder, size_t user, double rate, double frequency);

    void tune(double rate, double frequency);
    void start(double time);
    void stop();

    /// Waits until `count` samples have arrived, or `timeout` has passed.
    Reading read(Sample* out, size_t count, double timeout);

private:
    double true_rate() const { return rate_ * (1 + scene_.clock_offset); }
    double carrier_offset() const;
    bool lose_samples();
    void plan_drop();
    void follow_transmitter();

    const std::string folder_;
    const Scene scene_;
    FrontEnd front_end_;
    std::mutex mutex_;
    double rate_, frequency_;
    std::optional<double> start_;
    int64_t next_ = 0, next_drop_ = 0;  // in samples from the start
    std::minstd_rand random_{std::random_device{}()};
    std::unique_ptr<Ring> ring_;
    uint64_t tunings_ = 0;
    std::optional<Propagation> propagation_;
};

}  // namespace ftnslp::air
