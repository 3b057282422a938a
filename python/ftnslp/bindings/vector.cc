// Python bindings of the single-precision kernel: decisions and filters.
#include "arrays.hpp"
#include "ftnslp/vector/decide.hpp"
#include "ftnslp/vector/interpolate.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

void bind_cyclic(py::module_& module);

namespace {

py::array soften(const Input<Complex>& points, const Input<Complex>& directions,
                 const Input<std::uint8_t>& freedoms, int bits, const Input<Sample>& symbols) {
    require(bits >= 1 && bits <= 8, "labels must have 1 to 8 bits");
    py::array_t<float> result({symbols.size(), py::ssize_t{bits}});
    soft_bits(to_regions(points, directions, freedoms), bits, symbols.data(), symbols.size(),
              result.mutable_data());
    return result;
}

py::tuple nearest(const Input<Complex>& points, const Input<Complex>& symbols) {
    py::array_t<Label> labels(
        std::vector<py::ssize_t>(symbols.shape(), symbols.shape() + symbols.ndim()));
    const std::vector<Complex> table = to_vector(points);
    const Complex* in = symbols.data();
    const Index count = symbols.size();
    Label* out = labels.mutable_data();
    double distance = 0;
    {
        const py::gil_scoped_release release;
        distance = nearest_points(table, in, count, out);
    }
    return py::make_tuple(labels, distance);
}

py::array filter_at(const Input<float>& weights, Index before, const Input<Sample>& signals,
                    const Input<double>& times) {
    require(weights.ndim() == 3 && weights.shape(0) > 0 && weights.shape(2) == 2 &&
                weights.shape(1) % FilterBank::tap_multiple == 0,
            "weights must have shape (phases, a multiple of 8, 2)");
    require(signals.ndim() == 2, "signals must have shape (streams, samples)");
    const FilterBank bank{weights.data(), weights.shape(0), weights.shape(1), before};
    const Index streams = signals.shape(0), length = signals.shape(1), count = times.size();
    py::array_t<Sample> result({streams, count});
    const auto* in = signals.data();
    const double* at = times.data();
    auto* out = result.mutable_data();
    {
        const py::gil_scoped_release release;
        for (Index s = 0; s < streams; ++s)
            interpolate(bank, in + s * length, length, at, count, out + s * count);
    }
    return result;
}

// The builds that this processor runs, the fastest last.
py::list instruction_sets() {
    py::list names;
    names.append("portable");
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return names;
    names.append("avx2");
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        names.append("avx512");
#endif
    return names;
}

}  // namespace

PYBIND11_MODULE(FTNSLP_MODULE, module) {
    module.def("nearest_points", &nearest, "points"_a, "symbols"_a);
    module.def("soft_bits", &soften, "points"_a, "directions"_a, "freedoms"_a, "bits"_a,
               "symbols"_a);
    module.def("interpolate", &filter_at, "weights"_a, "before"_a, "signals"_a, "times"_a);
    module.def("instruction_sets", &instruction_sets);
    bind_cyclic(module);
}
