#include "ftnslp/phy/ldpc/qam.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <numeric>

#include "ftnslp/lanes.hpp"

namespace ftnslp {
namespace {

// Amplitudes on one axis are in units where the levels are the odd numbers.
constexpr int bins = 256;  // the amplitudes of a table
constexpr int beyond = 6;  // a table reaches this far past the levels
constexpr double min_variance = 0.03;
// Measured on the link at alpha_min, whose distortion comes in bursts: the kurtosis is 2.1 to 2.3.
constexpr double tail_share = 0.1, tail_variance = 2;
// About this share of the outer levels is pushed out, by an amount that is roughly exponential.
constexpr double pushed_share = 0.4, least_push = 0.25;
constexpr int push_steps = 6;
constexpr Index near_pilots = 8;         // on each side, that show the noise at a place
constexpr float unusual_noise = 2;       // chance gives so many pilots this ratio once in 1,000
constexpr float unusual_power = 2;       // of a group, which is then taken to be hit by a burst

using Table = std::array<AxisRatios, bins>;

double unit_power(int width) { return ((1 << width) - 1) / 3.0; }  // of one axis
double reach(int width) { return (1 << width / 2) + beyond; }
double push_of(int step) { return step ? least_push * std::exp2(step - 1) : 0; }

// The level of an axis's `bits`, of which the first is the highest.
double level_of(int bits, int count) {
    double level = 1;
    for (int i = 0; i + 1 < count; ++i) level = (2 << i) - (bits >> i & 1 ? -level : level);
    return bits >> (count - 1) ? -level : level;
}

double gaussian(double offset, double variance) {
    return std::exp(-offset * offset / (2 * variance)) / std::sqrt(2 * M_PI * variance);
}

// The density of Gaussian noise plus an exponential push.
double pushed(double offset, double variance, double mean) {
    const double z = (variance / mean - offset) / std::sqrt(2 * variance);
    if (z > 20) return gaussian(offset, variance) * variance / (variance - offset * mean);
    return std::exp((variance / (2 * mean) - offset) / mean) * std::erfc(z) / (2 * mean);
}

Table make_table(int width, double variance, double push) {
    const int count = width / 2;
    const double body = variance * (1 - tail_share * tail_variance) / (1 - tail_share);
    Table table{};
    for (int bin = 0; bin < bins; ++bin) {
        const double amplitude = (2 * bin + 1.0 - bins) / bins * reach(width);
        double sums[4][2] = {};
        for (int bits = 0; bits < 1 << count; ++bits) {
            const double level = level_of(bits, count), offset = amplitude - level;
            double density = (1 - tail_share) * gaussian(offset, body) +
                             tail_share * gaussian(offset, tail_variance * variance);
            if (push > 0 && std::abs(level) == (1 << count) - 1)
                density +=
                    pushed_share * (pushed(level > 0 ? offset : -offset, variance, push) - density);
            for (int i = 0; i < count; ++i) sums[i][bits >> (count - 1 - i) & 1] += density;
        }
        for (int i = 0; i < count; ++i) {
            const double ratio =
                llr_scale * std::log((sums[i][0] + 1e-300) / (sums[i][1] + 1e-300));
            table[bin][i] =
                static_cast<Llr>(std::lround(std::clamp<double>(ratio, -max_llr, max_llr)));
        }
    }
    return table;
}

// `noise_step` counts half decibels of an axis's variance. There are under 3,000 of these tables.
const Table& table_for(int width, int noise_step, int push_step) {
    static std::mutex mutex;
    static auto& tables = *new std::map<std::array<int, 3>, Table>;  // threads may outlive statics
    const std::lock_guard lock(mutex);
    const auto [found, is_new] = tables.try_emplace({width, noise_step, push_step});
    if (is_new)
        found->second = make_table(width, std::pow(10, noise_step / 20.0), push_of(push_step));
    return found->second;
}

float median(std::vector<float> values) {
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

// The noise near each pilot. It stays close to the usual one unless the difference is significant.
std::vector<float> noise_by_pilot(const std::vector<float>& errors) {
    const Index count = errors.size();
    std::vector<float> noises(count);
    for (Index j = 0; j < count; ++j) {
        const Index low = std::max<Index>(j - near_pilots, 0),
                    high = std::min(j + near_pilots + 1, count);
        noises[j] = std::accumulate(&errors[low], errors.data() + high, 0.0F) / (high - low);
    }
    const float usual = median(noises);
    for (float& noise : noises)
        if (noise < unusual_noise * usual && unusual_noise * noise > usual)
            noise = usual + (noise - usual) / 4;
    return noises;
}

template <int count>
void into_rows(const AxisRatios* ratios, Index step, Index symbols, Llr* __restrict llrs) {
    for (Index j = 0; j < symbols; ++j, ratios += 2 * step)
        for (int axis = 0; axis < 2; ++axis)
            for (int i = 0; i < count; ++i) llrs[(2 * i + axis) * symbols + j] = ratios[axis][i];
}

}  // namespace

void interleave(const Byte* bits, Index symbols, int width, Byte* __restrict indices) {
    std::fill_n(indices, symbols, 0);
    for (int row = 0; row < width; ++row, bits += symbols)
        for (Index j = 0; j < symbols; ++j)
            indices[j] = static_cast<Byte>(2 * indices[j] + bits[j]);
}

SoftDemapper::SoftDemapper(const Sample* symbols, Index count,
                           const std::vector<float>& pilot_errors)
    : symbols_(symbols) {
    for (Index first = 0; first < count; first += group) {
        const Index last = std::max<Index>(0, std::min(first, count - group));
        Floats sums{};
        if (count >= group)
            for (Index i = 0; i < group; i += lanes) sums += load_tile(symbols + last + i).norm();
        const double power = total(sums) / group;
        powers_.push_back(power < 1e6 ? static_cast<float>(power) : 1e6F);
    }
    const std::vector<float> by_pilot = noise_by_pilot(pilot_errors);
    const float usual = median(powers_);
    for (std::size_t at = 0; at < powers_.size(); ++at) {
        const float noise = by_pilot[(2 * at + 1) * by_pilot.size() / (2 * powers_.size())];
        const float excess = powers_[at] > unusual_power * usual ? powers_[at] - usual : 0;
        noises_.push_back(std::max({noise, excess, 1e-6F}));
    }
}

int SoftDemapper::push_step(Index first) const {
    std::vector<float> gains;
    for (std::size_t at = first / group; at < powers_.size(); ++at)
        gains.push_back(powers_[at] - noises_[at] - 1);
    // A push of mean m adds 2 m (level + m) to the power of an outer level.
    const double levels = 1 << width_ / 2, outer = levels - 1, gain = std::max(0.0F, median(gains));
    const double added = gain * unit_power(width_) * levels / 2 / pushed_share;
    const double push = (std::sqrt(outer * outer + 2 * added) - outer) / 2;
    const double steps = std::log2(push / least_push + 1e-9) + 1.5;
    return static_cast<int>(std::clamp(steps, 0.0, push_steps - 1.0));
}

void SoftDemapper::demap(int width, Index first, Index end) {
    width_ = width;
    ratios_.resize(2 * end);
    const int push = push_step(first);
    const double unit = unit_power(width);
    const auto scale = static_cast<float>(std::sqrt(2 * unit) * bins / (2 * reach(width)));
    const Table* table = nullptr;
    float table_noise = 0;
    for (Index at = first, run; at < end; at += run) {
        run = std::min(end - at, group - at % group);
        if (const float noise = noise_at(at); std::abs(noise - table_noise) > noise / 12) {
            const double variance = std::clamp(noise * unit, min_variance, 100 * unit);
            table = &table_for(width, std::lround(20 * std::log10(variance)), push);
            table_noise = noise;
        }
        const auto* parts = reinterpret_cast<const float*>(symbols_ + at);
        std::int32_t places[2 * group];
        for (Index i = 0; i < 2 * run; ++i) {
            const float place = parts[i] * scale + bins / 2;
            const float inside = place > 0 ? (place < bins - 1 ? place : bins - 1) : 0;
            places[i] = static_cast<std::int32_t>(inside);
        }
        AxisRatios* const ratios = &ratios_[2 * at];
        for (Index i = 0; i < 2 * run; ++i) ratios[i] = (*table)[places[i]];
    }
}

void SoftDemapper::gather(Index first, Index step, Index count, const Byte* scrambling,
                          Llr* llrs) const {
    static constexpr std::array writers{into_rows<1>, into_rows<2>, into_rows<3>, into_rows<4>};
    writers[width_ / 2 - 1](&ratios_[2 * first], step, count, llrs);
    for (int row = 0; row < width_; ++row, llrs += count) {
        const auto mask = static_cast<Byte>(1 << (width_ - 1 - row));
        Llr* __restrict const ratios = llrs;
        for (Index j = 0; j < count; ++j)
            ratios[j] = static_cast<Llr>(scrambling[j] & mask ? -ratios[j] : ratios[j]);
    }
}

}  // namespace ftnslp
