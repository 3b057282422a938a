// Python bindings of a receiver's work on a frame.
#include "data_format.hpp"
#include "ftnslp/phy/sample_stream.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

void set_filter(SampleStream& stream, const FilterBank& filter, double ratio, double margin) {
    require(ratio > 0 && margin >= 0, "the ratio must be positive");
    stream.set_filter(filter, ratio, margin);
}

void require_frame(const SampleStream& stream, double start, double cycles, double length) {
    require(stream.has_filter() && std::isfinite(start + cycles + length) && length >= 0,
            "the stream has no such frame");
}

void append(SampleStream& stream, const Input<Sample>& samples) {
    unlocked([&] { stream.history().append(samples.data(), samples.size()); });
}

py::object search(const SampleStream& stream, double start, Index count, Index period,
                  const std::vector<double>& signs, double threshold) {
    require_frame(stream, start, 0, count);
    require(period > 1 && signs.size() > 1, "nothing to search for");
    const auto found =
        unlocked([&] { return stream.search(start, count, period, signs, threshold); });
    return found ? py::object(py::make_tuple(found->start, found->cycles)) : py::none();
}

py::array symbols_of(SampleStream& stream, double start, double cycles, Index count) {
    require_frame(stream, start, cycles, count);
    return to_array(unlocked([&] { return stream.symbols(start, cycles, count); }), {count});
}

py::object training(SampleStream& stream, TrainingReader& reader, double start, double cycles,
                    double likeness) {
    require_frame(stream, start, cycles, 0);
    auto heard = unlocked([&] { return stream.training(reader, start, cycles, likeness); });
    if (!heard) return py::none();
    const TrainingFormat& format = reader.format();
    return py::make_tuple(heard->cycles,
                          to_array(std::move(heard->sounding), {format.periods, reader.period()}),
                          to_array(std::move(heard->taps), {format.antennas, format.window}),
                          heard->noise);
}

py::object data_of(SampleStream& stream, double start, double cycles, double length,
                   double earliest, Index span, const std::vector<Slots>& candidates,
                   const Input<Sample>& pilots) {
    require_frame(stream, start, cycles, length);
    for (const Slots& slots : candidates)
        require(slots.pilots() > 1 && slots.pilots() <= pilots.size() && span > 0,
                "each candidate needs pilots, and no more than there are");
    auto heard = unlocked([&] {
        return stream.data(start, cycles, length, earliest, span, candidates, pilots.data());
    });
    if (!heard) return py::none();
    const Index count = heard->symbols.size(), pilot_count = heard->track.pilot_errors.size();
    return py::make_tuple(heard->candidate, to_array(std::move(heard->symbols), {count}),
                          heard->track.drift, heard->track.cycles, heard->track.evm,
                          heard->track.sure_until,
                          to_array(std::move(heard->track.pilot_errors), {pilot_count}));
}

py::object header_of(const OwnedDataFormat& format, const Input<Sample>& symbols, Index size) {
    require(size > 0, "a header needs bytes");
    const DataFormat view = format.view(symbols.size());
    return to_object(unlocked([&] {
        return decode_header(view, {symbols.data(), symbols.size()}, size);
    }));
}

py::list packets_of(const OwnedDataFormat& format, const Input<Sample>& symbols,
                    std::uint8_t header_size, std::uint16_t packets) {
    const DataFormat view = format.view(symbols.size());
    return to_list(unlocked([&] {
        const SoftPackets found =
            demap_packets(view, {symbols.data(), symbols.size()}, header_size, packets);
        return decode_packets(format.code, found.soft.data(), found.sizes);
    }));
}

py::tuple soft_packets_of(const OwnedDataFormat& format, const Input<Sample>& symbols,
                          std::uint8_t header_size, std::uint16_t packets) {
    const DataFormat view = format.view(symbols.size());
    SoftPackets found = unlocked([&] {
        return demap_packets(view, {symbols.data(), symbols.size()}, header_size, packets);
    });
    const Index bits = found.soft.size();
    return py::make_tuple(to_array(std::move(found.soft), {bits}), found.sizes);
}

