// Python bindings of the kernel. They check shapes, so that no call can read out of bounds.
#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>

#include "ftnslp/interpolate.hpp"
#include "ftnslp/precode.hpp"

namespace py = pybind11;
using namespace ftnslp;
using namespace pybind11::literals;

namespace {

template <typename T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

Taps to_taps(const Input<Complex>& taps) {
    require(taps.ndim() == 3 && taps.size() > 0, "taps must have shape (users, antennas, taps)");
    return {taps.shape(0), taps.shape(1), taps.shape(2), {taps.data(), taps.data() + taps.size()}};
}

std::unique_ptr<Window> make_window(const Input<Complex>& taps, Index block, Index period,
                                    Index earlier, Index past, const Positions& received,
                                    const Positions& sent, const Eigen::VectorXd& softness,
                                    bool cross_energy, const Eigen::VectorXd& correlation,
                                    double loading, bool with_guess) {
    const Taps channel = to_taps(taps);
    const py::gil_scoped_release release;
    auto window = std::make_unique<Window>(
        channel, Geometry{block, period, earlier, past, received, sent, softness, cross_energy},
        EnergyModel{correlation, loading});
    if (window->level(0).usable && with_guess) window->resolvent(0);
    return window;
}

std::vector<Region> to_regions(const Vector& points, const Input<Complex>& directions,
                               const Input<std::uint8_t>& freedoms) {
    require(directions.size() == 2 * points.size() && freedoms.size() == 2 * points.size(),
            "each point needs two directions and two freedoms");
    std::vector<Region> regions;
    const Complex* direction = directions.data();
    const std::uint8_t* freedom = freedoms.data();
    for (Index p = 0; p < points.size(); ++p)
        regions.push_back({points[p],
                           {direction[2 * p], direction[2 * p + 1]},
                           {Freedom{freedom[2 * p]}, Freedom{freedom[2 * p + 1]}}});
    return regions;
}

Goal make_goal(const Vector& points, const Input<Complex>& directions,
               const Input<std::uint8_t>& freedoms, const Eigen::VectorXd& amplitudes,
               double energy_limit, double sample_limit, double restraint, int max_iterations,
               int sweeps) {
    return {to_regions(points, directions, freedoms), amplitudes, energy_limit, sample_limit,
            restraint, max_iterations, sweeps};
}

py::array soften(const Vector& points, const Input<Complex>& directions,
                 const Input<std::uint8_t>& freedoms, int bits,
                 const Input<std::complex<float>>& symbols) {
    require(bits >= 1 && bits <= 8, "labels must have 1 to 8 bits");
    py::array_t<float> result({symbols.size(), py::ssize_t{bits}});
    soft_bits(to_regions(points, directions, freedoms), bits, symbols.data(), symbols.size(),
              result.mutable_data());
    return result;
}

py::tuple run(const Window& window, const Goal& goal, Index blocks, const Input<Label>& labels,
              py::array_t<Complex, py::array::c_style> stream, Carry& carry) {
    const Geometry& geometry = window.geometry();
    require(blocks > 0 && goal.amplitudes.size() == window.users(), "goal and window disagree");
    require(labels.ndim() == 2 && labels.shape(1) == window.users() &&
                labels.shape(0) >= (blocks - 1) * geometry.block + geometry.received.size(),
            "labels must have shape (times, users) and cover every window");
    require(stream.ndim() == 2 && stream.shape(1) == window.antennas() &&
                stream.shape(0) == geometry.past + blocks * geometry.period,
            "the stream must have shape (past + blocks * period, antennas)");
    const Eigen::Map<const Eigen::Matrix<Label, Eigen::Dynamic, 1>> all(labels.data(),
                                                                        labels.size());
    require(all.minCoeff() >= 0 && all.maxCoeff() < static_cast<Index>(goal.regions.size()),
            "a label names no region");

    py::array_t<double> energy(blocks), seconds(blocks), misses({blocks, window.users()});
    py::array_t<int> iterations(blocks), level(blocks);
    py::array_t<bool> optimal(blocks);
    const Report report{energy.mutable_data(), iterations.mutable_data(), level.mutable_data(),
                        optimal.mutable_data(), seconds.mutable_data(), misses.mutable_data()};
    Complex* samples = stream.mutable_data();
    {
        const py::gil_scoped_release release;
        precode(window, goal, blocks, all.data(), samples, carry, report);
    }
    return py::make_tuple(energy, iterations, level, optimal, seconds, misses);
}

py::tuple nearest(const Vector& points, const Input<Complex>& symbols) {
    py::array_t<Label> labels(
        std::vector<py::ssize_t>(symbols.shape(), symbols.shape() + symbols.ndim()));
    const Complex* in = symbols.data();
    const Index count = symbols.size();
    Label* out = labels.mutable_data();
    double distance = 0;
    {
        const py::gil_scoped_release release;
        distance = nearest_points(points, in, count, out);
    }
    return py::make_tuple(labels, distance);
}

py::array filter_at(const Input<float>& weights, Index before,
                    const Input<std::complex<float>>& signals, const Input<double>& times) {
    require(weights.ndim() == 3 && weights.shape(0) > 0 && weights.shape(2) == 2 &&
                weights.shape(1) % FilterBank::tap_multiple == 0,
            "weights must have shape (phases, a multiple of 8, 2)");
    require(signals.ndim() == 2, "signals must have shape (streams, samples)");
    const FilterBank bank{weights.data(), weights.shape(0), weights.shape(1), before};
    const Index streams = signals.shape(0), length = signals.shape(1), count = times.size();
    py::array_t<std::complex<float>> result({streams, count});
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

bool has_avx2() {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

}  // namespace

PYBIND11_MODULE(FTNSLP_MODULE, module) {
    // module_local lets the builds for several instruction sets live in one process.
    py::class_<Window>(module, "Window", py::module_local())
        .def(py::init(&make_window), "taps"_a, "block"_a, "period"_a, "earlier"_a, "past"_a,
             "received"_a, "sent"_a, "softness"_a, "cross_energy"_a, "correlation"_a, "loading"_a,
             "with_guess"_a)
        .def("run", &run, "goal"_a, "blocks"_a, "labels"_a, "stream"_a.noconvert(), "carry"_a);
    py::class_<Goal>(module, "Goal", py::module_local())
        .def(py::init(&make_goal), "points"_a, "directions"_a, "freedoms"_a, "amplitudes"_a,
             "energy_limit"_a, "sample_limit"_a, "restraint"_a, "max_iterations"_a, "sweeps"_a);
    py::class_<Carry>(module, "Carry", py::module_local()).def(py::init<>());
    module.def(
        "channel_matrix",
        [](const Input<Complex>& taps, const Positions& received, const Positions& sent) {
            return channel_matrix(to_taps(taps), received, sent);
        },
        "taps"_a, "received"_a, "sent"_a);
    module.def("nearest_points", &nearest, "points"_a, "symbols"_a);
    module.def("soft_bits", &soften, "points"_a, "directions"_a, "freedoms"_a, "bits"_a,
               "symbols"_a);
    module.def("interpolate", &filter_at, "weights"_a, "before"_a, "signals"_a, "times"_a);
    module.def("has_avx2", &has_avx2);
}
