// Only a few instants in a hundred touch the ceiling, so each gets a multiplier of its own. A round
// raises those by the excess that is left, and lets a few iterations answer their pull.
#include "ftnslp/precoding/cyclic/peaks.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr float first_gain = 0.9F, min_gain = 0.2F;  // of the step that would cancel a lone peak
constexpr float gain_fall = 0.75F;                   // after a round that made things worse
constexpr float momentum = 0.3F;
constexpr int min_inner = 2;          // iterations per round
constexpr double inner_share = 0.35;  // of those that the block took
// Peaks share the work with those that are nearer than this, in instants, and a little with all.
constexpr float crowd = 2.5F, crowding = 2;

constexpr int phases = PeakGoal::phases;

using Bytes = std::int8_t __attribute__((vector_size(lanes)));

float magnitude(Sample value) { return std::sqrt(std::norm(value)); }

}  // namespace

void PeakGoal::set_pulse(const float* root, Index bins) {
    const TiledFourier& fourier = TiledFourier::of(size = bins);
    auto rows = std::make_shared<TileRows>();
    rows->resize(phases, size);
    for (int phase = 0; phase < phases; ++phase) {
        std::fill_n((*rows)[phase], tiles_for(size), Tile{});
        // Each bin appears twice in the pulse's band: at its own frequency, and one rate lower.
        const auto image = [&](Index bin, Index signed_bin) {
            const double turns = 1.0 * signed_bin * phase / (phases * size);
            return std::polar(1.0 / size, 2 * M_PI * turns) * static_cast<double>(root[bin]);
        };
        for (Index bin = 0; bin < size; ++bin)
            add_sample((*rows)[phase], fourier.place(bin),
                       Sample(image(bin, bin) + image(size + bin, bin - size)));
    }
    filters = rows;
}

void PeakLimiter::prepare(const Bins& bins, const CyclicGoal& goal) {
    bins_ = &bins;
    goal_ = &goal;
    tiles_ = tiles_for(bins.size());
    freedoms_ = bins.freedoms();
    peaks_.resize(bins.antennas());
    waveform_.resize(phases, bins.size());
    pull_.resize(bins.antennas(), bins.size());
    for (auto& powers : powers_) powers.resize((tiles_ + 2) * lanes);
    summits_.resize(tiles_ * lanes + 8);
    found_.resize(phases * bins.size() + 1);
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
        const bool spent =
            goal_->budget >= 0 && iterations + best.iterations + inner > goal_->budget;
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
float PeakLimiter::find(const Tile* spectrum, float limit, std::vector<Peak>& peaks) {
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
    for (Peak& peak : peaks)
        peak.value = sample_at(waveform_[peak.instant % phases], peak.instant / phases);
    return highest;
}

// Leaves each phase of the waveform in `waveform_`, and its power. Returns the highest amplitude.
float PeakLimiter::shape(const Tile* spectrum) {
    Floats highest{};
    for (int phase = 0; phase < phases; ++phase) {
        Tile* const row = waveform_[phase];
        const Tile* const filter = (*goal_->peaks.filters)[phase];
        for (Index at = 0; at < tiles_; ++at) row[at] = product(spectrum[at], filter[at]);
        bins_->fourier().backward(row, row);
        float* const powers = &powers_[phase][lanes];
        for (Index at = 0; at < tiles_; ++at) {
            const Floats power = row[at].norm();
            highest = larger(highest, power);
            store(powers + at * lanes, power);
        }
    }
    return std::sqrt(largest(highest));
}

// Puts the instants at which the power is greatest, and over `floor`, in `found_`. Returns its end.
const Index* PeakLimiter::list_summits(float floor) {
    const Index size = bins_->size();
    float* powers[phases];
    for (int phase = 0; phase < phases; ++phase) powers[phase] = &powers_[phase][lanes];
    powers[phases - 1][-1] = powers[phases - 1][size - 1];  // the block is cyclic
    powers[0][size] = powers[0][0];
    std::int8_t* const summits = summits_.data();
    for (Index at = 0; at < size; at += lanes) {
        Floats before = load<Floats>(powers[phases - 1] + at - 1),
               now = load<Floats>(powers[0] + at);
        Ints flags{};
        for (int phase = 0; phase < phases; ++phase) {
            const auto after =
                load<Floats>(powers[(phase + 1) % phases] + at + (phase + 1) / phases);
            flags |= (now >= larger(before, Floats{} + floor)) & (now > after) & (1 << 2 * phase);
            before = now, now = after;
        }
        store(summits + at, __builtin_convertvector(flags, Bytes));
    }
    std::fill_n(summits + size, 8, 0);

    // Two bits per instant. Writing each before knowing whether to keep it spares a branch.
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && phases == 4);
    Index* found = found_.data();
    for (Index at = 0; at < size; at += 8) {
        auto flags = load<std::uint64_t>(summits + at);
        do {
            *found = phases * at + __builtin_ctzll(flags | 1ULL << 63) / 2;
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
void PeakLimiter::transform_multipliers(const std::vector<Peak>& peaks, Tile* spectrum) {
    for (int phase = 0; phase < phases; ++phase) std::fill_n(waveform_[phase], tiles_, Tile{});
    for (const Peak& peak : peaks)
        add_sample(waveform_[peak.instant % phases], peak.instant / phases, peak.multiplier);
    for (int phase = 0; phase < phases; ++phase)
        bins_->fourier().forward(waveform_[phase], waveform_[phase]);
    const TileRows& filters = *goal_->peaks.filters;
    for (Index at = 0; at < tiles_; ++at) {
        Tile sum{};
        for (int phase = 0; phase < phases; ++phase)
            sum.add_conj(filters[phase][at], waveform_[phase][at]);
        spectrum[at] = sum * static_cast<float>(bins_->size());
    }
}

}  // namespace ftnslp
