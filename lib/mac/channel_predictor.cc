#include "ftnslp/mac/channel_predictor.hpp"

#include <algorithm>
#include <numeric>

namespace ftnslp {
namespace {

using Taps = std::vector<Sample>;

constexpr double min_noise = 3e-5;  // oscillators and the sounding's own limits leave this
constexpr double profile_soundings = 12;
constexpr double cleared_floor = 6;     // chance lowers one sounding's by up to 4, with one antenna
constexpr double faint_share = 1.5e-4;  // a degree of phase noise gives echoes of up to 4e-5
constexpr int echo_gap = 3;             // empty taps that set an echo apart
// These were chosen with benchmarks/predictor.py, on other traces and seeds than it publishes.
constexpr double error_memory = 0.9, trust_memory = 0.97;
constexpr double trust_bonus = 1.3;  // or chance would often take some from a filter that is right
constexpr double delay_gain = 0.1, max_mean_delay = 0.75;

Complex inner(const Taps& a, const Taps& b) {
    Complex sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum += std::conj(Complex(a[i])) * Complex(b[i]);
    return sum;
}

double energy(const Taps& taps) { return inner(taps, taps).real() + 1e-300; }

// What is left of `taps` beside the nearest multiple of `reference`, as a share.
double unexplained(const Taps& taps, const Taps& reference) {
    return 1 - std::norm(inner(reference, taps)) / energy(taps) / energy(reference);
}

// Phase noise gives each sounding faint echoes of the true taps, far from them. Taken for paths,
// they would lengthen the guard and the sounding for as long as the profile remembers them.
void drop_faint_echoes(std::vector<double>& profile) {
    const double faint = faint_share * std::accumulate(profile.begin(), profile.end(), 0.0);
    const auto is_heard = [](double power) { return power > 0; };
    for (auto first = profile.begin(); first != profile.end();) {
        first = std::find_if(first, profile.end(), is_heard);
        const auto end = std::search_n(first, profile.end(), echo_gap, 0.0);
        if (std::accumulate(first, end, 0.0) < faint) std::fill(first, end, 0.0);
        first = end;
    }
}

// Most taps hold noise alone, so the weakest quarter shows it, whatever its cause.
double floor_of(std::vector<double> powers) {
    const auto quarter = powers.begin() + powers.size() / 4;
    std::nth_element(powers.begin(), quarter, powers.end());
    return *quarter;
}

// Delays each row cyclically.
template <typename Value>
void roll(std::vector<Value>& rows, Index length, Index delay) {
    for (auto row = rows.begin(); row != rows.end(); row += length)
        std::rotate(row, row + (length - delay) % length, row + length);
}

}  // namespace

ChannelPredictor::ChannelPredictor(Index antennas, Index window, bool aliased)
    : antennas_(antennas), window_(window), aliased_(aliased), aligner_(antennas, window) {
    clear();
}

void ChannelPredictor::clear() {
    past_.clear();
    expected_.clear();
    spectrum_ = {};
    profile_.assign(window_, 0);
    powers_.assign(window_, 0);
    gains_.assign(window_, 0);
    profiled_ = 0;
    error_ratios_ = judged_ = real_changes_ = predicted_changes_ = 0;
    // A sounding that is held goes back to where the receiver had it, and starts the new past.
    if (!held_.taps.empty()) aligner_.delay(held_.taps.data(), held_delay_);
    held_delay_ = mean_delay_ = 0;
}

std::pair<Index, Index> ChannelPredictor::reach(double outside) const {
    std::vector<double> sums(window_);
    std::partial_sum(profile_.begin(), profile_.end(), sums.begin());
    const double dropped = outside * sums.back();
    return {std::upper_bound(sums.begin(), sums.end(), dropped) - sums.begin(),
            std::lower_bound(sums.begin(), sums.end(), sums.back() - dropped) - sums.begin() + 1};
}

ChannelPredictor::Fit ChannelPredictor::align(const Sample* taps, double noise, double time) {
    held_ = {time, noise, {taps, taps + size()}};
    held_delay_ = 0;
    if (past_.empty()) return {1, 0, 1};
    const auto [weights, forecast] = plan(time);
    Taps reference(size());
    combine(weights, reference.data());
    // Not towards the prediction: that would keep up any spin, which passes for Doppler shift.
    held_delay_ = aligner_.align(held_.taps.data(), past_.back().taps.data());
    const double strength = energy(held_.taps);
    return {strength * std::max(forecast.power, 0.1) / energy(reference),
            unexplained(held_.taps, reference),
            forecast.error + spectrum_.noise() + noise * size() / strength};
}

void ChannelPredictor::rescale(double factor) {
    for (Sounding& each : past_) {
        for (Sample& tap : each.taps) tap *= static_cast<float>(std::sqrt(factor));
        each.noise *= factor;
    }
    for (double& each : powers_) each *= factor;
    powers_noise_ *= factor;
}

void ChannelPredictor::accept(bool whole) {
    if (held_.taps.empty()) return;
    judge();
    past_.push_back(std::move(held_));
    held_.taps.clear();
    if (soundings() > DopplerSpectrum::max_soundings) past_.pop_front();
    follow_receiver();
    update_profile(whole);
    learn();
}

template <typename Action>
void ChannelPredictor::for_all_taps(const Action& action) {
    for (Sounding& each : past_) action(each.taps);
    for (Expectation& each : expected_) action(each.last), action(each.filtered);
}

// Each sounding is aligned to the one before, so under fading their delay would wander out of the
// window. The receiver puts the main arrival at a fixed tap, and the past is kept near that.
void ChannelPredictor::follow_receiver() {
    if (aliased_) {  // so that the newest sounding is as it was sampled
        const double fraction = held_delay_ - std::round(held_delay_);
        for_all_taps([&](Taps& taps) { aligner_.delay(taps.data(), fraction); });
        held_delay_ -= fraction;
    }
    mean_delay_ += delay_gain * (held_delay_ - mean_delay_);
    if (std::abs(mean_delay_) < max_mean_delay) return;
    const Index delay = std::lround(mean_delay_);
    mean_delay_ -= delay;
    for_all_taps([&](Taps& taps) { roll(taps, window_, delay); });
    roll(powers_, window_, delay);
}

void ChannelPredictor::update_profile(bool whole) {
    if (const Sounding& last = past_.back(); whole || !profiled_) {
        std::vector<double> now(window_);
        for (Index at = 0; at < size(); ++at)
            now[at % window_] += std::norm(Complex(last.taps[at])) / antennas_;
        // An interferer that has gone would hide the weak taps for many soundings more.
        if (floor_of(powers_) > cleared_floor * floor_of(now)) profiled_ = 0;
        const double weight = 1 / std::min<double>(++profiled_, profile_soundings);
        for (Index i = 0; i < window_; ++i) powers_[i] += weight * (now[i] - powers_[i]);
        powers_noise_ += weight * (last.noise - powers_noise_);
    }

    // A tap must stand out of the floor by more than the mean of so few could by chance.
    const double count = antennas_ * std::min<double>(profiled_, profile_soundings);
    const double floor = std::clamp(floor_of(powers_), powers_noise_, 30 * powers_noise_);
    for (Index i = 0; i < window_; ++i)
        profile_[i] = std::max(0.0, powers_[i] - floor * (1 + 4 / std::sqrt(count)));
    drop_faint_echoes(profile_);
    kept_share_ = 0;
    for (Index i = 0; i < window_; ++i) {  // a tap between strong ones is the pulse's, and stays
        const double around =
            std::min(profile_[std::max<Index>(i - 1, 0)], profile_[std::min(i + 1, window_ - 1)]);
        const double signal = std::max(profile_[i], around / 4);
        gains_[i] = signal / (signal + floor / std::sqrt(soundings()) + 1e-300);
        kept_share_ += gains_[i] / window_;
    }
}

void ChannelPredictor::learn() {
    const Index count = soundings();
    DopplerSpectrum::Matrix products{};
    double power = 1e-300, noise = 0;
    Taps weighted(size());
    for (Index i = 0; i < count; ++i) {
        for (Index at = 0; at < size(); at += window_)
            for (Index tap = 0; tap < window_; ++tap)
                weighted[at + tap] = past_[i].taps[at + tap] * static_cast<float>(gains_[tap]);
        const auto* a = reinterpret_cast<const float*>(weighted.data());
        for (Index j = 0; j <= i; ++j) {
            const auto* b = reinterpret_cast<const float*>(past_[j].taps.data());
            Doubles sums{};
            Index at = 0;
            for (; at + lanes <= 2 * size(); at += lanes)
                sums += widened(load<Floats>(a + at)) * widened(load<Floats>(b + at));
            for (; at < 2 * size(); ++at) sums[0] += a[at] * b[at];
            products[i][j] = products[j][i] = total(sums);
        }
        power += products[i][i] / count;
        noise += past_[i].noise / count;
    }
    for (auto& row : products)
        for (double& product : row) product /= power;
    spectrum_.add(past_.back().time, products, noise * size() * kept_share_ / power + min_noise);
}

// The share of the filter in a prediction. The rest is the last sounding.
double ChannelPredictor::trust() const {
    if (!(predicted_changes_ > 0)) return 1;
    return std::clamp(trust_bonus * real_changes_ / predicted_changes_, 0.0, 1.0);
}

std::pair<DopplerSpectrum::Vector, DopplerSpectrum::Forecast> ChannelPredictor::plan(
    double time) const {
    const auto correlations = spectrum_.correlations(time);
    auto weights = spectrum_.weights(correlations);
    const double share = trust();
    for (double& weight : weights) weight *= share;
    weights[soundings() - 1] += 1 - share;
    auto forecast = spectrum_.forecast(weights, correlations);
    forecast.error = std::clamp(forecast.error, min_noise, 1.0);
    return {weights, forecast};
}

void ChannelPredictor::combine(const DopplerSpectrum::Vector& weights, Sample* taps) const {
    std::fill_n(taps, size(), 0);
    for (Index i = 0; i < soundings(); ++i) {
        const auto weight = static_cast<float>(weights[i]);
        const Sample* past = past_[i].taps.data();
        for (Index at = 0; at < size(); ++at) taps[at] += weight * past[at];
    }
    for (Index n = 0; n < antennas_; ++n)
        for (Index i = 0; i < window_; ++i) taps[n * window_ + i] *= static_cast<float>(gains_[i]);
}

double ChannelPredictor::predict(double time, Sample* taps) const {
    const auto [weights, forecast] = plan(time);
    combine(weights, taps);
    const double ratio = judged_ > 0 ? error_ratios_ / judged_ : 1;
    return std::min(1.0, forecast.error * std::clamp(ratio, 0.5, 30.0));
}

void ChannelPredictor::expect(double time) {
    if (past_.empty()) return;
    expected_.push_back({time, trust(), plan(time).second.error, Taps(size()), Taps(size())});
    DopplerSpectrum::Vector only_last{};
    only_last[soundings() - 1] = 1;
    combine(only_last, expected_.back().last.data());
    combine(spectrum_.weights(spectrum_.correlations(time)), expected_.back().filtered.data());
    if (expected_.size() > 64) expected_.pop_front();
}

// Holds the predictions for the new sounding's time against it.
void ChannelPredictor::judge() {
    constexpr double same_time = 1e-3;  // a frame may go a little later than was planned
    for (; !expected_.empty() && expected_.front().time < held_.time + same_time;
         expected_.pop_front()) {
        const Expectation& then = expected_.front();
        if (then.time < held_.time - same_time) continue;
        Taps used = then.last;
        for (Index at = 0; at < size(); ++at)
            used[at] += static_cast<float>(then.trust) * (then.filtered[at] - then.last[at]);
        const double noise = held_.noise * size() / energy(held_.taps);
        const double error = std::max(0.0, unexplained(held_.taps, used) - noise);
        // Ratios, so that the first few predictions, which are poor, do not rule the sums.
        error_ratios_ = error_memory * error_ratios_ + std::min(error / then.error, 30.0);
        judged_ = error_memory * judged_ + 1;

        // Changes are taken across the last sounding, since its gain and phase do not matter.
        const auto across = [&](const Taps& a, const Taps& b) {
            const Complex along = inner(a, then.last) * inner(then.last, b) / energy(then.last);
            return (inner(a, b) - along).real();
        };
        const double predicted = across(then.filtered, then.filtered);
        const double scale = predicted + across(held_.taps, held_.taps);
        if (!(scale > 0)) continue;
        real_changes_ = trust_memory * real_changes_ + across(then.filtered, held_.taps) / scale;
        predicted_changes_ = trust_memory * predicted_changes_ + predicted / scale;
    }
}

}  // namespace ftnslp
