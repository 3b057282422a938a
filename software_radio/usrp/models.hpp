// What tells one model of USRP from another.
#pragma once

#include <stdexcept>
#include <string>
#include <uhd/types/ranges.hpp>
#include <vector>

namespace ftnslp::usrp {

struct Model {
    std::string name;
    std::string front_ends;      // as a subdevice specification, in the default order
    size_t fifo, packet;         // in samples
    std::vector<double> clocks;  // the default first; none if the clock is free
    uhd::meta_range_t frequencies, transmit_gains, receive_gains;
    double bandwidth;

    /// Such a radio is on a network, so several can be opened as one.
    bool has_rfnoc() const { return name != "b210"; }
};

// A B210's clock may be anything between these. Two channels have to share the highest.
constexpr double lowest_free_clock = 220e3, highest_free_clock = 61.44e6;

inline Model model_named(const std::string& name) {
    if (name == "b210")
        return {name, "A:A A:B", 28000, 2040, {},
                {50e6, 6e9}, {0, 89.75, 0.25}, {0, 76, 1}, 56e6};
    if (name == "x310")  // with UBX daughterboards
        return {name, "A:0 B:0", 131072, 1996, {200e6, 184.32e6},
                {10e6, 6e9}, {0, 31.5, 0.5}, {0, 31.5, 0.5}, 160e6};
    if (name == "n310")
        return {name, "A:0 A:1 B:0 B:1", 65536, 1996, {125e6, 122.88e6, 153.6e6},
                {10e6, 6e9}, {0, 65, 0.5}, {0, 75, 0.5}, 100e6};
    throw std::runtime_error("model must be b210, x310 or n310, not \"" + name + "\"");
}

}  // namespace ftnslp::usrp
