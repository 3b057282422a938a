// Python bindings of filters, and of the work on a frame.
#include <pybind11/stl.h>

#include "arrays.hpp"
#include "ftnslp/vector/preamble.hpp"
#include "ftnslp/vector/samples.hpp"
#include "ftnslp/vector/tracking.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

using Writable = py::array_t<Sample, py::array::c_style>;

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

Slots make_slots(Index size, Index guard, Index blocks, Index lead_in, Index tail, Index spacing) {
    require(size > 0 && spacing > 1 && std::min({guard, blocks, lead_in, tail}) >= 0,
            "no part of a frame can be negative");
    return {size, guard, blocks, lead_in, tail, spacing};
}

py::array labels_of(const Slots& slots, const Input<std::uint8_t>& bytes, int bits,
                    const Input<Label>& pilots, Label absent) {
    require(bits >= 1 && bits <= 8, "labels must have 1 to 8 bits");
    require(bytes.ndim() == 2 && pilots.ndim() == 2 && pilots.shape(0) == bytes.shape(0) &&
                pilots.shape(1) >= slots.pilots(),
            "each user needs bytes, and enough pilots");
    const Index users = bytes.shape(0), count = slots.blocks * slots.size;
    const Index byte_count = bytes.shape(1), pilot_count = pilots.shape(1);
    py::array_t<Label> labels({users, count});
    const std::uint8_t* in = bytes.data();
    const Label* known = pilots.data();
    Label* out = labels.mutable_data();
    {
        const py::gil_scoped_release release;
        for (Index k = 0; k < users; ++k)
            fill_slots(slots, in + k * byte_count, byte_count, bits, known + k * pilot_count,
                       absent, out + k * count);
    }
    return labels;
}

py::object preamble_in(const Input<Sample>& symbols, Index period, const Input<double>& signs,
                       double threshold) {
    require(period > 1 && signs.size() > 1, "a preamble needs periods");
    const auto found =
        find_preamble(symbols.data(), symbols.size(), period, to_vector(signs), threshold);
    return found ? py::object(py::make_tuple(found->start, found->cycles)) : py::none();
}

// None, or the candidate that matched, its data symbols, the drift, the EVM, and `sure_until`.
py::object payload_in(const FilterBank& bank, const Input<Sample>& samples, double origin,
                      double ratio, const std::vector<Slots>& candidates,
                      const Input<Sample>& pilots, Index span) {
    for (const Slots& slots : candidates)
        require(slots.pilots() > 1 && slots.pilots() <= pilots.size() && span > 0 && ratio > 0,
                "each candidate needs pilots, and no more than there are");
    const Reception reception{bank, to_signal(samples), origin, ratio};
    const Sample* known = pilots.data();
    const auto match = search_pilots(reception, candidates, known, span);
    if (!match) return py::none();
    const Slots& slots = candidates[match->candidate];
    py::array_t<Sample> symbols(slots.data());
    Sample* out = symbols.mutable_data();
    Track track{};
    {
        const py::gil_scoped_release release;
        track = demodulate(reception, slots, known, match->start, out);
    }
    return py::make_tuple(match->candidate, symbols, track.drift, track.evm, track.sure_until);
}

void copy_samples(const Input<Sample>& from, Writable to) {
    require(from.size() == to.size(), "the sizes differ");
    copy_usable(from.data(), from.size(), to.mutable_data());
}

py::array means(const Input<Sample>& samples, Index size) {
    require(size > 0, "the size must be positive");
    py::array_t<Complex> result(samples.size() / size);
    for (Index i = 0; i < result.size(); ++i)
        result.mutable_data()[i] = mean(samples.data() + i * size, size);
    return result;
}

py::array turned(const Input<Sample>& samples, Sample offset, double cycles) {
    py::array_t<Sample> result(samples.size());
    turn(samples.data(), samples.size(), offset, cycles, result.mutable_data());
    return result;
}

double to_peak(Writable samples, double peak) {
    Sample* data = samples.mutable_data();
    const Index count = samples.size();
    const py::gil_scoped_release release;
    return scale_to_peak(data, count, peak);
}

}  // namespace

void bind_frames(py::module_& module) {
    py::class_<FilterBank>(module, "FilterBank", py::module_local())
        .def(py::init(&make_bank), "weights"_a, "before"_a)
        .def("along", &filter_along, "signals"_a, "start"_a, "step"_a, "count"_a);
    py::class_<Slots>(module, "Slots", py::module_local())
        .def(py::init(&make_slots), "size"_a, "guard"_a, "blocks"_a, "lead_in"_a, "tail"_a,
             "spacing"_a)
        .def_readonly("size", &Slots::size)
        .def_readonly("guard", &Slots::guard)
        .def_readonly("blocks", &Slots::blocks)
        .def_property_readonly("pilots", &Slots::pilots)
        .def_property_readonly("data", &Slots::data)
        .def("labels", &labels_of, "bytes"_a, "bits"_a, "pilots"_a, "absent"_a);
    module.def("find_preamble", &preamble_in, "symbols"_a, "period"_a, "signs"_a, "threshold"_a);
    module.def("find_payload", &payload_in, "filter"_a, "samples"_a, "origin"_a, "ratio"_a,
               "candidates"_a, "pilots"_a, "span"_a);
    module.def("copy_usable", &copy_samples, "samples"_a, "to"_a.noconvert());
    module.def("means", &means, "samples"_a, "size"_a);
    module.def("turned", &turned, "samples"_a, "offset"_a, "cycles"_a);
    module.def("scale_to_peak", &to_peak, "samples"_a.noconvert(), "peak"_a);
}
