// A USRP's master clock, the sample rates that it gives, and the time that it counts.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "usrp/models.hpp"

namespace ftnslp::usrp {

class Clock {
public:
    /// With no `wanted` rate it has the model's default, which on a B210 is automatic.
    Clock(const Model& model, std::optional<double> wanted);

    double rate() const;
    /// Sets the nearest rate that the model has, and ends an automatic clock.
    void set_rate(double wanted);
    /// Lets an automatic clock take the highest rate that suits. Throws if none can.
    void suit(double sample_rate, size_t channels);
    /// Throws if so many channels cannot stream at this clock.
    void check_channels(size_t channels) const;
    /// The nearest sample rate that the clock divides to.
    double sample_rate(double wanted) const;

    double device_time(double host_time) const;
    double host_time(double device_time) const;
    void set_time(double time);
    /// Pulses come so long after each whole second of the host's.
    void set_pulse_phase(double seconds) { pulse_phase_ = seconds; }
    void set_time_at_next_pulse(double time);
    double time_at_last_pulse() const;

private:
    void change_rate(double rate);
    double lead(double host_time) const;
    double last_pulse(double host_time) const;

    const std::vector<double> choices_;
    bool automatic_;
    mutable std::recursive_mutex mutex_;
    double rate_;
    std::atomic<double> pulse_phase_ = 0;
    double lead_, earlier_lead_ = 0, lead_since_ = 0;  // of the device's time over the host's
};

}  // namespace ftnslp::usrp
