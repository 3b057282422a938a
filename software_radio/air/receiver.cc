#include "air/receiver.hpp"

namespace ftnslp::air {
namespace {

constexpr double delivery_delay = 2e-4;  // seconds: a transmitter may be amid a write
// The host's buffers overflow at either of these.
constexpr double most_backlog_seconds = 1, most_backlog_samples = Ring::capacity / 4;
constexpr int longest_drop = 2000;

}  // namespace

Receiver::Receiver(const std::string& folder, size_t user, double rate, double frequency)
    : folder_(folder),
      scene_(folder, user),
      front_end_(scene_),
      rate_(rate),
      frequency_(frequency) {}

void Receiver::tune(double rate, double frequency) {
    const std::lock_guard guard(mutex_);
    if (start_ && rate != rate_) {
        *start_ += next_ / true_rate();
        next_drop_ -= next_;
        next_ = 0;
    }
    rate_ = rate;
    frequency_ = frequency;
    propagation_.reset();
}

void Receiver::start(double time) {
    const std::lock_guard guard(mutex_);
    start_ = time;
    next_ = 0;
    plan_drop();
}

void Receiver::stop() {
    const std::lock_guard guard(mutex_);
    start_.reset();
}

Receiver::Reading Receiver::read(Sample* out, size_t count, double timeout) {
    const double deadline = host_time() + timeout;
    std::unique_lock guard(mutex_);
    const double due = start_ ? *start_ + (next_ + count) / true_rate() + delivery_delay : deadline;
    guard.unlock();
    wait_until(due, deadline);
    guard.lock();
    if (!start_) return {};
    if (lose_samples()) return {0, true};

    const int64_t arrived = (host_time() - delivery_delay - *start_) * true_rate() + 1;
    count = std::clamp<int64_t>(std::min(arrived, next_drop_) - next_, 0, count);
    if (!count) return {};
    follow_transmitter();
    if (propagation_) {
        const double step = ring_->header().rate / true_rate();
        propagation_->sample(ring_->index_at(*start_) + next_ * step, step, count, out);
    } else {
        std::fill_n(out, count, Sample());
    }
    front_end_.apply(out, count, carrier_offset(), true_rate());
    const Reading reading{count, false, *start_ + next_ / rate_};
    next_ += count;
    return reading;
}

double Receiver::carrier_offset() const {
    return scene_.carrier_offset + (ring_ ? ring_->header().frequency - frequency_ : 0);
}

bool Receiver::lose_samples() {
    const double fastest = std::max(rate_, ring_ ? ring_->header().rate : 0);
    const double backlog = host_time() - *start_ - next_ / true_rate();
    int64_t lost = 0;
    if (backlog > std::min(most_backlog_seconds, most_backlog_samples / fastest))
        lost = backlog * true_rate();
    else if (next_ >= next_drop_)
        lost = std::uniform_int_distribution(1, longest_drop)(random_);
    if (!lost) return false;
    next_ += lost;
    front_end_.skip(lost, carrier_offset(), true_rate());
    plan_drop();
    return true;
}

void Receiver::plan_drop() {
    constexpr double never = 1e18;
    const double spacing = scene_.drops_per_second > 0 ? rate_ / scene_.drops_per_second : never;
    const double wait = std::min(never, spacing * std::exponential_distribution()(random_));
    next_drop_ = next_ + 1 + static_cast<int64_t>(wait);
}

void Receiver::follow_transmitter() {
    if (auto newer = Ring::newer(folder_, ring_.get())) {
        propagation_.reset();
        ring_ = std::move(newer);
    }
    if (ring_ && (!propagation_ || tunings_ != ring_->header().tunings)) {
        tunings_ = ring_->header().tunings;
        propagation_.emplace(scene_, *ring_, -carrier_offset(), rate_);
    }
}

}  // namespace ftnslp::air
