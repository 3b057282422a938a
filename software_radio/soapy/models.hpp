// What tells one SoapySDR radio from another.
#pragma once

#include <SoapySDR/Types.hpp>
#include <stdexcept>
#include <string>

namespace ftnslp::soapy {

struct Model {
    std::string name;
    size_t transmit_channels;
    bool shifts;  // whether it has a digital mixer after its oscillator
    SoapySDR::Range frequencies, gains;
    SoapySDR::RangeList rates;
};

inline Model model_named(const std::string& name) {
    if (name == "rtlsdr")
        return {name, 0, false, {24e6, 1764e6}, {0, 49.6}, {{225001, 300e3}, {900001, 3.2e6}}};
    if (name == "pluto")  // with none of its decimating filters loaded
        return {name, 0, false, {325e6, 3.8e9}, {0, 73}, {{2083334, 61.44e6}}};
    if (name == "lime") return {name, 2, true, {100e3, 3.8e9}, {0, 64}, {{100e3, 61.44e6}}};
    throw std::runtime_error("model must be rtlsdr, pluto or lime, not \"" + name + "\"");
}

}  // namespace ftnslp::soapy
