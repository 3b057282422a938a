// Python bindings of the solver for cyclic blocks.
#include <algorithm>
#include <chrono>

#include "../arrays.hpp"
#include "ftnslp/precoding/cyclic/precode.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

std::unique_ptr<Bins> make_bins(const Input<Complex>& taps, Index shift, const Input<double>& pulse,
                                double ridge, double min_regularisation, double regularisation,
                                double free_share, double outward_share) {
    require(taps.ndim() == 3 && taps.size() > 0 && taps.shape(0) <= max_users,
            "taps must have shape (users, antennas, taps), with at most 128 users");
    require(pulse.size() > 0, "the pulse must have a value per bin");
    CyclicProblem problem{taps.shape(0),   taps.shape(1),    pulse.size(), shift,
                          to_vector(taps), to_vector(pulse), ridge,        min_regularisation,
                          regularisation,  free_share,       outward_share};
    // Plans are made under the GIL, as those of GNU Radio's constructors are. FFTW's lock does not
    // cover the wisdom that those read and write.
    TiledFourier::of(problem.size);
    const InParallel parallel;
    auto bins = std::make_unique<Bins>(std::move(problem));
    bins->level(0);
    return bins;
}

PeakGoal make_peak_goal(const Input<float>& root, double limit, double price, double slack,
                        int rounds) {
    require(root.size() > 1 && limit > 0 && price > 0 && slack >= 1 && rounds >= 0,
            "a peak limit needs a pulse, and positive settings");
    PeakGoal goal{0, nullptr, limit, price, slack, rounds};
    goal.set_pulse(root.data(), root.size() / 2);  // under the GIL, as above
    return goal;
}

CyclicGoal make_goal(const Input<Complex>& points, const Input<Complex>& directions,
                     const Input<std::uint8_t>& freedoms, const Input<Index>& users,
                     const Input<double>& amplitudes, double energy_limit, double sample_limit,
                     double restraint, double tolerance, int budget, bool linear,
                     const PeakGoal* peaks) {
    require(users.size() == amplitudes.size(), "each user needs an amplitude");
    require(tolerance > 1, "the tolerance must be over 1");
    return {RegionTable(to_regions(points, directions, freedoms)),
            to_vector(users),
            to_vector(amplitudes),
            energy_limit,
            sample_limit,
            restraint,
            tolerance,
            budget,
            linear,
            peaks ? *peaks : PeakGoal{}};
}

template <typename T>
Blocks<T> strided(T* data, const py::array& array, Index size) {
    constexpr py::ssize_t item = sizeof(T);
    require(array.ndim() == 3 && array.shape(2) == size &&
                (size == 1 || array.size() == 0 || array.strides(2) == item) &&
                array.strides(0) % item == 0 && array.strides(1) % item == 0,
            "blocks must have shape (blocks, rows, subcarriers), with contiguous rows");
    return {data, array.strides(0) / item, array.strides(1) / item};
}

