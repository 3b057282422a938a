// Python bindings of a simulated receiver's front end.
#include "ftnslp/channels/front_end.hpp"

#include "../arrays.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

py::array through_front_end(FrontEnd& front_end, const Input<Sample>& samples, double cycles,
                            float jitter, float deviation, float gain, Sample image, bool swap_iq,
                            Sample dc, float levels) {
    py::array_t<Sample> result(samples.size());
    Sample* const out = result.mutable_data();
    unlocked([&] {
        front_end.apply({cycles, jitter, deviation, gain, image, swap_iq, dc, levels},
                        samples.data(), samples.size(), out);
    });
    return result;
}

}  // namespace

void bind_front_end(py::module_ module) {
    py::class_<FrontEnd>(module, "FrontEnd", py::module_local())
        .def(py::init<std::uint64_t, double, double>(), "seed"_a, "phase"_a, "pole"_a)
        .def("apply", &through_front_end, "samples"_a, "cycles"_a, "jitter"_a, "deviation"_a,
             "gain"_a, "image"_a, "swap_iq"_a, "dc"_a, "levels"_a);
}
