// Python bindings of a receiver's work on a frame.
#include <pybind11/stl.h>

#include "../arrays.hpp"
#include "ftnslp/phy/training.hpp"
#include "ftnslp/phy/preamble.hpp"
#include "ftnslp/phy/tracking.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

// A stream through a matched filter. Starts are in samples, and all else is in symbols.
struct Stream {
    History history;
    const FilterBank* filter = nullptr;
    double ratio = 1, margin = 0;  // the margin is the room around a frame

    // The carrier offset comes out before the filter, whose band edge the signal uses.
    Excerpt frame(double start, double cycles, double length) {
        require(filter && std::isfinite(start + cycles + length), "the stream has no such frame");
        return history.turned(start, margin * ratio, (length + margin) * ratio, -cycles / ratio);
    }
};

void set_filter(Stream& stream, const FilterBank& filter, double ratio, double margin) {
    require(ratio > 0 && margin >= 0, "the ratio must be positive");
    stream.filter = &filter, stream.ratio = ratio, stream.margin = margin;
}

// None, or the first preamble's place among `count` symbols from `start`, and its carrier offset.
py::object search(const Stream& stream, double start, Index count, Index period,
                  const std::vector<double>& signs, double threshold) {
    require(stream.filter && count > 0 && period > 1 && signs.size() > 1, "nothing to search for");
    const Excerpt all = stream.history.raw(start);
    std::vector<Sample> symbols(count);
    stream.filter->along(all.signal, all.origin, stream.ratio, count, symbols.data());
    const auto found = find_preamble(symbols.data(), count, period, signs, threshold);
    return found ? py::object(py::make_tuple(found->start, found->cycles)) : py::none();
}

py::array symbols_of(Stream& stream, double start, double cycles, Index count) {
    py::array_t<Sample> symbols(count);
    const Excerpt frame = stream.frame(start, cycles, count);
    stream.filter->along(frame.signal, frame.origin, stream.ratio, count, symbols.mutable_data());
    return symbols;
}

// None if the periods are less alike than `likeness`. Else the carrier offset, the sounding, the
// taps, their noise, and the SIGNAL field's soft bits.
py::object training(Stream& stream, TrainingReader& reader, double start, double cycles,
                   double likeness, float soft_scale) {
    const TrainingFormat& format = reader.format();
    const double length = format.signal_start + format.signal_period;
    py::array_t<Sample> sounding({format.periods, reader.period()});
    Excerpt frame = stream.frame(start, cycles, length);
    stream.filter->along(frame.signal, frame.origin + format.sounding_start * stream.ratio,
                         stream.ratio, sounding.size(), sounding.mutable_data());
    const auto repetition = reader.compare(sounding.data());
    if (!(repetition.likeness >= likeness)) return py::none();
    cycles += repetition.cycles;
    frame = stream.frame(start, cycles, length);
    reader.sample(*stream.filter, frame, stream.ratio, sounding.mutable_data());
    py::array_t<Sample> taps({format.antennas, format.window});
    const double noise = reader.estimate(sounding.data(), taps.mutable_data());
    py::array_t<std::uint8_t> soft(2 * format.bins.size());
    reader.signal_field(taps.data(), soft_scale, soft.mutable_data());
    return py::make_tuple(cycles, sounding, taps, noise, soft);
}

// None, or the candidate that matched, its data symbols, the drift, the EVM, and `sure_until`.
// Symbol 0 is looked for over `span` from `earliest`.
py::object payload(Stream& stream, double start, double cycles, double length, double earliest,
                   Index span, const std::vector<Slots>& candidates, const Input<Sample>& pilots) {
    for (const Slots& slots : candidates)
        require(slots.pilots() > 1 && slots.pilots() <= pilots.size() && span > 0,
                "each candidate needs pilots, and no more than there are");
    const Excerpt frame = stream.frame(start, cycles, length);
    const Reception reception{*stream.filter, frame.signal, frame.origin + earliest * stream.ratio,
                              stream.ratio};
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
    return py::make_tuple(match->candidate, symbols, track.drift, track.evm,
                          earliest + track.sure_until);
}

TrainingReader make_reader(Index precursors, Index periods, Index sounding_start, Index signal_start,
                          Index signal_period, const Input<Sample>& inverse,
                          const Input<Index>& bins, const Input<Sample>& phases) {
    require(phases.ndim() == 2 && phases.size() > 0 && phases.shape(1) == bins.size() &&
                inverse.size() > 0 && inverse.size() % phases.shape(0) == 0 && periods > 1,
            "the sounding and the SIGNAL field disagree");
    for (const Index bin : to_vector(bins))
        require(bin >= 0 && bin < signal_period, "a tone lies outside the SIGNAL field");
    return TrainingReader({phases.shape(0), inverse.size() / phases.shape(0), precursors, periods,
                          sounding_start, signal_start, signal_period, to_vector(inverse),
                          to_vector(bins), to_vector(phases)});
}

const Sample* checked_sounding(const TrainingReader& reader, const Input<Sample>& sounding) {
    require(sounding.size() == reader.format().periods * reader.period(), "not a whole sounding");
    return sounding.data();
}

py::tuple estimate(TrainingReader& reader, const Input<Sample>& sounding) {
    py::array_t<Sample> taps({reader.format().antennas, reader.format().window});
    const double noise = reader.estimate(checked_sounding(reader, sounding), taps.mutable_data());
    return py::make_tuple(taps, noise);
}

}  // namespace

void bind_phy_receive(py::module_ module) {
    py::class_<Stream>(module, "Stream", py::module_local())
        .def(py::init<>())
        .def_readonly_static("SETTLING", &History::settling)
        .def_property_readonly("end", [](const Stream& self) { return self.history.end(); })
        .def("set_filter", &set_filter, py::keep_alive<1, 2>())
        .def("append",
             [](Stream& self, const Input<Sample>& samples) {
                 self.history.append(samples.data(), samples.size());
             })
        .def("forget", [](Stream& self, Index before) { self.history.forget(before); })
        .def("search", &search)
        .def("symbols", &symbols_of)
        .def("training", &training)
        .def("payload", &payload);
    py::class_<TrainingReader>(module, "TrainingReader", py::module_local())
        .def(py::init(&make_reader))
        .def("estimate", &estimate)
        .def("offset", [](const TrainingReader& self, const Input<Sample>& sounding) {
            return self.compare(checked_sounding(self, sounding)).cycles;
        });
}