template <typename Value>
py::tuple run(const Bins& bins, const CyclicGoal& goal, const py::array_t<Label>& labels,
              py::array_t<Value> samples, double gain, int threads) {
    const auto in = strided(labels.data(), labels, bins.size());
    const auto out = strided(samples.mutable_data(), samples, bins.size());
    const Index blocks = labels.shape(0), rows = labels.shape(1);
    require(static_cast<Index>(goal.users.size()) == bins.users() &&
                std::all_of(goal.users.begin(), goal.users.end(),
                            [rows](Index user) { return user >= 0 && user < rows; }),
            "the goal, the bins and the labels disagree on the users");
    require(!goal.peaks.active() || goal.peaks.size == bins.size(),
            "the pulse must have two values per bin");
    require(samples.shape(0) == blocks && samples.shape(1) == bins.antennas(),
            "the samples must have a row for each block and antenna");

    py::array_t<double> energy(blocks), gap(blocks), seconds(blocks), peak(blocks);
    const Index count = blocks * bins.users();
    std::vector<double> misses(3 * count);
    py::array_t<int> iterations(blocks), level(blocks);
    py::array_t<bool> strained(blocks);
    const CyclicReport report{energy.mutable_data(),   iterations.mutable_data(),
                              level.mutable_data(),    gap.mutable_data(),
                              strained.mutable_data(), seconds.mutable_data(),
                              misses.data(),           misses.data() + count,
                              misses.data() + 2 * count, peak.mutable_data()};
    {
        const InParallel parallel;
        precode_cyclic(bins, goal, blocks, in, out, gain, threads, report);
    }
    // In the units of the precoder's `stats`, with each kind of miss for every row of the labels.
    py::array_t<double> all_misses({Index{3}, blocks, rows});
    py::array_t<bool> softened(blocks), optimal(blocks);
    std::fill_n(all_misses.mutable_data(), all_misses.size(), 0);
    for (Index block = 0; block < blocks; ++block) {
        softened.mutable_data()[block] = report.level[block] > 0;
        optimal.mutable_data()[block] = goal.linear || !(report.gap[block] > goal.tolerance);
        report.energy[block] *= gain * gain;
        report.gap[block] = 10 * std::log10(std::fmax(report.gap[block], 1));
        report.peak[block] = 20 * std::log10(std::max(report.peak[block], 1.0));
        for (Index row = block; row < 3 * blocks; row += blocks)
            for (Index k = 0; k < bins.users(); ++k)
                all_misses.mutable_data()[row * rows + goal.users[k]] =
                    misses[row * bins.users() + k];
    }
    const bool any_strained = std::count(report.strained, report.strained + blocks, true) > 0;
    return py::make_tuple(energy, iterations, all_misses, softened, optimal, seconds, gap, peak,
                          any_strained);
}

// The seconds that `count` transforms take, to and fro, with nothing between them.
double time_transforms(Index size, Index count, bool by_fftw) {
    require(size > 0, "the size must be positive");
    const Fourier& fftw = Fourier::of(size);
    const TiledFourier& ours = TiledFourier::of(size);
    Rows rows;
    rows.reset(2, size);
    std::vector<Tile> time(tiles_for(size)), spectrum(time);
    const auto began = std::chrono::steady_clock::now();
    for (Index done = 0; done < count; ++done)
        if (by_fftw)
            done % 2 ? fftw.backward(rows[1], rows[0]) : fftw.forward(rows[0], rows[1]);
        else
            done % 2 ? ours.backward(spectrum.data(), time.data())
                     : ours.forward(time.data(), spectrum.data());
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

}  // namespace

void bind_cyclic(py::module_ module) {
    // module_local lets the builds for several instruction sets live in one process.
    py::class_<PeakGoal>(module, "PeakGoal", py::module_local())
        .def(py::init(&make_peak_goal), "root"_a, "limit"_a, "price"_a, "slack"_a, "rounds"_a);
    py::class_<CyclicGoal>(module, "Goal", py::module_local())
        .def(py::init(&make_goal), "points"_a, "directions"_a, "freedoms"_a, "users"_a,
             "amplitudes"_a, "energy_limit"_a, "sample_limit"_a, "restraint"_a, "tolerance"_a,
             "budget"_a, "linear"_a, "peaks"_a = py::none());
    py::class_<Bins>(module, "Bins", py::module_local())
        .def(py::init(&make_bins), "taps"_a, "shift"_a, "pulse"_a, "ridge"_a,
             "min_regularisation"_a, "regularisation"_a, "free_share"_a, "outward_share"_a)
        .def("run", &run<Sample>, "goal"_a, "labels"_a, "samples"_a.noconvert(), "gain"_a,
             "threads"_a)
        .def("run", &run<Complex>, "goal"_a, "labels"_a, "samples"_a.noconvert(), "gain"_a,
             "threads"_a);
    module.def("time_transforms", &time_transforms, "size"_a, "count"_a, "by_fftw"_a = false);
}
