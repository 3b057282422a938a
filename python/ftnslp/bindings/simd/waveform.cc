// Python bindings of filters.
#include "../arrays.hpp"
#include "ftnslp/waveform/filter_bank.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

Signal to_signal(const Input<Sample>& samples) {
    require(samples.size() < 1 << 30, "a signal must have under 2^30 samples");
    return {samples.data(), samples.size()};
}

FilterBank make_bank(const Input<float>& weights, Index before) {
    require(weights.ndim() == 2 && weights.size() > 0 && weights.size() < 1 << 28 && before >= 0 &&
                before < weights.shape(1),
            "weights must have shape (phases, taps), with `before` among the taps");
    return {weights.data(), weights.shape(0), weights.shape(1), before};
}

py::array filter_along(const FilterBank& bank, const Input<Sample>& signals, double start,
                       double step, Index count) {
    require(signals.ndim() == 2 && count >= 0 && step > 0,
            "signals must have shape (streams, samples), and times must rise");
    const Index streams = signals.shape(0), length = signals.shape(1);
    const Sample* in = to_signal(signals).samples;
    py::array_t<Sample> result({streams, count});
    Sample* out = result.mutable_data();
    {
        const py::gil_scoped_release release;
        for (Index s = 0; s < streams; ++s)
            bank.along({in + s * length, length}, start, step, count, out + s * count);
    }
    return result;
}

}  // namespace

void bind_waveform(py::module_ module) {
    py::class_<FilterBank>(module, "FilterBank", py::module_local())
        .def(py::init(&make_bank), "weights"_a, "before"_a)
        .def("along", &filter_along, "signals"_a, "start"_a, "step"_a, "count"_a);
}
