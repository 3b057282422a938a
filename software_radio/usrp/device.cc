// The software USRP, as the tree of properties that UHD's multi_usrp drives.
#include <uhd/device.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include "usrp/streamers.hpp"

namespace ftnslp::usrp {
namespace {

using Names = std::vector<std::string>;
const std::string board = "/mboards/0/";

std::optional<double> wanted_clock(const uhd::device_addr_t& arguments) {
    if (!arguments.has_key("master_clock_rate")) return {};
    return arguments.cast<double>("master_clock_rate", 0);
}

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& arguments)
        : model_(model_named(arguments.get("model", "b210"))),
          folder_(air::air_folder(arguments.get("air", ""))),
          user_(air::user_number(arguments.get("user", "0"))),
          clock_(std::make_shared<Clock>(model_, wanted_clock(arguments))) {
        _type = USRP;
        _tree = uhd::property_tree::make();
        add_board();
        add_side(transmit_, model_.transmit_gains, {"TX/RX"});
        add_side(receive_, model_.receive_gains, {"RX2", "TX/RX"});
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override {
        const size_t channels = prepare_stream(transmit_, arguments, model_.channels);
        auto streamer = std::make_shared<TransmitStreamer>(
            folder_, air::Transmitter::Sizes{channels, model_.fifo, model_.packet}, rate(transmit_),
            transmit_.frequency(), clock_, events_);
        transmit_streamer_ = streamer;
        return streamer;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override {
        prepare_stream(receive_, arguments, 1);
        const double packet = arguments.args.cast<double>("spp", model_.packet);
        auto streamer = std::make_shared<ReceiveStreamer>(
            folder_, user_, std::clamp<double>(packet, 1, model_.packet), rate(receive_),
            receive_.frequency(), clock_);
        receive_streamer_ = streamer;
        return streamer;
    }

    bool recv_async_msg(uhd::async_metadata_t& message, double timeout) override {
        return events_->take(message, timeout);
    }

private:
    /// All of a side's channels share a rate, and are on the air at the first one's frequency.
    struct Side {
        double frequency() const { return oscillator + (name == "tx" ? shift : -shift); }
        std::string name;
        double wanted_rate = 1e6, oscillator = 0, shift = 0;
        size_t streaming = 1;
    };

    template <typename T>
    uhd::property<T>& add(const std::string& path, const T& value) {
        return _tree->create<T>(board + path).set(value);
    }

    template <typename T>
    uhd::property<T>& add_live(const std::string& path, std::function<T()> read) {
        return _tree->create<T>(board + path).set_publisher(read);
    }

    void add_choice(const std::string& path, const Names& options) {
        add(path + "/options", options);
        const auto checked = [=](const std::string& value) {
            if (!std::count(options.begin(), options.end(), value))
                throw std::runtime_error(path.substr(path.rfind('/') + 1) + " cannot be " + value);
            return value;
        };
        _tree->create<std::string>(board + path + "/value").set_coercer(checked).set(options[0]);
    }

    /// As on a real radio, a value out of range is clipped in silence.
    uhd::property<double>& add_clipped(const std::string& path,
                                       std::function<uhd::meta_range_t()> range) {
        add_live(path + "/range", range);
        return _tree->create<double>(board + path + "/value")
            .set_coercer([=](double value) { return range().clip(value, range().step() > 0); })
            .set(0);
    }

    void add_board() {
        _tree->create<std::string>("/name").set("Software USRP");
        add<std::string>("name", "software " + model_.name);
        add("eeprom", uhd::usrp::mboard_eeprom_t());
        add_live<double>("tick_rate", [this] { return clock_->rate(); })
            .add_coerced_subscriber([this](double wanted) {
                clock_->set_rate(wanted);
                retune(transmit_);
                retune(receive_);
            });
        using Time = uhd::time_spec_t;
        add_live<Time>("time/now", [this] { return Time(clock_->device_time(air::host_time())); })
            .add_coerced_subscriber([this](Time time) { clock_->set_time(time.get_real_secs()); });
        add_live<Time>("time/pps", [this] { return Time(clock_->time_at_last_pulse()); })
            .add_coerced_subscriber(
                [this](Time time) { clock_->set_time_at_next_pulse(time.get_real_secs()); });
        add("time/cmd", Time(0.0));
        add_choice("clock_source", {"internal", "external", "gpsdo"});
        add_choice("time_source", {"internal", "external", "gpsdo"});
        // A cable is always in the reference input, and no GPS is ever in view.
        add_live<uhd::sensor_value_t>("sensors/ref_locked", [this] {
            const auto source = _tree->access<std::string>(board + "clock_source/value").get();
            return uhd::sensor_value_t("Ref", source != "gpsdo", "locked", "unlocked");
        });
    }

    void add_side(Side& side, const uhd::meta_range_t& gains, const Names& antennas) {
        _tree->create<int>(board + side.name + "_codecs/A/gains");
        add("dboards/A/" + side.name + "_eeprom", uhd::usrp::dboard_eeprom_t());
        uhd::usrp::subdev_spec_t chains;
        for (size_t channel = 0; channel < model_.channels; ++channel) {
            const std::string number = std::to_string(channel);
            const std::string dsp = side.name + "_dsps/" + number;
            const std::string front = "dboards/A/" + side.name + "_frontends/" + number;
            chains.emplace_back("A", number);
            add_live<double>(dsp + "/rate/value", [this, &side] { return rate(side); })
                .add_coerced_subscriber([this, &side](double wanted) {
                    if (!(wanted > 0)) throw std::runtime_error("a sample rate must be above 0");
                    clock_->suit(wanted, side.streaming);
                    side.wanted_rate = wanted;
                    retune(side);
                });
            add_live<uhd::meta_range_t>(dsp + "/rate/range", [this] {
                return uhd::meta_range_t(clock_->sample_rate(1), clock_->rate());
            });
            auto& shift = add_clipped(dsp + "/freq", [this] {
                return uhd::meta_range_t(-clock_->rate() / 2, clock_->rate() / 2);
            });
            auto& oscillator = add_clipped(front + "/freq", [this] { return model_.frequencies; });
            if (channel == 0) {
                follow(shift, side, side.shift);
                follow(oscillator, side, side.oscillator);
            }
            add_clipped(front + "/gains/PGA", [=] { return gains; });
            add_clipped(front + "/bandwidth",
                        [this] { return uhd::meta_range_t(model_.bandwidth, model_.bandwidth); });
            add_choice(front + "/antenna", antennas);
            add(front + "/name", side.name + number);
            _tree->create<int>(board + front + "/sensors");
        }
        add(side.name + "_subdev_spec", chains);
    }

    void follow(uhd::property<double>& property, Side& side, double& setting) {
        setting = property.get();
        property.add_coerced_subscriber([this, &side, &setting](double value) {
            setting = value;
            retune(side);
        });
    }

    size_t prepare_stream(Side& side, const uhd::stream_args_t& arguments, size_t most_channels) {
        const size_t channels = std::max<size_t>(1, arguments.channels.size());
        if (arguments.cpu_format != "fc32")
            throw std::runtime_error("the software USRP streams only fc32");
        if (channels > most_channels)
            throw std::runtime_error("the software " + model_.name + " streams at most " +
                                     std::to_string(most_channels) + " " + side.name + " channels");
        clock_->suit(side.wanted_rate, channels);
        clock_->check_channels(channels);
        return side.streaming = channels;
    }

    double rate(const Side& side) const { return clock_->sample_rate(side.wanted_rate); }

    void retune(const Side& side) {
        if (const auto streamer = transmit_streamer_.lock(); streamer && &side == &transmit_)
            streamer->transmitter.tune(rate(side), side.frequency());
        if (const auto streamer = receive_streamer_.lock(); streamer && &side == &receive_)
            streamer->receiver.tune(rate(side), side.frequency());
    }

    const Model model_;
    const std::string folder_;
    const size_t user_;
    const std::shared_ptr<Clock> clock_;
    const std::shared_ptr<Events> events_ = std::make_shared<Events>();
    Side transmit_{"tx"}, receive_{"rx"};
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
