#include "ftnslp/mac/aligner.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr Index oversampling = 4;

double power(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }

}  // namespace

Aligner::Aligner(Index antennas, Index window)
    : antennas_(antennas),
      window_(window),
      fourier_(Fourier::of(window)),
      fine_fourier_(Fourier::of(oversampling * window)) {
    rows_.reset(2, oversampling * window);
    spectra_.reset(antennas, window);
}

double Aligner::align(Sample* taps, const Sample* reference) {
    const Index fine = oversampling * window_;
    const auto frequency = [&](Index bin) { return bin < (window_ + 1) / 2 ? bin : bin - window_; };
    std::vector<Complex> cross(window_);
    for (Index n = 0; n < antennas_; ++n) {
        std::copy_n(taps + n * window_, window_, rows_[0]);
        fourier_.forward(rows_[0], spectra_[n]);
        std::copy_n(reference + n * window_, window_, rows_[0]);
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

    std::vector<Complex> advanced;
    Complex sum = 0;
    for (int round = 0; round < 3; ++round) {  // Newton's method on the correlation's power
        advanced = ramp(delay);
        Complex first = 0, second = 0;
        sum = 0;
        for (Index bin = 0; bin < window_; ++bin) {
            const double angle = 2 * M_PI * frequency(bin) / window_;
            const Complex term = cross[bin] / scale * advanced[bin];
            sum += term, first += term * Complex(0, angle), second -= term * (angle * angle);
        }
        const double bend = (std::conj(sum) * second).real() + power(first);
        if (bend < 0) delay -= std::clamp((std::conj(sum) * first).real() / bend, -0.25, 0.25);
    }
    apply(advanced, std::polar(1.0, -std::arg(sum)), taps);
    return std::remainder(delay, window_);
}

void Aligner::delay(Sample* taps, double by) {
    for (Index n = 0; n < antennas_; ++n) {
        std::copy_n(taps + n * window_, window_, rows_[0]);
        fourier_.forward(rows_[0], spectra_[n]);
    }
    apply(ramp(-by), 1, taps);
}

// What advances a spectrum by so many taps.
std::vector<Complex> Aligner::ramp(double advance) const {
    const Complex step = std::polar(1.0, 2 * M_PI * advance / window_);
    std::vector<Complex> values(window_, 1);
    for (Index bin = 1; bin <= window_ / 2; ++bin) {
        const Complex turned = values[bin - 1] * step;
        values[bin] = turned;
        values[window_ - bin] = std::conj(turned);
    }
    return values;
}

// Writes the taps of the spectra that are held, times `ramp` and `turn`.
void Aligner::apply(const std::vector<Complex>& ramp, Complex turn, Sample* taps) {
    turn /= static_cast<double>(window_);
    for (Index n = 0; n < antennas_; ++n) {
        for (Index bin = 0; bin < window_; ++bin) spectra_[n][bin] *= Sample(ramp[bin] * turn);
        fourier_.backward(spectra_[n], rows_[0]);
        std::copy_n(rows_[0], window_, taps + n * window_);
    }
}

}  // namespace ftnslp
