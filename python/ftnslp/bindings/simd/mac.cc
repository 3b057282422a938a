// Python bindings of the channel predictor.
#include "../arrays.hpp"
#include "ftnslp/mac/channel_predictor.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

ChannelPredictor make_predictor(Index antennas, Index window) {
    require(antennas > 0 && window > 1, "a channel needs antennas and taps");
    return {antennas, window};
}

py::tuple align(ChannelPredictor& predictor, const Input<Sample>& taps, double noise, double time) {
    require(taps.size() == predictor.size() && noise > 0 && std::isfinite(time), "not a sounding");
    const auto fit = predictor.align(taps.data(), noise, time);
    return py::make_tuple(fit.gain, fit.mismatch, fit.expected);
}

double predict(const ChannelPredictor& predictor, double time,
               py::array_t<Sample, py::array::c_style> taps) {
    require(taps.size() == predictor.size() && predictor.soundings() > 0, "nothing to predict from");
    return predictor.predict(time, taps.mutable_data());
}

}  // namespace

void bind_mac(py::module_ module) {
    py::class_<ChannelPredictor>(module, "ChannelPredictor", py::module_local())
        .def(py::init(&make_predictor), "antennas"_a, "window"_a)
        .def_property_readonly("soundings", &ChannelPredictor::soundings)
        .def_property_readonly("doppler", &ChannelPredictor::doppler)
        .def_property_readonly("profile",
                               [](const ChannelPredictor& self) {
                                   return py::array_t<double>(self.profile().size(),
                                                              self.profile().data());
                               })
        .def("align", &align, "taps"_a, "noise"_a, "time"_a)
        .def("accept", &ChannelPredictor::accept, "whole"_a)
        .def("rescale", &ChannelPredictor::rescale, "power"_a)
        .def("clear", &ChannelPredictor::clear)
        .def("predict", &predict, "time"_a, "taps"_a.noconvert())
        .def("expect", &ChannelPredictor::expect, "time"_a);
}
