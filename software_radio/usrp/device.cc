// The software USRP: one or more boards, and the streams across them.
#include <uhd/device.hpp>
#include <uhd/utils/static.hpp>

#include "usrp/streamers.hpp"

namespace ftnslp::usrp {
namespace {

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& arguments)
        : model_(model_named(arguments.get("model", "b210"))),
          folder_(air::air_folder(arguments.get("air", ""))),
          user_(air::user_number(arguments.get("user", "0"))),
          events_(std::make_shared<Events>(arguments.has_key("late_events"))) {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Software USRP");
        // The addresses only count the boards. Nothing is sent to them.
        do {
            boards_.push_back(std::make_shared<Board>(
                model_, arguments, boards_.size(), _tree,
                [this](const std::string& side) { retune(side); }));
        } while (model_.has_rfnoc() && arguments.has_key("addr" + std::to_string(boards_.size())));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override {
        const Boards boards = prepare_stream("tx", arguments, air::Ring::most_channels);
        auto streamer = std::make_shared<TransmitStreamer>(
            folder_, air::Transmitter::Sizes{boards.size(), model_.fifo, model_.packet},
            frequency("tx"), boards, model_.has_rfnoc(), events_);
        transmit_streamer_ = streamer;
        return streamer;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override {
        const Boards boards = prepare_stream("rx", arguments, 1);
        const double packet = arguments.args.cast<double>("spp", model_.packet);
        auto streamer = std::make_shared<ReceiveStreamer>(
            folder_, user_, std::clamp<double>(packet, 1, model_.packet), frequency("rx"),
            boards[0]);
        receive_streamer_ = streamer;
        return streamer;
    }

    bool recv_async_msg(uhd::async_metadata_t& message, double timeout) override {
        return events_->take(message, timeout);
    }

private:
    /// Channels are counted across the boards. Returns one's board, and its number there.
    std::pair<std::shared_ptr<Board>, size_t> place(const std::string& side, size_t channel) const {
        for (const auto& board : boards_) {
            if (channel < board->channels(side)) return {board, channel};
            channel -= board->channels(side);
        }
        throw std::runtime_error("the software " + model_.name + " has no such channel");
    }

    /// All of a stream's channels are on the air at its first one's frequency.
    double frequency(const std::string& side) const {
        const auto [board, channel] = place(side, first_channels_.at(side));
        return board->frequency(side, channel);
    }

    Boards prepare_stream(const std::string& side, const uhd::stream_args_t& arguments,
                          size_t most_channels) {
        const auto channels = arguments.channels.empty() ? std::vector<size_t>{0}
                                                         : arguments.channels;
        if (arguments.cpu_format != "fc32")
            throw std::runtime_error("the software USRP streams only fc32");
        const std::string wire = arguments.otw_format;
        if (!wire.empty() && wire != "sc16" && (wire != "sc8" || model_.has_rfnoc()))
            throw std::runtime_error("the software " + model_.name + " has no format " + wire);
        if (channels.size() > most_channels)
            throw std::runtime_error("the software " + model_.name + " streams at most " +
                                     std::to_string(most_channels) + " " + side + " channels");
        Boards boards;
        for (const size_t channel : channels) boards.push_back(place(side, channel).first);
        for (const auto& board : boards)
            board->prepare_stream(side, std::count(boards.begin(), boards.end(), board));
        first_channels_[side] = channels[0];
        return boards;
    }

    void retune(const std::string& side) {
        const auto rate = [&] { return place(side, first_channels_.at(side)).first->rate(side); };
        if (const auto streamer = transmit_streamer_.lock(); streamer && side == "tx")
            streamer->transmitter.tune(rate(), frequency(side));
        if (const auto streamer = receive_streamer_.lock(); streamer && side == "rx")
            streamer->receiver.tune(rate(), frequency(side));
    }

    const Model model_;
    const std::string folder_;
    const size_t user_;
    const std::shared_ptr<Events> events_;
    Boards boards_;
    std::map<std::string, size_t> first_channels_;
    std::weak_ptr<TransmitStreamer> transmit_streamer_;
    std::weak_ptr<ReceiveStreamer> receive_streamer_;
};

/// It is found only by its type, so it never stands in for a radio that was meant.
uhd::device_addrs_t find(const uhd::device_addr_t& hint) {
    if (hint.get("type", "") != "ftnslp") return {};
    return {hint};
}

uhd::device::sptr make(const uhd::device_addr_t& arguments) {
    return std::make_shared<Device>(arguments);
}

UHD_STATIC_BLOCK(register_software_usrp) {
    uhd::device::register_device(find, make, uhd::device::USRP);
}

}  // namespace
}  // namespace ftnslp::usrp
