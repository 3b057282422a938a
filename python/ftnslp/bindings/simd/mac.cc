// Python bindings of the channel predictor, the users' costs, and cutting a stream into payloads.
#include "../arrays.hpp"
#include "ftnslp/mac/channel_predictor.hpp"
#include "ftnslp/mac/segments.hpp"
#include "ftnslp/mac/user_costs.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

ChannelPredictor make_predictor(Index antennas, Index window, bool aliased) {
    require(antennas > 0 && window > 1, "a channel needs antennas and taps");
    return {antennas, window, aliased};
}

// `taps` are those from `first` on, of which the others were not measured.
py::tuple align(ChannelPredictor& predictor, const Input<Complex>& taps, Index first, double scale,
                double noise, double time) {
    const Index window = predictor.profile().size(), antennas = predictor.size() / window;
    require(taps.ndim() == 2 && taps.shape(0) == antennas && first >= 0 &&
                first + taps.shape(1) <= window && noise > 0 && std::isfinite(time),
            "not a sounding");
    std::vector<Sample> whole(predictor.size());
    double energy = 0;
    for (Index at = 0; at < taps.size(); ++at) {
        const Complex tap = taps.data()[at] * scale;
        whole[at / taps.shape(1) * window + first + at % taps.shape(1)] = Sample(tap);
        energy += std::norm(tap);
    }
    const auto fit = unlocked([&] { return predictor.align(whole.data(), noise, time); });
    return py::make_tuple(energy, fit.gain, fit.mismatch, fit.expected);
}

py::array aligned(const Input<Sample>& soundings) {
    require(soundings.ndim() == 3 && soundings.shape(1) > 0 && soundings.shape(2) > 1,
            "soundings must have shape (times, antennas, taps)");
    std::vector<Sample> taps = to_vector(soundings);
    const Index antennas = soundings.shape(1), window = soundings.shape(2);
    unlocked([&] {
        Aligner aligner(antennas, window);
        for (std::size_t at = antennas * window; at < taps.size(); at += antennas * window)
            aligner.align(&taps[at], &taps[at - antennas * window]);
    });
    return to_array(std::move(taps), {soundings.shape(0), antennas, window});
}

void require_soundings(const std::vector<ChannelPredictor*>& predictors) {
    for (const ChannelPredictor* each : predictors)
        require(each && each->soundings() > 0 && each->size() == predictors[0]->size(),
                "nothing to predict from");
}

py::tuple outlook(const std::vector<ChannelPredictor*>& predictors, double time) {
    require_soundings(predictors);
    std::vector<double> gains, errors;
    unlocked([&] {
        for (const ChannelPredictor* each : predictors) {
            std::vector<Sample> taps(each->size());
            errors.push_back(each->predict(time, taps.data()));
            double energy = 0;
            for (const Sample tap : taps) energy += std::norm(Complex(tap));
            gains.push_back(energy * each->profile().size() / each->size());
        }
    });
    return py::make_tuple(gains, errors);
}

py::array predict(const std::vector<ChannelPredictor*>& predictors,
                  const std::vector<double>& times, const std::vector<double>& scales, Index first,
                  Index end) {
    require(!predictors.empty() && scales.size() == predictors.size(),
            "each predictor needs a scale");
    require_soundings(predictors);
    const Index users = predictors.size(), count = times.size(),
                window = predictors[0]->profile().size();
    require(0 <= first && first <= end && end <= window, "there are no such taps");
    std::vector<Sample> taps(predictors[0]->size());
    std::vector<Complex> kept;
    unlocked([&] {
        for (Index at = 0; at < count * users; ++at) {
            predictors[at % users]->predict(times[at / users], taps.data());
            for (auto row = taps.begin(); row != taps.end(); row += window)
                for (Index tap = first; tap < end; ++tap)
                    kept.push_back(Complex(row[tap]) * scales[at % users]);
        }
    });
    return to_array(std::move(kept), {count, users, predictors[0]->size() / window, end - first});
}

py::array cut_payloads(std::string_view data, Index count,
                       const std::vector<std::tuple<std::uint64_t, std::uint64_t, Index>>& fields) {
    require(count > 0 && data.size() % count == 0, "the data must divide evenly");
    std::vector<Counter> counters;
    Index width = data.size() / count;
    for (const auto& [first, step, bytes] : fields) {
        require(bytes > 0 && bytes <= 8, "a field has 1 to 8 bytes");
        counters.push_back({first, step, bytes});
        width += bytes;
    }
    return to_array(cut_rows(bytes_of(data), count, data.size() / count, counters), {count, width});
}

py::list stretches_of(const Input<Byte>& rows, Index header_bytes) {
    require(rows.ndim() == 2 && header_bytes >= place_bytes && rows.shape(1) >= header_bytes,
            "each payload must start with its place");
    py::list found;
    for (const Stretch& each :
         find_stretches(rows.data(), rows.shape(0), rows.shape(1), header_bytes))
        found.append(py::make_tuple(each.first_row, each.end_row, each.start, each.end, each.last));
    return found;
}

void expect(const std::vector<ChannelPredictor*>& predictors, double time) {
    require_soundings(predictors);
    const Unlocked released;
    for (ChannelPredictor* each : predictors) each->expect(time);
}

UserCosts make_costs(const Input<Complex>& taps, const std::vector<double>& errors,
                     const std::vector<double>& frequencies) {
    require(taps.ndim() == 3 && taps.shape(0) == static_cast<Index>(errors.size()) &&
                !frequencies.empty(),
            "taps must have shape (users, antennas, taps), and each user needs an error");
    const Unlocked released;
    return {taps.data(), taps.shape(0), taps.shape(1), taps.shape(2), errors.data(), frequencies};
}

Index checked_user(const UserCosts& costs, Index user) {
    require(user >= 0 && user < costs.users(), "there is no such user");
    return user;
}

}  // namespace

void bind_mac(py::module_ module) {
    py::class_<ChannelPredictor>(module, "ChannelPredictor", py::module_local())
        .def(py::init(&make_predictor), "antennas"_a, "window"_a, "aliased"_a = false)
        .def_property_readonly("soundings", &ChannelPredictor::soundings)
        .def_property_readonly("doppler", &ChannelPredictor::doppler)
        .def("reach", &ChannelPredictor::reach, "outside"_a)
        .def("align", &align, "taps"_a, "first"_a, "scale"_a, "noise"_a, "time"_a)
        .def("accept", &ChannelPredictor::accept, "whole"_a, py::call_guard<Unlocked>())
        .def("rescale", &ChannelPredictor::rescale, "power"_a)
        .def("clear", &ChannelPredictor::clear);
    py::class_<UserCosts>(module, "UserCosts", py::module_local())
        .def(py::init(&make_costs), "taps"_a, "errors"_a, "frequencies"_a)
        .def("costs", &UserCosts::costs)
        .def(
            "without",
            [](const UserCosts& self, Index user) {
                return self.without(checked_user(self, user));
            },
            "user"_a)
        .def(
            "drop", [](UserCosts& self, Index user) { self.drop(checked_user(self, user)); },
            "user"_a);
    module.def("aligned", &aligned, "soundings"_a);
    module.def("predict", &predict, "predictors"_a, "times"_a, "scales"_a, "first"_a, "end"_a);
    module.def("outlook", &outlook, "predictors"_a, "time"_a);
    module.def("cut_payloads", &cut_payloads, "data"_a, "count"_a, "fields"_a);
    module.def("stretches", &stretches_of, "rows"_a, "header_bytes"_a);
    module.def("expect", &expect, "predictors"_a, "time"_a);
}
