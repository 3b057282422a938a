// Only a few instants in a hundred touch the ceiling, so each gets a multiplier of its own. A round
// raises those by the excess that is left, and lets a few iterations answer their pull.
#include "ftnslp/precoding/cyclic/peaks.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr float first_gain = 0.9F, min_gain = 0.2F;  // of the step that would cancel a lone peak
constexpr float gain_fall = 0.75F;                     // after a round that made things worse
constexpr float momentum = 0.3F;
constexpr int min_inner = 2;        // iterations a round
constexpr double inner_share = 0.35;  // of those that the block took
// Peaks share the work with those that are nearer than this, in instants, and a little with all.
constexpr float crowd = 2.5F, crowding = 2;

// The transforms give two samples a symbol. This filter gives the instants between them, which can
// be 1.5 dB higher once the samples are limited.
constexpr Index reach = 4, margin = 8;
constexpr float halfway[2 * reach] = {-0.0064F, 0.0386F, -0.1436F, 0.6114F,
                                      0.6114F,  -0.1436F, 0.0386F, -0.0064F};

using Bytes = std::int8_t __attribute__((vector_size(lanes)));

float magnitude(Sample value) { return std::sqrt(std::norm(value)); }

}  // namespace

void PeakLimiter::prepare(const Bins& bins, const CyclicGoal& goal) {
    bins_ = &bins;
    goal_ = &goal;
    twice_ = &Fourier::of(2 * bins.size());
    freedoms_ = bins.freedoms();
    peaks_.resize(bins.antennas());
    wide_.reset(2, 2 * (bins.size() + margin) + lanes);
    waveform_ = wide_[1] + margin;
    pull_.reset(bins.antennas(), bins.size());
    for (auto& powers : powers_) powers.resize((tiles_for(2 * bins.size()) + 2) * lanes);
    summits_.resize(powers_[0].size() + 8);
    found_.resize(2 * bins.size() + 1);
}

PeakLimiter::Outcome PeakLimiter::limit(Splitting& splitting, Splitting::Energies energies,
                                        int iterations) {
    const PeakGoal& wanted = goal_->peaks;
    const BinLevel& level = bins_->level(0);
    const Index antennas = bins_->antennas();
    const double rms = std::sqrt(energies.shaped / (antennas * bins_->size()));
    Outcome best{0, energies.shaped, 0};
    if (!(rms > 0)) return best;
    const auto limit = static_cast<float>(wanted.limit * rms);
    const double price = wanted.price * energies.shaped / rms;
    const int inner = std::max(min_inner, static_cast<int>(std::ceil(inner_share * iterations)));

    for (auto& peaks : peaks_) peaks.clear();
    float ceiling = limit, gain = first_gain;
    double least = HUGE_VAL, last = HUGE_VAL;
    for (int round = 0;; ++round) {
        float peak = 0;
        for (Index n = 0; n < antennas; ++n)
            peak = std::max(peak, find(splitting.spectrum(n), limit, peaks_[n]));
        const double merit = energies.shaped + 2 * price * std::max(peak - limit, 0.F);
        const bool allowed =
            energies.shaped <= goal_->energy_limit && energies.samples <= goal_->sample_limit;
        if (round == 0 || (allowed && merit < least)) {
            least = merit;
            best = {best.iterations, energies.shaped, peak / rms};
            splitting.swap_solutions();
        }
        if (merit > last) gain = std::max(gain_fall * gain, min_gain);
        last = merit;
        const bool spent = goal_->budget >= 0 && iterations + best.iterations + inner > goal_->budget;
        if (!(peak > wanted.slack * ceiling) || round == wanted.rounds || spent) break;

        ceiling = update_multipliers(limit, price, gain);
        for (Index n = 0; n < antennas; ++n) transform_multipliers(peaks_[n], pull_[n]);
        splitting.resume(level, pull_, inner);
        best.iterations += inner;
        energies = splitting.synthesise(level);
    }
    splitting.swap_solutions();
    return best;
}

// Reads the waveform at `peaks`, adds the summits that are over `limit`, and returns the highest.
float PeakLimiter::find(const Sample* spectrum, float limit, std::vector<Peak>& peaks) {
    const float highest = shape(spectrum);
    const Index* const end = list_summits(limit * limit);
    merged_.clear();
    auto old = peaks.begin();
    for (const Index* instant = found_.data(); instant != end; ++instant) {
        while (old != peaks.end() && old->instant < *instant) merged_.push_back(*old++);
        if (old == peaks.end() || old->instant > *instant) merged_.push_back({*instant});
    }
    merged_.insert(merged_.end(), old, peaks.end());
    peaks.swap(merged_);
    const Sample* const values[2] = {waveform_, wide_[0]};
    for (Peak& peak : peaks) peak.value = values[peak.instant % 2][peak.instant / 2];
    return highest;
}

