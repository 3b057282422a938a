// Python bindings of a transmitter's work on a frame.
#include "../arrays.hpp"
#include "ftnslp/phy/slots.hpp"
#include "ftnslp/waveform/samples.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

using Writable = py::array_t<Sample, py::array::c_style>;

Slots make_slots(Index size, Index guard, Index blocks, Index lead_in, Index tail, Index spacing) {
    require(size > 0 && spacing > 1 && std::min({guard, blocks, lead_in, tail}) >= 0,
            "no part of a frame can be negative");
    return {size, guard, blocks, lead_in, tail, spacing};
}

// Writes one user's row of `labels`.
void fill(const Slots& slots, const Input<std::uint8_t>& bytes, Index head, int head_bits, int bits,
          Label first, const Input<Label>& pilots, Label absent,
          py::array_t<Label, py::array::c_style> labels) {
    require(std::min(bits, head_bits) >= 1 && std::max(bits, head_bits) <= 8,
            "labels must have 1 to 8 bits");
    require(pilots.size() >= slots.pilots() && labels.size() == slots.blocks * slots.size,
            "the pilots or the labels do not fit the slots");
    fill_slots(slots, {bytes.data(), bytes.size(), head, head_bits, bits, first}, pilots.data(),
               absent, labels.mutable_data());
}

double to_peak(Writable samples, double peak) {
    Sample* data = samples.mutable_data();
    const Index count = samples.size();
    const py::gil_scoped_release release;
    return scale_to_peak(data, count, peak);
}

}  // namespace

void bind_phy_transmit(py::module_ module) {
    py::class_<Slots>(module, "Slots", py::module_local())
        .def(py::init(&make_slots), "size"_a, "guard"_a, "blocks"_a, "lead_in"_a, "tail"_a,
             "spacing"_a)
        .def_readonly("size", &Slots::size)
        .def_readonly("guard", &Slots::guard)
        .def_readonly("blocks", &Slots::blocks)
        .def_property_readonly("pilots", &Slots::pilots)
        .def_property_readonly("data", &Slots::data)
        .def("fill", &fill, "bytes"_a, "head"_a, "head_bits"_a, "bits"_a, "first"_a, "pilots"_a,
             "absent"_a, "labels"_a.noconvert());
    module.def("scale_to_peak", &to_peak, "samples"_a.noconvert(), "peak"_a);
}
