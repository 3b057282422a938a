#include "air/transmitter.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <random>
#include <stdexcept>

namespace ftnslp::air {

Transmitter::Transmitter(const std::string& folder, Sizes sizes, double rate, double frequency,
                         Listener listener)
    : folder_(folder),
      sizes_(sizes),
      listener_(std::move(listener)),
      lock_(folder + "/transmitter.lock", O_RDWR | O_CREAT) {
    if (flock(lock_.descriptor, LOCK_EX | LOCK_NB))
        throw std::runtime_error("another transmitter is on this air");
    tune(rate, frequency);
}

void Transmitter::tune(double rate, double frequency) {
    const std::lock_guard guard(mutex_);
    if (!ring_ || ring_->header().rate != rate) {
        ring_ = Ring::create(folder_, sizes_.channels, rate);
        fifo_.clear();
        queued_ = next_ = 0;
        in_burst_ = false;
    }
    Ring::Header& header = ring_->header();
    std::random_device entropy;
    for (auto& phase : header.phases) phase = std::uniform_real_distribution(0.0, 2 * pi)(entropy);
    header.frequency = frequency;
    ++header.tunings;
}

size_t Transmitter::send(const Sample* const* channels, size_t count, std::optional<double> time,
                         bool ends_burst, double timeout) {
    constexpr double untimed_delay = 1e-3;  // for samples to cross the bus
    const std::lock_guard guard(mutex_);
    const double deadline = host_time() + timeout;
    for (size_t done = 0, size; done < count; done += size) {
        size = std::min(count - done, sizes_.packet);
        if (!await_room(size, deadline)) return done;
        const int64_t now = present();
        check_underflow(now);
        int64_t first = next_;
        if (!in_burst_ && time) {
            first = std::llround(ring_->index_at(*time)) + done;
            if (first < std::max(now, next_)) {
                listener_(Event::late_packet, ring_->time_of(std::max(now, next_)));
                continue;
            }
        } else if (!in_burst_) {
            first = std::max<int64_t>(next_, now + untimed_delay * ring_->header().rate);
        }
        // Written any sooner, a far burst would overwrite what receivers have yet to read.
        if (!wait_until(ring_->time_of(first - Ring::capacity / 4), deadline)) return done;
        ring_->write(first, channels, done, size);
        next_ = first + size;
        in_burst_ = true;
        fifo_.push_back({next_, size});
        queued_ += size;
    }
    if (ends_burst) {
        if (!count) check_underflow(present());
        if (in_burst_) listener_(Event::burst_sent, ring_->time_of(next_));
        in_burst_ = false;
    }
    return count;
}

bool Transmitter::await_room(size_t size, double deadline) {
    while (queued_ + size > sizes_.fifo) {
        if (!wait_until(ring_->time_of(fifo_.front().end), deadline)) return false;
        queued_ -= fifo_.front().size;
        fifo_.pop_front();
    }
    return true;
}

void Transmitter::check_underflow(int64_t now) {
    if (in_burst_ && next_ < now) {
        listener_(Event::underflow, ring_->time_of(next_));
        in_burst_ = false;
    }
}

int64_t Transmitter::present() const { return std::llround(ring_->index_at(host_time())); }

}  // namespace ftnslp::air
