#include "ftnslp/phy/modulator.hpp"

#include <algorithm>

#include "ftnslp/parallel.hpp"
#include "ftnslp/waveform/samples.hpp"

namespace ftnslp {
namespace {

constexpr Index chunk = 2048;            // samples, which stay in the first cache
constexpr Index chunks_per_thread = 64;  // fewer would not repay starting one

// Writes the chunk that starts at `first`, and returns its length.
Index shape(const Shaping& shaping, Index antenna, Index first, float gain, Sample* to) {
    const Index count = std::min(chunk, shaping.samples - first);
    shaping.pulse.along({shaping.frame + antenna * shaping.length, shaping.length},
                        shaping.start + first * shaping.step, shaping.step, count, to, gain);
    return count;
}

}  // namespace

double waveform_peak(const Shaping& shaping) {
    Buffer<Sample> part(chunk);
    float power = 0;
    for (Index antenna = 0; antenna < shaping.antennas; ++antenna)
        for (Index first = 0; first < shaping.samples; first += chunk)
            power = std::max(
                power, peak_power(part.data(), shape(shaping, antenna, first, 1, part.data())));
    return std::sqrt(power);
}

void modulate(const Shaping& shaping, float gain, Index first, Index count, Sample* const* outputs,
              Index threads) {
    const Index end = first + count, chunks = (end + chunk - 1) / chunk - first / chunk;
    const Index tasks = count ? chunks * shaping.antennas : 0, batch = 8;
    std::atomic<Index> next{0};
    on_threads(std::min(threads, tasks / chunks_per_thread), [&] {
        Buffer<Sample> part(chunk);
        for (Index taken; (taken = next.fetch_add(batch)) < tasks;)
            for (Index task = taken; task < std::min(taken + batch, tasks); ++task) {
                const Index antenna = task / chunks, at = (first / chunk + task % chunks) * chunk;
                const Index low = std::max(at, first), high = std::min(at + chunk, end);
                Sample* const to = outputs[antenna] + (low - first);
                const bool whole = low == at && high == std::min(at + chunk, shaping.samples);
                shape(shaping, antenna, at, gain, whole ? to : part.data());
                if (!whole) std::copy_n(&part[low - at], high - low, to);
            }
    });
}

}  // namespace ftnslp
