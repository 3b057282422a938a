#include "usrp/clock.hpp"

#include <cstdio>

#include "air/basics.hpp"

namespace ftnslp::usrp {
namespace {

constexpr double most_division = 512;

std::string megahertz(double rate) {
    char text[32];
    std::snprintf(text, sizeof text, "%g MHz", rate / 1e6);
    return text;
}

}  // namespace

Clock::Clock(const Model& model, std::optional<double> wanted)
    : choices_(model.clocks),
      automatic_(choices_.empty()),
      rate_(automatic_ ? 16e6 : choices_.front()),
      lead_(-air::host_time()) {
    if (wanted) set_rate(*wanted);
}

double Clock::rate() const {
    const std::lock_guard guard(mutex_);
    return rate_;
}

void Clock::set_rate(double wanted) {
    const std::lock_guard guard(mutex_);
    automatic_ = false;
    const auto nearer = [&](double a, double b) {
        return std::abs(a - wanted) < std::abs(b - wanted);
    };
    change_rate(choices_.empty() ? std::min(highest_free_clock, std::max(lowest_free_clock, wanted))
                                 : *std::min_element(choices_.begin(), choices_.end(), nearer));
}

void Clock::suit(double sample_rate, size_t channels) {
    const std::lock_guard guard(mutex_);
    if (!automatic_) return;
    const double highest = highest_free_clock / channels;
    if (sample_rate > highest)
        throw std::runtime_error("a sample rate of " + megahertz(sample_rate) +
                                 " is over the highest master clock, " + megahertz(highest));
    double division = 1;
    while (2 * division * sample_rate <= highest && 2 * division <= most_division) division *= 2;
    change_rate(std::max(lowest_free_clock, division * sample_rate));
}

void Clock::check_channels(size_t channels) const {
    if (choices_.empty() && rate() > highest_free_clock / channels)
        throw std::runtime_error("a master clock of " + megahertz(rate()) + " is over the " +
                                 megahertz(highest_free_clock / channels) + " that " +
                                 std::to_string(channels) + " channels allow");
}

double Clock::sample_rate(double wanted) const {
    const double ideal = std::min(most_division, std::max(1.0, rate() / wanted));
    const double step = ideal > 256 ? 4 : ideal > 128 ? 2 : 1;  // half-band filters do the rest
    return rate() / (step * std::round(ideal / step));
}

double Clock::device_time(double host_time) const { return host_time + lead(host_time); }

double Clock::host_time(double device_time) const { return device_time - lead(air::host_time()); }

void Clock::set_time(double time) {
    const std::lock_guard guard(mutex_);
    lead_ = time - air::host_time();
    lead_since_ = 0;
}

void Clock::set_time_at_next_pulse(double time) {
    const std::lock_guard guard(mutex_);
    const double now = air::host_time();
    earlier_lead_ = lead(now);
    lead_since_ = last_pulse(now) + 1;
    lead_ = time - lead_since_;
}

double Clock::time_at_last_pulse() const { return device_time(last_pulse(air::host_time())); }

double Clock::last_pulse(double host_time) const {
    return std::floor(host_time - pulse_phase_) + pulse_phase_;
}

void Clock::change_rate(double rate) {
    // The radio counts ticks, and keeps its count: so the time jumps.
    if (rate != rate_) set_time(device_time(air::host_time()) * rate_ / rate);
    rate_ = rate;
}

double Clock::lead(double host_time) const {
    const std::lock_guard guard(mutex_);
    return host_time < lead_since_ ? earlier_lead_ : lead_;
}

}  // namespace ftnslp::usrp