TrainingReader make_reader(Index antennas, Index precursors, Index periods, Index sounding_start,
                           Index signal_start, Index signal_period, Index signal_copies,
                           const Input<Sample>& inverse, const Input<Sample>& tone_weights) {
    require(antennas > 0 && inverse.size() > 0 && inverse.size() % antennas == 0 && periods > 1 &&
                signal_period > 0 && signal_copies > 0,
            "the sounding and the SIGNAL field need samples");
    require(tone_weights.size() > inverse.size(), "the preamble needs weights too");
    return TrainingReader({antennas, inverse.size() / antennas, precursors, periods, sounding_start,
                           signal_start, signal_period, signal_copies, to_vector(inverse),
                           to_vector(tone_weights)});
}

py::array signal_field(TrainingReader& reader, const Input<Sample>& taps, const Input<Index>& bins,
                       const Input<Sample>& phases) {
    const TrainingFormat& format = reader.format();
    require(taps.size() == reader.period() && bins.ndim() == 2 &&
                bins.shape(0) <= format.signal_copies &&
                phases.size() == format.antennas * bins.size(),
            "bins must have shape (copies, tones), and phases (copies, antennas, tones)");
    for (const Index bin : to_vector(bins))
        require(bin >= 0 && bin < format.signal_period, "a tone lies outside the SIGNAL field");
    const SignalTones tones{bins.shape(0), bins.shape(1), bins.data(), phases.data()};
    return to_array(reader.signal_field(taps.data(), tones), {2 * tones.count});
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
    py::class_<SampleStream>(module, "SampleStream", py::module_local())
        .def(py::init<>())
        .def_readonly_static("SETTLING", &History::settling)
        .def_property_readonly("end", [](SampleStream& self) { return self.history().end(); })
        .def_property_readonly("image", [](SampleStream& self) { return self.history().image; })
        .def(
            "mirror", [](SampleStream& self, bool on) { self.history().mirrored = on; }, "on"_a)
        .def("set_filter", &set_filter, "filter"_a, "ratio"_a, "margin"_a, py::keep_alive<1, 2>())
        .def("append", &append, "samples"_a)
        .def(
            "forget", [](SampleStream& self, Index before) { self.history().forget(before); },
            "before"_a)
        .def("search", &search, "start"_a, "count"_a, "period"_a, "signs"_a, "threshold"_a)
        .def("symbols", &symbols_of, "start"_a, "cycles"_a, "count"_a)
        .def("training", &training, "reader"_a, "start"_a, "cycles"_a, "likeness"_a)
        .def("data", &data_of, "start"_a, "cycles"_a, "length"_a, "earliest"_a, "span"_a,
             "candidates"_a, "pilots"_a);
    py::class_<TrainingReader>(module, "TrainingReader", py::module_local())
        .def(py::init(&make_reader), "antennas"_a, "precursors"_a, "periods"_a, "sounding_start"_a,
             "signal_start"_a, "signal_period"_a, "signal_copies"_a, "inverse"_a, "tone_weights"_a)
        .def("signal_field", &signal_field, "taps"_a, "bins"_a, "phases"_a)
        .def("estimate", &estimate, "sounding"_a)
        .def(
            "offset",
            [](const TrainingReader& self, const Input<Sample>& sounding) {
                return self.compare(checked_sounding(self, sounding)).cycles;
            },
            "sounding"_a);
    module.def("decode_header", &header_of, "format"_a, "symbols"_a, "size"_a);
    module.def("decode_packets", &packets_of, "format"_a, "symbols"_a, "header_size"_a,
               "packets"_a);
    module.def("demap_packets", &soft_packets_of, "format"_a, "symbols"_a, "header_size"_a,
               "packets"_a);
}
