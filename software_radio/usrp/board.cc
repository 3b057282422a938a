#include "usrp/board.hpp"

#include <uhd/types/sensors.hpp>
#include <uhd/types/time_spec.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include "air/basics.hpp"

namespace ftnslp::usrp {
namespace {

using uhd::usrp::subdev_spec_t;

constexpr double own_pulse_step = 0.3;  // seconds between the boards' own pulses

std::optional<double> wanted_clock(const uhd::device_addr_t& arguments) {
    if (!arguments.has_key("master_clock_rate")) return {};
    return arguments.cast<double>("master_clock_rate", 0);
}

std::string front_end_path(const std::string& side, const uhd::usrp::subdev_spec_pair_t& place) {
    return "dboards/" + place.db_name + "/" + side + "_frontends/" + place.sd_name;
}

}  // namespace

Board::Board(const Model& model, const uhd::device_addr_t& arguments, size_t number,
             uhd::property_tree::sptr tree, std::function<void(const std::string&)> retuned)
    : clock(model, wanted_clock(arguments)),
      model_(model),
      root_("/mboards/" + std::to_string(number) + "/"),
      tree_(std::move(tree)),
      retuned_(std::move(retuned)) {
    add<std::string>("name", "software " + model_.name);
    add("eeprom", uhd::usrp::mboard_eeprom_t());
    add_times();
    add_references(number, arguments.get("reference", "") != "absent");
    add_side("tx", model_.transmit_gains, {"TX/RX"});
    add_side("rx", model_.receive_gains, {"RX2", "TX/RX"});
}

size_t Board::channels(const std::string& side) const {
    return get<subdev_spec_t>(side + "_subdev_spec").size();
}

double Board::rate(const std::string& side) const {
    return clock.sample_rate(sides_.at(side).wanted_rate);
}

double Board::frequency(const std::string& side, size_t channel) const {
    const auto place = get<subdev_spec_t>(side + "_subdev_spec").at(channel);
    const auto shift = get<double>(side + "_dsps/" + std::to_string(channel) + "/freq/value");
    return get<double>(front_end_path(side, place) + "/freq/value") +
           (side == "tx" ? shift : -shift);
}

void Board::prepare_stream(const std::string& side, size_t channels) {
    clock.suit(sides_.at(side).wanted_rate, channels);
    clock.check_channels(channels);
    sides_.at(side).streaming = channels;
}

bool Board::has_own_reference() const {
    return get<std::string>("clock_source/value") == "internal";
}

uhd::property<std::string>& Board::add_choice(const std::string& path, const Names& options) {
    add(path + "/options", options);
    const auto checked = [=](const std::string& value) {
        if (!std::count(options.begin(), options.end(), value))
            throw std::runtime_error(path.substr(path.rfind('/') + 1) + " cannot be " + value);
        return value;
    };
    return tree_->create<std::string>(root_ + path + "/value").set_coercer(checked).set(options[0]);
}

// As on a real radio, a value out of range is clipped in silence.
uhd::property<double>& Board::add_clipped(const std::string& path,
                                          std::function<uhd::meta_range_t()> range) {
    add_live(path + "/range", range);
    return tree_->create<double>(root_ + path + "/value")
        .set_coercer([=](double value) { return range().clip(value, range().step() > 0); })
        .set(0);
}

void Board::add_times() {
    using Time = uhd::time_spec_t;
    add_live<double>("tick_rate", [this] { return clock.rate(); })
        .add_coerced_subscriber([this](double wanted) {
            clock.set_rate(wanted);
            retuned_("tx");
            retuned_("rx");
        });
    add_live<Time>("time/now", [this] { return Time(clock.device_time(air::host_time())); })
        .add_coerced_subscriber([this](Time time) { clock.set_time(time.get_real_secs()); });
    add_live<Time>("time/pps", [this] { return Time(clock.time_at_last_pulse()); })
        .add_coerced_subscriber(
            [this](Time time) { clock.set_time_at_next_pulse(time.get_real_secs()); });
    add("time/cmd", Time(0.0));
}

// No GPS is ever in view.
void Board::add_references(size_t number, bool is_cabled) {
    const auto locks = [=](const std::string& source) {
        return source == "internal" || (source == "external" && is_cabled);
    };
    const Names sources{"internal", "external", "gpsdo"};
    add_choice("clock_source", sources).add_coerced_subscriber([=](const std::string& source) {
        if (model_.name == "x310" && !locks(source))
            throw std::runtime_error("the reference clock's PLL failed to lock");
    });
    add_choice("time_source", sources)
        .add_coerced_subscriber([=](const std::string& source) {
            clock.set_pulse_phase(source == "internal" ? own_pulse_step * number : 0);
        })
        .set("internal");
    add_live<uhd::sensor_value_t>("sensors/ref_locked", [=] {
        const bool locked = locks(get<std::string>("clock_source/value"));
        return uhd::sensor_value_t("Ref", locked, "locked", "unlocked");
    });
}

void Board::add_side(const std::string& side, const uhd::meta_range_t& gains,
                     const Names& antennas) {
    const subdev_spec_t places(model_.front_ends);
    for (size_t channel = 0; channel < places.size(); ++channel) {
        const std::string slot = places[channel].db_name;
        if (!tree_->exists(root_ + side + "_codecs/" + slot)) {
            tree_->create<int>(root_ + side + "_codecs/" + slot + "/gains");
            add("dboards/" + slot + "/" + side + "_eeprom", uhd::usrp::dboard_eeprom_t());
        }
        add_dsp(side, channel);
        const std::string front = front_end_path(side, places[channel]);
        add_clipped(front + "/freq", [this] { return model_.frequencies; })
            .add_coerced_subscriber([=](double) { retuned_(side); });
        add_clipped(front + "/gains/PGA", [=] { return gains; });
        add_clipped(front + "/bandwidth",
                    [this] { return uhd::meta_range_t(model_.bandwidth, model_.bandwidth); });
        add_choice(front + "/antenna", antennas);
        add(front + "/name", side + std::to_string(channel));
        tree_->create<int>(root_ + front + "/sensors");
    }
    const auto checked = [=](const subdev_spec_t& wanted) {
        for (const auto& place : wanted)
            if (!tree_->exists(root_ + front_end_path(side, place)))
                throw std::runtime_error("its subdevices are " + model_.front_ends);
        return wanted;
    };
    tree_->create<subdev_spec_t>(root_ + side + "_subdev_spec").set_coercer(checked).set(places);
}

void Board::add_dsp(const std::string& side, size_t number) {
    const std::string dsp = side + "_dsps/" + std::to_string(number);
    add_live<double>(dsp + "/rate/value", [=] { return rate(side); })
        .add_coerced_subscriber([=](double wanted) {
            if (!(wanted > 0)) throw std::runtime_error("a sample rate must be above 0");
            clock.suit(wanted, sides_.at(side).streaming);
            sides_.at(side).wanted_rate = wanted;
            retuned_(side);
        });
    add_live<uhd::meta_range_t>(dsp + "/rate/range", [this] {
        return uhd::meta_range_t(clock.sample_rate(1), clock.rate());
    });
    add_clipped(dsp + "/freq", [this] {
        return uhd::meta_range_t(-clock.rate() / 2, clock.rate() / 2);
    }).add_coerced_subscriber([=](double) { retuned_(side); });
}

}  // namespace ftnslp::usrp
