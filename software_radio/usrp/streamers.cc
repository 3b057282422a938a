#include "usrp/streamers.hpp"

#include <utility>

namespace ftnslp::usrp {

TransmitStreamer::TransmitStreamer(const std::string& folder, air::Transmitter::Sizes sizes,
                                   double frequency, Boards boards, bool has_rfnoc,
                                   std::shared_ptr<Events> events)
    : transmitter(folder, sizes, boards[0]->rate("tx"), frequency,
                  [=](air::Event event, double time) {
                      for (size_t channel = 0; channel < sizes.channels; ++channel)
                          events->add(event, channel, time, boards[0]->clock.device_time(time));
                  }),
      sizes_(sizes),
      boards_(boards),
      has_rfnoc_(has_rfnoc),
      events_(events),
      strays_(sizes.channels) {}

size_t TransmitStreamer::send(const buffs_type& buffers, size_t count,
                              const uhd::tx_metadata_t& metadata, double timeout) {
    // As in UHD, an empty start of burst lends its time to the next samples, if they have none.
    // With RFNoC it also lends them its flags, so they cannot end a burst.
    if (metadata.has_time_spec) held_time_ = metadata.time_spec.get_real_secs();
    if (!count && !metadata.end_of_burst) {
        start_is_held_ = has_rfnoc_ && metadata.start_of_burst;
        return 0;
    }
    const bool ends = !std::exchange(start_is_held_, false) && metadata.end_of_burst;
    std::optional<double> time;
    if (held_time_) time = boards_[0]->clock.host_time(*held_time_);
    held_time_.reset();

    const air::Sample* channels[air::Ring::most_channels] = {};
    for (size_t at = 0; count && at < sizes_.channels; ++at)
        channels[at] = as_sent(at, static_cast<const air::Sample*>(buffers[at]), count);
    return transmitter.send(channels, count, time, ends, timeout);
}

// A board whose time is not the first one's misses its bursts. One with a reference of its own is
// on another frequency.
const air::Sample* TransmitStreamer::as_sent(size_t channel, const air::Sample* samples,
                                             size_t count) {
    constexpr double own_offset = 1e3, same_time = 1e-7;
    const Board &first = *boards_[0], &own = *boards_[channel];
    const double now = air::host_time();
    const bool in_time =
        std::abs(own.clock.device_time(now) - first.clock.device_time(now)) < same_time;
    if (&own == &first || (in_time && !own.has_own_reference() && !first.has_own_reference()))
        return samples;
    std::vector<air::Sample>& strays = strays_[channel];
    strays.assign(count, {});
    for (size_t i = 0; in_time && i < count; ++i) {
        const double turns = own_offset * (now + i / own.rate("tx"));
        strays[i] = samples[i] * air::Sample(std::polar(1.0, 2 * air::pi * turns));
    }
    return strays.data();
}

bool TransmitStreamer::recv_async_msg(uhd::async_metadata_t& message, double timeout) {
    return events_->take(message, timeout);
}

void TransmitStreamer::post_output_action(const Action&, size_t) {
    throw std::runtime_error("the software USRP has no RFNoC");
}

ReceiveStreamer::ReceiveStreamer(const std::string& folder, size_t user, size_t packet,
                                 double frequency, std::shared_ptr<Board> board)
    : receiver(folder, user, board->rate("rx"), frequency), packet_(packet), board_(board) {}

size_t ReceiveStreamer::recv(const buffs_type& buffers, size_t count, uhd::rx_metadata_t& metadata,
                             double timeout, bool one_packet) {
    metadata.reset();
    if (one_packet) count = std::min(count, packet_);
    auto* out = static_cast<air::Sample*>(buffers[0]);
    size_t done = 0;
    while (done < count && !overflow_held_) {
        const auto reading = receiver.read(out + done, std::min(count - done, packet_), timeout);
        overflow_held_ = reading.overflow;
        if (!reading.count) break;
        if (!done) metadata.time_spec = board_->clock.device_time(reading.time);
        done += reading.count;
    }
    metadata.has_time_spec = done > 0;
    if (count && !done) {
        metadata.error_code = overflow_held_ ? uhd::rx_metadata_t::ERROR_CODE_OVERFLOW
                                             : uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        overflow_held_ = false;
    }
    return done;
}

void ReceiveStreamer::issue_stream_cmd(const uhd::stream_cmd_t& command) {
    if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
        receiver.stop();
    else if (command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS)
        throw std::runtime_error("the software USRP receives only continuously");
    else if (command.stream_now)
        receiver.start(air::host_time());
    else
        receiver.start(board_->clock.host_time(command.time_spec.get_real_secs()));
}

void ReceiveStreamer::post_input_action(const Action&, size_t) {
    throw std::runtime_error("the software USRP has no RFNoC");
}

}  // namespace ftnslp::usrp
