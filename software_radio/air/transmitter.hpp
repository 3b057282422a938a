// A radio's transmit side: a FIFO that drains onto the air, in bursts. All times are the host's.
#pragma once

#include <deque>
#include <functional>
#include <mutex>
#include <optional>

#include "air/ring.hpp"

namespace ftnslp::air {

enum class Event { burst_sent, underflow, late_packet };

class Transmitter {
public:
    struct Sizes {
        size_t channels, fifo, packet;
    };
    /// Told of each event and its time, which for the end of a burst is still to come.
    using Listener = std::function<void(Event, double)>;

    /// Throws if the air already has a transmitter.
    Transmitter(const std::string& folder, Sizes sizes, double rate, double frequency,
                Listener listener);

    /// Each change gives every chain a new, random phase.
    void tune(double rate, double frequency);

    /// Returns how many samples the FIFO took within `timeout`. Only an idle radio looks at
    /// `time`, and it drops each packet that is late. With no time, a burst starts at once.
    size_t send(const Sample* const* channels, size_t count, std::optional<double> time,
                bool ends_burst, double timeout);

private:
    struct Packet {
        int64_t end;
        size_t size;
    };

    bool await_room(size_t size, double deadline);
    void check_underflow(int64_t now);
    int64_t present() const;

    const std::string folder_;
    const Sizes sizes_;
    const Listener listener_;
    const File lock_;
    std::mutex mutex_;
    std::unique_ptr<Ring> ring_;
    std::deque<Packet> fifo_;
    size_t queued_ = 0;
    int64_t next_ = 0;  // the index after the last sample taken
    bool in_burst_ = false;
};

}  // namespace ftnslp::air
