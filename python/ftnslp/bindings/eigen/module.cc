// Python bindings of the kernels that use Eigen, in double precision.
#include <pybind11/eigen.h>

#include "../arrays.hpp"
#include "ftnslp/channels/sparse_fit.hpp"
#include "ftnslp/precoding/narrowband.hpp"
#include "ftnslp/precoding/zero_padded/precode.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

Taps to_taps(const Input<Complex>& taps) {
    require(taps.ndim() == 3 && taps.size() > 0, "taps must have shape (users, antennas, taps)");
    return {taps.shape(0), taps.shape(1), taps.shape(2), {taps.data(), taps.data() + taps.size()}};
}

std::unique_ptr<Window> make_window(const Input<Complex>& taps, Index block, Index period,
                                    Index earlier, Index past, const Positions& received,
                                    const Positions& sent, const Eigen::VectorXd& regularisation,
                                    bool cross_energy, const Eigen::VectorXd& correlation,
                                    double ridge, bool with_guess) {
    const Taps channel = to_taps(taps);
    const InParallel parallel;
    auto window = std::make_unique<Window>(
        channel,
        Geometry{block, period, earlier, past, received, sent, regularisation, cross_energy},
        EnergyModel{correlation, ridge});
    if (window->level(0).usable && with_guess) window->resolvent(0);
    return window;
}

Goal make_goal(const Input<Complex>& points, const Input<Complex>& directions,
               const Input<std::uint8_t>& freedoms, const Eigen::VectorXd& amplitudes,
               double energy_limit, double sample_limit, double restraint, int max_iterations,
               int guess_iterations) {
    return {to_regions(points, directions, freedoms),
            amplitudes,
            energy_limit,
            sample_limit,
            restraint,
            max_iterations,
            guess_iterations};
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
    const Report report{energy.mutable_data(),  iterations.mutable_data(), level.mutable_data(),
                        optimal.mutable_data(), seconds.mutable_data(),    misses.mutable_data()};
    Complex* samples = stream.mutable_data();
    {
        const InParallel parallel;
        precode(window, goal, blocks, all.data(), samples, carry, report);
    }
    return py::make_tuple(energy, iterations, level, optimal, seconds, misses);
}

template <typename T>
bool all_below(const Input<T>& values, Index end) {
    return std::all_of(values.data(), values.data() + values.size(),
                       [end](T value) { return value >= 0 && value < end; });
}

Index narrowband(const Input<Complex>& points, const Input<Complex>& directions,
                 const Input<std::uint8_t>& freedoms, const Input<Complex>& channels,
                 const Input<Label>& labels, const Input<std::int64_t>& channel_of,
                 const Input<std::int64_t>& label_of, const Input<double>& regularisation,
                 Output<Complex> samples, Index threads) {
    require(channels.ndim() == 3 && labels.ndim() == 3 && samples.ndim() == 3 &&
                channels.size() > 0 && channels.shape(1) == labels.shape(1) &&
                channels.shape(2) == samples.shape(1) && labels.shape(2) == samples.shape(2),
            "the channels, the labels and the samples disagree");
    const Index jobs = samples.shape(0);
    require(channel_of.size() == jobs && label_of.size() == jobs && regularisation.size() == jobs &&
                all_below(channel_of, channels.shape(0)) && all_below(label_of, labels.shape(0)),
            "each job needs a channel, labels and a regularisation");
    require(all_below(labels, points.size()), "a label names no region");
    const std::vector<Region> regions = to_regions(points, directions, freedoms);
    const NarrowbandBatch batch{jobs,
                                channels.shape(1),
                                channels.shape(2),
                                labels.shape(2),
                                channels.data(),
                                labels.data(),
                                channel_of.data(),
                                label_of.data(),
                                regularisation.data(),
                                samples.mutable_data()};
    return unlocked([&] { return precode_narrowband(regions, batch, threads); });
}

template <typename Scalar, typename Array = typename SparseRound<Scalar>::Array>
auto sparse_round(const Eigen::Ref<const Array>& shapes, const Eigen::Ref<const Array>& data,
                  const Eigen::VectorXd& profile, double variance) {
    require(data.cols() == shapes.cols() && profile.size() == shapes.rows() && variance > 0,
            "the shapes, the data and the profile disagree");
    SparseRound<Scalar> round(shapes, data, profile, variance);
    return std::tuple(std::move(round.gains), round.determined.sum(), std::move(round.evidence));
}

}  // namespace

PYBIND11_MODULE(FTNSLP_MODULE, root) {
    root.def("parallel_seconds", &ParallelTimer::seconds);
    py::module_ module = root.def_submodule("zero_padded");
    // module_local lets the builds for several instruction sets live in one process.
    py::class_<Window>(module, "Window", py::module_local())
        .def(py::init(&make_window), "taps"_a, "block"_a, "period"_a, "earlier"_a, "past"_a,
             "received"_a, "sent"_a, "regularisation"_a, "cross_energy"_a, "correlation"_a,
             "ridge"_a, "with_guess"_a)
        .def("run", &run, "goal"_a, "blocks"_a, "labels"_a, "stream"_a.noconvert(), "carry"_a);
    py::class_<Goal>(module, "Goal", py::module_local())
        .def(py::init(&make_goal), "points"_a, "directions"_a, "freedoms"_a, "amplitudes"_a,
             "energy_limit"_a, "sample_limit"_a, "restraint"_a, "max_iterations"_a,
             "guess_iterations"_a);
    py::class_<Carry>(module, "Carry", py::module_local()).def(py::init<>());
    module.def(
        "channel_matrix",
        [](const Input<Complex>& taps, const Positions& received, const Positions& sent) {
            return channel_matrix(to_taps(taps), received, sent);
        },
        "taps"_a, "received"_a, "sent"_a);

    module = root.def_submodule("narrowband");
    module.def("precode", &narrowband, "points"_a, "directions"_a, "freedoms"_a, "channels"_a,
               "labels"_a, "channel_of"_a, "label_of"_a, "regularisation"_a,
               "samples"_a.noconvert(), "threads"_a);

    module = root.def_submodule("channels");
    module.def("real_sparse_round", &sparse_round<double>, "shapes"_a, "data"_a, "profile"_a,
               "variance"_a);
    module.def("complex_sparse_round", &sparse_round<Complex>, "shapes"_a, "data"_a, "profile"_a,
               "variance"_a);
}
