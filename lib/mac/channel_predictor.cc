#include "ftnslp/mac/channel_predictor.hpp"

#include <algorithm>
#include <numeric>

namespace ftnslp {
namespace {

constexpr Index max_soundings = 16, oversampling = 4;
// Both are learnt on grids: the Doppler shift from 0.1 Hz in quarter octaves, and the noise from
// what is reported in octaves. Until two soundings have been seen, a room is assumed.
constexpr int doppler_steps = 44, excess_steps = 10, room_step = 19;
constexpr double min_noise = 3e-5;  // oscillators and the sounding's own limits leave this
constexpr double profile_soundings = 12, error_memory = 0.9;

double doppler_at(int step) { return 0.1 * std::exp2(step / 4.0); }
double power(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }

double energy(const std::vector<Sample>& taps) {
    double sum = 0;
    for (const Sample tap : taps) sum += power(tap);
    return sum;
}

// What is left of `taps` beside the nearest multiple of `reference`, as a share.
double unexplained(const std::vector<Sample>& taps, const std::vector<Sample>& reference) {
    Complex product = 0;
    for (std::size_t i = 0; i < taps.size(); ++i)
        product += Complex(taps[i]) * std::conj(Complex(reference[i]));
    return 1 - power(product) / (energy(taps) * energy(reference) + 1e-300);
}

// The factor of `matrix` + shift I, by rows. Only lower triangles are used.
std::vector<double> cholesky(std::vector<double> matrix, Index size, double shift) {
    for (Index i = 0; i < size; ++i)
        for (Index j = 0; j <= i; ++j) {
            double value = matrix[i * size + j] + (i == j ? shift : 0);
            for (Index k = 0; k < j; ++k) value -= matrix[i * size + k] * matrix[j * size + k];
            matrix[i * size + j] = i == j ? std::sqrt(value) : value / matrix[j * size + j];
        }
    return matrix;
}

void solve_lower(const std::vector<double>& factor, Index size, double* values) {
    for (Index i = 0; i < size; ++i) {
        for (Index k = 0; k < i; ++k) values[i] -= factor[i * size + k] * values[k];
        values[i] /= factor[i * size + i];
    }
}

// Less the log-likelihood of soundings whose mean products have the factor `seen`.
double misfit(const std::vector<double>& factor, const std::vector<double>& seen, Index size) {
    double determinant = 1, trace = 0, column[max_soundings];
    for (Index j = 0; j < size; ++j) {
        determinant *= factor[j * size + j];
        for (Index i = 0; i < size; ++i) column[i] = i < j ? 0 : seen[i * size + j];
        solve_lower(factor, size, column);
        trace += std::inner_product(column, column + size, column, 0.0);
    }
    return 2 * std::log(determinant) + trace;
}

}  // namespace

ChannelPredictor::ChannelPredictor(Index antennas, Index window)
    : antennas_(antennas),
      window_(window),
      fourier_(Fourier::of(window)),
      fine_fourier_(Fourier::of(oversampling * window)) {
    rows_.reset(2, oversampling * window);
    spectra_.reset(antennas, window);
    clear();
}

void ChannelPredictor::clear() {
    past_.clear();
    expected_.clear();
    profile_.assign(window_, 0);
    powers_.assign(window_, 0);
    gains_.assign(window_, 0);
    profiled_ = 0;
    doppler_step_ = room_step;
    excess_step_ = 0;
    real_errors_ = model_errors_ = 0;
}

double ChannelPredictor::doppler() const { return doppler_at(doppler_step_); }

std::pair<Index, Index> ChannelPredictor::reach(double outside) const {
    std::vector<double> sums(window_);
    std::partial_sum(profile_.begin(), profile_.end(), sums.begin());
    const double dropped = outside * sums.back();
    return {std::upper_bound(sums.begin(), sums.end(), dropped) - sums.begin(),
            std::lower_bound(sums.begin(), sums.end(), sums.back() - dropped) - sums.begin() + 1};
}

ChannelPredictor::Fit ChannelPredictor::align(const Sample* taps, double noise, double time) {
    held_ = {time, noise, {taps, taps + size()}};
    if (past_.empty()) return {1, 0, 1};
    std::vector<Sample> reference(size());
    const double error = extrapolate(time, reference.data());
    // Not towards the prediction: that would keep up any spin, which passes for Doppler shift.
    turn_towards(past_.back().taps);
    const double strength = energy(held_.taps) + 1e-300;
    return {strength * (1 - std::min(error, 0.9)) / (energy(reference) + 1e-300),
            unexplained(held_.taps, reference),
            error + noise_share(excess_step_) + noise * size() / strength};
}

void ChannelPredictor::turn_towards(const std::vector<Sample>& reference) {
    const Index fine = oversampling * window_;
    const auto frequency = [&](Index bin) { return bin < (window_ + 1) / 2 ? bin : bin - window_; };
    std::vector<Complex> cross(window_);
    for (Index n = 0; n < antennas_; ++n) {
        std::copy_n(&held_.taps[n * window_], window_, rows_[0]);
        fourier_.forward(rows_[0], spectra_[n]);
        std::copy_n(&reference[n * window_], window_, rows_[0]);
        fourier_.forward(rows_[0], rows_[1]);
        for (Index bin = 0; bin < window_; ++bin)
            cross[bin] += Complex(spectra_[n][bin]) * std::conj(Complex(rows_[1][bin]));
    }
    double scale = 1e-300;
    for (const Complex value : cross) scale += std::sqrt(power(value));
    std::fill_n(rows_[0], fine, 0);
    for (Index bin = 0; bin < window_; ++bin)
        rows_[0][(frequency(bin) + fine) % fine] = Sample(cross[bin] / scale);
    fine_fourier_.backward(rows_[0], rows_[1]);
    const auto weaker = [](Sample a, Sample b) { return power(a) < power(b); };
    double delay =
        static_cast<double>(std::max_element(rows_[1], rows_[1] + fine, weaker) - rows_[1]) /
        oversampling;

    std::vector<Complex> ramp(window_);
    Complex sum = 0;
    for (int round = 0; round < 3; ++round) {  // Newton's method on the correlation's power
        const Complex step = std::polar(1.0, 2 * M_PI * delay / window_);
        ramp[0] = 1;
        for (Index bin = 1; bin <= window_ / 2; ++bin) {
            const Complex turned = ramp[bin - 1] * step;
            ramp[bin] = turned;
            ramp[window_ - bin] = std::conj(turned);
        }
        Complex first = 0, second = 0;
        sum = 0;
        for (Index bin = 0; bin < window_; ++bin) {
            const double angle = 2 * M_PI * frequency(bin) / window_;
            const Complex term = cross[bin] / scale * ramp[bin];
            sum += term, first += term * Complex(0, angle), second -= term * (angle * angle);
        }
        const double bend = (std::conj(sum) * second).real() + power(first);
        if (bend < 0) delay -= std::clamp((std::conj(sum) * first).real() / bend, -0.25, 0.25);
    }
    const Complex back = std::polar(1.0 / window_, -std::arg(sum));
    for (Index n = 0; n < antennas_; ++n) {
        for (Index bin = 0; bin < window_; ++bin) spectra_[n][bin] *= Sample(ramp[bin] * back);
        fourier_.backward(spectra_[n], rows_[0]);
        std::copy_n(rows_[0], window_, &held_.taps[n * window_]);
    }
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
    calibrate();
    if (whole || !profiled_) {
        const double weight = 1 / std::min<double>(++profiled_, profile_soundings);
        for (Index i = 0; i < window_; ++i) {
            double now = 0;
            for (Index n = 0; n < antennas_; ++n) now += power(held_.taps[n * window_ + i]);
            powers_[i] += weight * (now / antennas_ - powers_[i]);
        }
        powers_noise_ += weight * (held_.noise - powers_noise_);
    }
    past_.push_back(std::move(held_));
    held_.taps.clear();
    if (soundings() > max_soundings) past_.pop_front();

    // Most taps hold noise alone, so the weakest quarter shows it, whatever its cause. A tap must
    // stand out of it by more than the mean of so few could by chance.
    std::vector<double> sorted = powers_;
    std::nth_element(sorted.begin(), sorted.begin() + window_ / 4, sorted.end());
    const double count = antennas_ * std::min<double>(profiled_, profile_soundings);
    const double floor = std::clamp(sorted[window_ / 4], powers_noise_, 30 * powers_noise_);
    for (Index i = 0; i < window_; ++i)
        profile_[i] = std::max(0.0, powers_[i] - floor * (1 + 4 / std::sqrt(count)));
    kept_share_ = 0;
    for (Index i = 0; i < window_; ++i) {  // a tap between strong ones is the pulse's, and stays
        const double around =
            std::min(profile_[std::max<Index>(i - 1, 0)], profile_[std::min(i + 1, window_ - 1)]);
        const double signal = std::max(profile_[i], around / 4);
        gains_[i] = signal / (signal + floor / std::sqrt(soundings()) + 1e-300);
        kept_share_ += gains_[i] / window_;
    }
    learn();
}

double ChannelPredictor::noise_share(int excess) const {
    double noise = 0;
    for (const Sounding& each : past_) noise += each.noise / soundings();
    return (noise * size() * kept_share_ / power_ + min_noise) * std::exp2(excess);
}

// Climbs the likelihood of the soundings over both grids, from where it last was.
void ChannelPredictor::learn() {
    const Index count = soundings();
    std::vector<double> products(count * count);
    power_ = 1e-300;
    for (Index i = 0; i < count; ++i) {
        std::vector<Sample> weighted = past_[i].taps;
        for (Index at = 0; at < size(); ++at)
            weighted[at] *= static_cast<float>(gains_[at % window_]);
        const auto* a = reinterpret_cast<const float*>(weighted.data());
        for (Index j = 0; j <= i; ++j) {
            const auto* b = reinterpret_cast<const float*>(past_[j].taps.data());
            Doubles sums{};
            Index at = 0;
            for (; at + lanes <= 2 * size(); at += lanes)
                sums += widened(load<Floats>(a + at)) * widened(load<Floats>(b + at));
            for (; at < 2 * size(); ++at) sums[0] += a[at] * b[at];
            products[i * count + j] = total(sums);
        }
        power_ += products[i * count + i] / count;
    }
    for (double& product : products) product /= power_;
    const std::vector<double> seen = cholesky(products, count, 1e-6);

    const auto correlation = [&](int step) {
        std::vector<double> matrix(count * count);
        const double rate = 2 * M_PI * doppler_at(step);
        for (Index i = 0; i < count; ++i)
            for (Index j = 0; j <= i; ++j)
                matrix[i * count + j] = ::j0(rate * (past_[i].time - past_[j].time));
        return matrix;
    };
    double least = HUGE_VAL;
    const auto improves = [&](const std::vector<double>& matrix, int step, int excess) {
        if (step < 0 || step >= doppler_steps || excess < 0 || excess >= excess_steps) return false;
        std::vector<double> factor = cholesky(matrix, count, noise_share(excess));
        const double value = count > 1 ? misfit(factor, seen, count) : 0;
        if (least < HUGE_VAL && !(value < least)) return false;
        least = value, doppler_step_ = step, excess_step_ = excess, factor_ = std::move(factor);
        return true;
    };
    improves(correlation(doppler_step_), doppler_step_, excess_step_);
    for (const int way : {1, -1})
        while (improves(correlation(doppler_step_ + way), doppler_step_ + way, excess_step_)) {
        }
    const std::vector<double> matrix = correlation(doppler_step_);
    // With few soundings, more noise would pass for motion as well as motion does.
    for (const int way : {1, -1})
        while (count > 4 && improves(matrix, doppler_step_, excess_step_ + way)) {
        }
}

double ChannelPredictor::extrapolate(double time, Sample* taps) const {
    const Index count = soundings();
    double weights[max_soundings];
    for (Index i = 0; i < count; ++i)
        weights[i] = ::j0(2 * M_PI * doppler() * (time - past_[i].time));
    solve_lower(factor_, count, weights);
    const double error = 1 - std::inner_product(weights, weights + count, weights, 0.0);
    std::fill_n(taps, size(), 0);
    for (Index i = count - 1; i >= 0; --i) {
        weights[i] /= factor_[i * count + i];
        for (Index k = 0; k < i; ++k) weights[k] -= factor_[i * count + k] * weights[i];
        const auto weight = static_cast<float>(weights[i]);
        const Sample* past = past_[i].taps.data();
        for (Index at = 0; at < size(); ++at) taps[at] += weight * past[at];
    }
    for (Index n = 0; n < antennas_; ++n)
        for (Index i = 0; i < window_; ++i) taps[n * window_ + i] *= static_cast<float>(gains_[i]);
    return std::clamp(error, min_noise, 1.0);
}

double ChannelPredictor::predict(double time, Sample* taps) const {
    const double error = extrapolate(time, taps);
    const double ratio = model_errors_ > 0 ? real_errors_ / model_errors_ : 1;
    return std::min(1.0, error * std::clamp(ratio, 0.5, 30.0));
}

void ChannelPredictor::expect(double time) {
    if (past_.empty()) return;
    expected_.push_back({time, 0, std::vector<Sample>(size())});
    expected_.back().noise = extrapolate(time, expected_.back().taps.data());
    if (expected_.size() > 64) expected_.pop_front();
}

void ChannelPredictor::calibrate() {
    constexpr double same_time = 1e-3;  // a frame may go a little later than was planned
    for (; !expected_.empty() && expected_.front().time < held_.time + same_time;
         expected_.pop_front()) {
        const Sounding& then = expected_.front();
        if (then.time < held_.time - same_time) continue;
        const double noise = held_.noise * size() / (energy(held_.taps) + 1e-300);
        const double error = std::max(0.0, unexplained(held_.taps, then.taps) - noise);
        // Ratios, so that the first few predictions, which are poor, do not rule the sums.
        real_errors_ = error_memory * real_errors_ + std::min(error / then.noise, 30.0);
        model_errors_ = error_memory * model_errors_ + 1;
    }
}

}  // namespace ftnslp
