#include "ftnslp/mac/doppler_spectrum.hpp"

#include <algorithm>
#include <numeric>

namespace ftnslp {
namespace {

// These were chosen with benchmarks/predictor.py, on other traces and seeds than it publishes.
constexpr double room_hz = 2.7;            // assumed until soundings say otherwise
constexpr double unlikely_power = 1e-4;    // at first, of the shifts that are far from that
constexpr double first_excess_noise = 1e-5;
constexpr double min_power = 1e-7;         // so that any shift can come back within a few soundings
constexpr double learning_rate = 0.5, max_growth = 10;
constexpr Index early_steps = 1024;  // over the cube of the soundings, which each step costs
constexpr double half_frame = 0.005, min_doppler = 0.1;

// 0, and then from 0.25 to 128 Hz in thirds of an octave.
double shift_hz(Index index) { return index ? 0.25 * std::exp2((index - 1) / 3.0) : 0; }

}  // namespace

DopplerSpectrum::DopplerSpectrum() : excess_noise_(first_excess_noise) {
    for (Index a = 0; a < shifts; ++a) {
        const double octaves = a ? std::log2(shift_hz(a) / room_hz) : HUGE_VAL;
        powers_[a] = std::exp(-octaves * octaves) + unlikely_power;
    }
    const double total = std::accumulate(powers_.begin(), powers_.end(), 0.0);
    for (double& power : powers_) power /= total;
}

DopplerSpectrum::Powers DopplerSpectrum::likeness(double seconds) {
    static const Powers rates = [] {
        Powers each;
        for (Index a = 0; a < shifts; ++a) each[a] = 2 * M_PI * shift_hz(a);
        return each;
    }();
    Powers values;
    for (Index a = 0; a < shifts; ++a) values[a] = ::j0(rates[a] * seconds);
    return values;
}

double DopplerSpectrum::correlation(const Powers& likeness) const {
    return std::inner_product(powers_.begin(), powers_.end(), likeness.begin(), 0.0);
}

void DopplerSpectrum::add(double time, const Matrix& products, double noise) {
    if (past_.size() == max_soundings) past_.pop_front();
    past_.push_back({time, {}});
    const Index count = past_.size();
    for (Index back = 0; back < count; ++back)
        past_.back().likeness[back] = likeness(time - past_[count - 1 - back].time);
    known_noise_ = noise;
    factorise();
    // Two soundings must overcome the assumed room, or their noise passes for motion and spoils the
    // first frame. Later, small steps average over time.
    const Index steps = count == 1 ? 0 : std::max<Index>(1, early_steps / (count * count * count));
    for (Index step = 0; step < steps; ++step) {
        learn(products, count < max_soundings ? 1 : learning_rate);
        factorise();
    }
}

void DopplerSpectrum::factorise() {
    for (Index i = 0; i < static_cast<Index>(past_.size()); ++i)
        for (Index j = 0; j <= i; ++j) {
            double value = correlation(past_[i].likeness[i - j]) + (i == j ? noise() : 0);
            covariance_[i][j] = covariance_[j][i] = value;
            for (Index k = 0; k < j; ++k) value -= factor_[i][k] * factor_[j][k];
            factor_[i][j] = i == j ? std::sqrt(value) : value / factor_[j][j];
        }
}

// For covariance C, products S and one shift's matrix A, the likelihood is at its top where
// tr(C^-1 S C^-1 A) = tr(C^-1 A). Each power moves part of the way by the ratio of the two.
void DopplerSpectrum::learn(const Matrix& products, double rate) {
    const Index count = past_.size();
    Matrix inverse{}, half{};
    for (Index i = 0; i < count; ++i) {
        Vector unit{};
        unit[i] = 1;
        inverse[i] = weights(unit);
        const Vector column = weights(products[i]);
        for (Index j = 0; j < count; ++j) half[j][i] = column[j];
    }
    Powers seen{}, expected{};
    double seen_noise = 0, expected_noise = 0;
    for (Index i = 0; i < count; ++i) {
        const Vector row = weights(half[i]);
        seen_noise += row[i], expected_noise += inverse[i][i];
        for (Index j = 0; j <= i; ++j) {
            const Powers& alike = past_[i].likeness[i - j];
            const double twice = i == j ? 1 : 2;
            for (Index a = 0; a < shifts; ++a) {
                seen[a] += twice * row[j] * alike[a];
                expected[a] += twice * inverse[i][j] * alike[a];
            }
        }
    }
    const auto update = [&](double& power, double above, double below) {
        const double ratio = below > 0 ? std::clamp(above / below, 0.0, max_growth) : 1;
        power = std::max(min_power, power * (1 + rate * (ratio - 1)));
    };
    for (Index a = 0; a < shifts; ++a) update(powers_[a], seen[a], expected[a]);
    update(excess_noise_, seen_noise, expected_noise);
}

double DopplerSpectrum::doppler() const {
    static const Powers soon = likeness(half_frame);
    const double total = std::accumulate(powers_.begin(), powers_.end(), 0.0);
    // For small arguments, J0(2 pi f t) = 1 - (pi f t)^2.
    const double change = std::max(0.0, 1 - correlation(soon) / total);
    return std::max(min_doppler, std::sqrt(change) / (M_PI * half_frame));
}

DopplerSpectrum::Vector DopplerSpectrum::correlations(double time) const {
    Vector values{};
    for (std::size_t i = 0; i < past_.size(); ++i)
        values[i] = correlation(likeness(time - past_[i].time));
    return values;
}

DopplerSpectrum::Vector DopplerSpectrum::weights(const Vector& correlations) const {
    const Index count = past_.size();
    Vector values = correlations;
    for (Index i = 0; i < count; ++i) {
        for (Index k = 0; k < i; ++k) values[i] -= factor_[i][k] * values[k];
        values[i] /= factor_[i][i];
    }
    for (Index i = count - 1; i >= 0; --i) {
        values[i] /= factor_[i][i];
        for (Index k = 0; k < i; ++k) values[k] -= factor_[i][k] * values[i];
    }
    return values;
}

DopplerSpectrum::Forecast DopplerSpectrum::forecast(const Vector& weights,
                                                    const Vector& correlations) const {
    const double total = std::accumulate(powers_.begin(), powers_.end(), 0.0);
    double power = 0, common = 0;
    for (std::size_t i = 0; i < past_.size(); ++i) {
        common += weights[i] * correlations[i];
        for (std::size_t j = 0; j < past_.size(); ++j)
            power += weights[i] * covariance_[i][j] * weights[j];
    }
    return {power / total, total - 2 * common + power};
}

}  // namespace ftnslp
