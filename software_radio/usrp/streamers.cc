#include "usrp/streamers.hpp"

namespace ftnslp::usrp {

TransmitStreamer::TransmitStreamer(const std::string& folder, air::Transmitter::Sizes sizes,
                                   double rate, double frequency, std::shared_ptr<Clock> clock,
                                   std::shared_ptr<Events> events)
    : transmitter(folder, sizes, rate, frequency,
                  [=](air::Event event, double time) {
                      for (size_t channel = 0; channel < sizes.channels; ++channel)
                          events->add(event, channel, time, clock->device_time(time));
                  }),
      sizes_(sizes),
      clock_(clock),
      events_(events) {}

size_t TransmitStreamer::send(const buffs_type& buffers, size_t count,
                              const uhd::tx_metadata_t& metadata, double timeout) {
    // As in UHD, an empty start of burst lends its time to the next samples, if they have none.
    if (metadata.has_time_spec) held_time_ = metadata.time_spec.get_real_secs();
    if (!count && !metadata.end_of_burst) return 0;
    std::optional<double> time;
    if (held_time_) time = clock_->host_time(*held_time_);
    held_time_.reset();

    const air::Sample* channels[air::Ring::most_channels] = {};
    for (size_t channel = 0; count && channel < sizes_.channels; ++channel)
        channels[channel] = static_cast<const air::Sample*>(buffers[channel]);
    return transmitter.send(channels, count, time, metadata.end_of_burst, timeout);
}

bool TransmitStreamer::recv_async_msg(uhd::async_metadata_t& message, double timeout) {
    return events_->take(message, timeout);
}

void TransmitStreamer::post_output_action(const Action&, size_t) {
    throw std::runtime_error("the software USRP has no RFNoC");
}

ReceiveStreamer::ReceiveStreamer(const std::string& folder, size_t user, size_t packet, double rate,
                                 double frequency, std::shared_ptr<Clock> clock)
    : receiver(folder, user, rate, frequency), packet_(packet), clock_(std::move(clock)) {}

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
        if (!done) metadata.time_spec = clock_->device_time(reading.time);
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
        receiver.start(clock_->host_time(command.time_spec.get_real_secs()));
}

void ReceiveStreamer::post_input_action(const Action&, size_t) {
    throw std::runtime_error("the software USRP has no RFNoC");
}

}  // namespace ftnslp::usrp
