// Python bindings of a transmitter's work on a frame.
#include "data_format.hpp"
#include "ftnslp/phy/modulator.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

Slots make_slots(Index size, Index guard, Index blocks, Index lead_in, Index tail, Index spacing) {
    require(size > 0 && spacing > 1 && std::min({guard, blocks, lead_in, tail}) >= 0,
            "no part of a frame can be negative");
    return {size, guard, blocks, lead_in, tail, spacing};
}

// One user's part of a frame. It holds the arrays that its fields point into.
struct UserData {
    UserData(const OwnedDataFormat& data_format, std::string_view header, std::uint32_t sequence,
             std::vector<Input<Byte>> payloads, bool encoded, const Input<Label>& pilot_labels,
             Label first_label)
        : format(data_format),
          field{{header.begin(), header.end()}, {}, encoded},
          arrays(std::move(payloads)),
          pilots(pilot_labels),
          first(first_label) {
        require(arrays.empty() || !header.empty(), "packets need a header");
        for (const Input<Byte>& rows : arrays) {
            require(rows.ndim() == 2, "payloads must have shape (packets, bytes)");
            field.runs.push_back({sequence, rows.shape(0), rows.shape(1), rows.data()});
            sequence += static_cast<std::uint32_t>(rows.shape(0));
        }
    }

    const OwnedDataFormat& format;
    DataField field;
    std::vector<Input<Byte>> arrays;
    Input<Label> pilots;
    Label first;
};

py::array encode_frame(const Slots& slots, const std::vector<const UserData*>& users,
                       Label absent) {
    std::vector<DataFormat> formats;
    for (const UserData* user : users) {
        require(user && user->pilots.size() >= slots.pilots(), "each user needs its pilots");
        formats.push_back(user->format.view(slots.data()));
        require(user->field.size(user->format.code) <= formats.back().capacity(slots.data()),
                "the packets do not fit the frame");
    }
    const Index count = users.size(), size = slots.blocks * slots.size;
    Buffer<Label> labels(count * size);
    unlocked<InParallel>([&] {
        for (Index k = 0; k < count; ++k)
            encode_field(slots, formats[k], users[k]->field,
                         {users[k]->pilots.data(), absent, users[k]->first},
                         labels.data() + k * size);
    });
    return to_array(std::move(labels), {count, size});
}

py::array empty_frame(Index antennas, Index length) {
    require(antennas > 0 && length > 0, "a frame needs antennas and samples");
    return to_array(Buffer<Sample>(antennas * length), {antennas, length});
}

// A frame that is ready for the antennas. It is made on any thread, and written on another.
class Waveforms {
public:
    Waveforms(const FilterBank& pulse, const Input<Sample>& frame, double start, double step,
              Index samples, double peak)
        : frame_(checked(frame, step, samples)), shaping_{pulse,          frame.data(),
                                                          frame.shape(0), frame.shape(1),
                                                          start,          step,
                                                          samples} {
        const double found = unlocked<InParallel>([&] { return waveform_peak(shaping_); });
        gain_ = found > 0 ? static_cast<float>(peak / found * (1 - 1e-6)) : 1;
    }

    Index antennas() const { return shaping_.antennas; }
    Index samples() const { return shaping_.samples; }
    float gain() const { return gain_; }

    void write(const py::iterable& outputs, Index first, Index count, Index threads) const {
        require(first >= 0 && count >= 0 && first + count <= samples(), "no such samples");
        const std::vector<Sample*> rows = writable_rows(outputs, count);
        require(static_cast<Index>(rows.size()) == antennas(), "each antenna needs an output");
        const InParallel parallel;
        modulate(shaping_, gain_, first, count, rows.data(), threads);
    }

private:
    static const Input<Sample>& checked(const Input<Sample>& frame, double step, Index samples) {
        require(frame.ndim() == 2 && frame.size() < 1 << 30 && step > 0 && samples >= 0,
                "a frame must have shape (antennas, samples), and times must rise");
        return frame;
    }

    Input<Sample> frame_;
    Shaping shaping_;
    float gain_;
};

}  // namespace

void bind_phy_transmit(py::module_ module) {
    py::class_<Slots>(module, "Slots", py::module_local())
        .def(py::init(&make_slots), "size"_a, "guard"_a, "blocks"_a, "lead_in"_a, "tail"_a,
             "spacing"_a)
        .def_readonly("size", &Slots::size)
        .def_readonly("guard", &Slots::guard)
        .def_readonly("blocks", &Slots::blocks)
        .def_property_readonly("pilots", &Slots::pilots)
        .def_property_readonly("data", &Slots::data);
    py::class_<UserData>(module, "UserData", py::module_local())
        .def(py::init<const OwnedDataFormat&, std::string_view, std::uint32_t,
                      std::vector<Input<Byte>>, bool, const Input<Label>&, Label>(),
             "format"_a, "header"_a, "sequence"_a, "payloads"_a, "encoded"_a, "pilots"_a,
             "first_label"_a, py::keep_alive<1, 2>());
    py::class_<Waveforms>(module, "Waveforms", py::module_local())
        .def(py::init<const FilterBank&, const Input<Sample>&, double, double, Index, double>(),
             "pulse"_a, "frame"_a, "start"_a, "step"_a, "samples"_a, "peak"_a,
             py::keep_alive<1, 2>())
        .def_property_readonly("antennas", &Waveforms::antennas)
        .def_property_readonly("samples", &Waveforms::samples)
        .def_property_readonly("gain", &Waveforms::gain)
        .def("write", &Waveforms::write, "outputs"_a, "first"_a, "count"_a, "threads"_a = 1);
    module.def("encode", &encode_frame, "slots"_a, "users"_a, "absent"_a);
    module.def("empty_frame", &empty_frame, "antennas"_a, "length"_a);
}
