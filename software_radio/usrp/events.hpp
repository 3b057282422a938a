// The transmitter's events, held until they are due, as UHD's asynchronous messages.
#pragma once

#include <condition_variable>
#include <deque>
#include <uhd/types/metadata.hpp>

#include "air/transmitter.hpp"

namespace ftnslp::usrp {

class Events {
public:
    /// With `is_late`, the last event comes again and again, long after its stream has stopped.
    explicit Events(bool is_late) : is_late_(is_late) {}

    void add(air::Event event, size_t channel, double host_time, double device_time) {
        using Message = uhd::async_metadata_t;
        Message message{};
        message.channel = channel;
        message.has_time_spec = true;
        message.time_spec = device_time;
        message.event_code = event == air::Event::burst_sent  ? Message::EVENT_CODE_BURST_ACK
                             : event == air::Event::underflow ? Message::EVENT_CODE_UNDERFLOW
                                                              : Message::EVENT_CODE_TIME_ERROR;
        const std::lock_guard guard(mutex_);
        if (queue_.size() == most_held) queue_.pop_front();
        queue_.emplace_back(host_time, message);
        added_.notify_all();
    }

    bool take(uhd::async_metadata_t& message, double timeout) {
        const double deadline = air::host_time() + timeout;
        std::unique_lock guard(mutex_);
        for (;;) {
            const double now = air::host_time();
            if (!queue_.empty() && queue_.front().first <= now) break;
            if (now >= deadline) return false;
            const double until = queue_.empty() ? deadline : std::min(deadline, queue_[0].first);
            added_.wait_for(guard, std::chrono::duration<double>(until - now));
        }
        message = queue_.front().second;
        if (is_late_ && queue_.size() == 1)
            queue_.front().first = air::host_time() + repeat_seconds;
        else
            queue_.pop_front();
        return true;
    }

private:
    static constexpr size_t most_held = 1000;
    static constexpr double repeat_seconds = 2e-4;
    const bool is_late_;
    std::mutex mutex_;
    std::condition_variable added_;
    std::deque<std::pair<double, uhd::async_metadata_t>> queue_;
};

}  // namespace ftnslp::usrp
