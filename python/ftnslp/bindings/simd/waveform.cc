// Python bindings of filters, and of the cyclic prefix.
#include "../arrays.hpp"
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
