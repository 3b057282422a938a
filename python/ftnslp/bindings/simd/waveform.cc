// Python bindings of filters, and of the cyclic prefix.
#include "../arrays.hpp"
#include "ftnslp/waveform/convolver.hpp"
#include "ftnslp/waveform/filter_bank.hpp"
#include "ftnslp/waveform/prefix.hpp"
#include "ftnslp/waveform/samples.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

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
        const Unlocked released;
        for (Index s = 0; s < streams; ++s)
            bank.along({in + s * length, length}, start, step, count, out + s * count);
    }
    return result;
}

Convolver make_convolver(Index outputs, Index inputs, Index taps, Index size) {
    require(outputs > 0 && inputs > 0 && taps > 0 && size > taps && size < 1 << 28,
            "the transforms must be longer than the filters");
    return {outputs, inputs, taps, size};
}

void set_filters(Convolver& convolver, const Input<Sample>& first, const Input<Sample>& last) {
    const Index count = convolver.outputs() * convolver.inputs() * convolver.taps();
    require(first.size() == count && last.size() == count,
            "filters must have shape (outputs, inputs, taps)");
    unlocked([&] { convolver.set_filters(first.data(), last.data()); });
}

py::array convolve(Convolver& convolver, const Input<Sample>& signals, Index first, Index chunk,
                   Index chunks, double share, double step) {
    const Index memory = convolver.taps() - 1, count = chunk * chunks;
    require(signals.ndim() == 2 && signals.shape(0) == convolver.inputs() && first >= 0 &&
                chunk > 0 && memory + chunk <= convolver.size() && chunks >= 0 &&
                first + memory + count <= signals.shape(1),
            "the chunks do not fit the signals");
    py::array_t<Sample> result({convolver.outputs(), count});
    Sample* const out = result.mutable_data();
    unlocked([&] {
        for (Index at = 0; at < count; at += chunk)
            convolver.apply(signals.data() + first + at, signals.shape(1), chunk, share + at * step,
                            step, out + at, count);
    });
    return result;
}

// Fills the guards of `blocks` blocks, which start at `first` in each row of `streams`.
template <typename Value>
void prefixes(Output<Value> streams, Index first, Index blocks, Index guard, Index size, Index edge,
              Output<Value> continuation) {
    require(streams.ndim() == 2 && continuation.ndim() == 2 &&
                continuation.shape(0) == streams.shape(0),
            "each stream needs a continuation");
    require(std::min({first, blocks, edge, size - 1}) >= 0 &&
                edge <= std::min(guard, continuation.shape(1)) &&
                first + blocks * (guard + size) <= streams.shape(1),
            "the blocks do not fit the streams");
    Value *const rows = streams.mutable_data(), *const next = continuation.mutable_data();
    const InParallel parallel;
    const std::vector<float> shares = fading_shares(edge);
    for (Index row = 0; row < streams.shape(0); ++row)
        fill_prefixes(rows + row * streams.shape(1) + first, blocks, guard, size, shares,
                      next + row * continuation.shape(1), continuation.shape(1));
}

// Copies the start of each input to its output.
void copy_rows(const std::vector<Input<Sample>>& inputs, const py::iterable& outputs, Index count,
               Index threads) {
    const std::vector<Sample*> rows = writable_rows(outputs, count);
    require(rows.size() == inputs.size(), "each input needs an output");
    for (const auto& input : inputs) require(input.size() >= count, "an input is too short");
    const InParallel parallel;
    constexpr Index min_count =
        1 << 15;  // fewer are copied in the time that a thread takes to start
    std::atomic<std::size_t> next{0};
    on_threads(count < min_count ? 1 : std::min<Index>(threads, rows.size()), [&] {
        for (std::size_t row = next++; row < rows.size(); row = next++)
            copy_past_cache(inputs[row].data(), count, rows[row]);
    });
}

}  // namespace

void bind_waveform(py::module_ module) {
    py::class_<FilterBank>(module, "FilterBank", py::module_local())
        .def(py::init(&make_bank), "weights"_a, "before"_a)
        .def("along", &filter_along, "signals"_a, "start"_a, "step"_a, "count"_a);
    py::class_<Convolver>(module, "Convolver", py::module_local())
        .def(py::init(&make_convolver), "outputs"_a, "inputs"_a, "taps"_a, "size"_a)
        .def("set_filters", &set_filters, "first"_a, "last"_a)
        .def("apply", &convolve, "signals"_a, "first"_a, "chunk"_a, "chunks"_a, "share"_a,
             "step"_a);
    const auto define = [&](auto function) {
        module.def("fill_prefixes", function, "streams"_a.noconvert(), "first"_a, "blocks"_a,
                   "guard"_a, "size"_a, "edge"_a, "continuation"_a.noconvert());
    };
    module.def("copy_rows", &copy_rows, "inputs"_a, "outputs"_a, "count"_a, "threads"_a);
    define(&prefixes<Sample>);
    define(&prefixes<Complex>);
    module.def(
        "fading_shares",
        [](std::uint16_t count) { return to_array(fading_shares(count), {count}); }, "count"_a);
}
