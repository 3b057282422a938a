// UHD's streamers, on the air's transmitter and receiver.
#pragma once

#include <uhd/stream.hpp>

#include "air/receiver.hpp"
#include "air/transmitter.hpp"
#include "usrp/board.hpp"
#include "usrp/events.hpp"

namespace uhd::rfnoc {
struct action_info;
}

namespace ftnslp::usrp {

// From UHD 4.8 streamers must take RFNoC's actions. Earlier, there is nothing to override.
using Action = std::shared_ptr<uhd::rfnoc::action_info>;
using Boards = std::vector<std::shared_ptr<Board>>;

class TransmitStreamer : public uhd::tx_streamer {
public:
    /// `boards` has that of each channel.
    TransmitStreamer(const std::string& folder, air::Transmitter::Sizes sizes, double frequency,
                     Boards boards, bool has_rfnoc, std::shared_ptr<Events> events);

    size_t get_num_channels() const override { return sizes_.channels; }
    size_t get_max_num_samps() const override { return sizes_.packet; }
    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& message, double timeout) override;
    void post_output_action(const Action&, size_t);

    air::Transmitter transmitter;

private:
    const air::Sample* as_sent(size_t channel, const air::Sample* samples, size_t count);

    const air::Transmitter::Sizes sizes_;
    const Boards boards_;
    const bool has_rfnoc_;
    const std::shared_ptr<Events> events_;
    std::optional<double> held_time_;
    bool start_is_held_ = false;
    std::vector<std::vector<air::Sample>> strays_;  // by channel
};

class ReceiveStreamer : public uhd::rx_streamer {
public:
    ReceiveStreamer(const std::string& folder, size_t user, size_t packet, double frequency,
                    std::shared_ptr<Board> board);

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_; }
    size_t recv(const buffs_type& buffers, size_t count, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override;
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    void post_input_action(const Action&, size_t);

    air::Receiver receiver;

private:
    const size_t packet_;
    const std::shared_ptr<Board> board_;
    bool overflow_held_ = false;
};

}  // namespace ftnslp::usrp