// Leaves the even instants in `waveform_` and the odd in `wide_[0]`. Returns the highest.
float PeakLimiter::shape(const Sample* spectrum) {
    const Index size = bins_->size(), count = 2 * size;
    const float* root = goal_->peaks.root.data();
    const float scale = 1 / static_cast<float>(size);
    Sample* const wide = wide_[0];
    for (const Index first : {Index{0}, size})
        for (Index bin = 0; bin < size; ++bin)
            wide[first + bin] = spectrum[bin] * (scale * root[first + bin]);
    twice_->backward(wide, waveform_);
    // The padding repeats the first samples, so it adds no new height.
    for (Index i = 0; i < reach; ++i) waveform_[-1 - i] = waveform_[count - 1 - i];
    for (Index i = 0; i < lanes + reach; ++i) waveform_[count + i] = waveform_[i];

    Floats highest{};
    for (Index at = 0; at < count; at += lanes) {
        for (const Index first : {at, at + lanes / 2}) {
            const Sample* from = waveform_ + first;
            Floats sum{};
            for (Index i = 0; i < reach; ++i)
                sum += (load<Floats>(from - i) + load<Floats>(from + i + 1)) * halfway[reach + i];
            store(wide + first, sum);
        }
        const Floats even = load_tile(waveform_ + at).norm(), odd = load_tile(wide + at).norm();
        highest = larger(highest, larger(even, odd));
        store(&powers_[0][lanes + at], even);
        store(&powers_[1][lanes + at], odd);
    }
    return std::sqrt(largest(highest));
}

// Puts the instants at which the power is greatest, and over `floor`, in `found_`. Returns its end.
const Index* PeakLimiter::list_summits(float floor) {
    const Index count = 2 * bins_->size();
    float *const evens = &powers_[0][lanes], *const odds = &powers_[1][lanes];
    odds[-1] = odds[count - 1];
    evens[count] = evens[0];
    for (Index at = 0; at < count; at += lanes) {
        const auto even = load<Floats>(evens + at), odd = load<Floats>(odds + at);
        const Ints first = (even > floor) & (even >= load<Floats>(odds + at - 1)) & (even > odd);
        const Ints second = (odd > floor) & (odd >= even) & (odd > load<Floats>(evens + at + 1));
        store(&summits_[at], __builtin_convertvector((first & 0x01) | (second & 0x10), Bytes));
    }
    std::fill_n(&summits_[count], 8, 0);

    // Four bits an instant. Writing each before knowing whether to keep it spares a branch.
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    Index* found = found_.data();
    for (Index at = 0; at < count; at += 8) {
        auto flags = load<std::uint64_t>(&summits_[at]);
        do {
            *found = 2 * at + __builtin_ctzll(flags | 1ULL << 63) / 4;
            found += flags != 0;
            flags &= flags - 1;
        } while (flags);
    }
    return found;
}

// One step of ascent. Returns the ceiling: the lowest at which the multipliers' sum is in budget.
float PeakLimiter::update_multipliers(float limit, double price, float gain) {
    for (Index n = 0; n < bins_->antennas(); ++n) {
        std::vector<Peak>& peaks = peaks_[n];
        for (auto one = peaks.begin(); one != peaks.end(); ++one) {
            one->gain = 1;  // for now, how many share the work
            for (auto other = one; other != peaks.begin();) {
                const auto apart = static_cast<float>(one->instant - (--other)->instant) / crowd;
                if (apart >= 1) break;
                one->gain += 1 - apart * apart;
                other->gain += 1 - apart * apart;
            }
        }
        const float load = freedoms_[n] + crowding * peaks.size() / bins_->size();
        for (Peak& peak : peaks) {
            peak.gain = gain / (load * peak.gain);
            // What it would be without its multiplier.
            peak.value += (peak.multiplier + momentum * peak.change) / peak.gain;
        }
    }
    double ceiling = limit;
    for (;;) {  // Newton's method, on a sum that is convex and piecewise linear
        double sum = 0, slope = 0;
        for (const auto& peaks : peaks_)
            for (const Peak& peak : peaks) {
                const double excess = magnitude(peak.value) - ceiling;
                sum += peak.gain * std::max(excess, 0.0);
                slope += excess > 0 ? peak.gain : 0;
            }
        if (!(sum > 1.001 * price)) break;
        ceiling += (sum - price) / slope;
    }
    const auto top = static_cast<float>(ceiling);
    for (auto& peaks : peaks_) {
        const auto is_under = [top](const Peak& peak) { return magnitude(peak.value) <= top; };
        peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_under), peaks.end());
        for (Peak& peak : peaks) {
            const Sample next = peak.value * (peak.gain * (1 - top / magnitude(peak.value)));
            peak.change = next - std::exchange(peak.multiplier, next);
        }
    }
    return top;
}

// The adjoint of all that leads from a spectrum to the peaks' values.
void PeakLimiter::transform_multipliers(const std::vector<Peak>& peaks, Sample* spectrum) {
    const Index size = bins_->size(), count = 2 * size;
    std::fill_n(waveform_ - margin, count + 2 * margin, 0);
    for (const Peak& peak : peaks) {
        Sample* at = waveform_ + peak.instant / 2;
        if (peak.instant % 2 == 0)
            *at += peak.multiplier;
        else
            for (Index i = 0; i < 2 * reach; ++i) at[i + 1 - reach] += peak.multiplier * halfway[i];
    }
    for (Index i = reach - 1; i >= 0; --i) {  // from the outside in, for the shortest blocks' sake
        waveform_[count - 1 - i] += waveform_[-1 - i];
        waveform_[i] += waveform_[count + i];
    }
    const Sample* wide = wide_[0];
    twice_->forward(waveform_, wide_[0]);
    const float* root = goal_->peaks.root.data();
    for (Index bin = 0; bin < size; ++bin)
        spectrum[bin] = wide[bin] * root[bin] + wide[size + bin] * root[size + bin];
}

}  // namespace ftnslp
