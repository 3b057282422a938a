#include "ftnslp/phy/spurs.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr double threshold = 4;       // noise alone passes once in e^4
constexpr double image_drift = 3e-7;  // per frame; at an EVM of 10% this leaves -55 dB
constexpr double max_image = 0.5;

double power(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }

}  // namespace

Complex significant(Complex estimate, double variance) {
    const double strength = power(estimate);
    return strength > threshold * variance ? estimate * (1 - variance / strength) : 0;
}

Tone::Tone(const std::vector<Complex>& errors) : middle_((errors.size() - 1.0) / 2) {
    const double count = errors.size(), spread = count * (count * count - 1) / 12;
    if (count < 3) return;
    Complex sum = 0, moment = 0;
    double energy = 0, place = -middle_;
    for (const Complex error : errors)
        sum += error, moment += error * place++, energy += power(error);
    const double noise = (energy - power(sum) / count - power(moment) / spread) / (count - 2);
    level_ = significant(sum / count, std::abs(noise) / count);
    slope_ = significant(moment / spread, std::abs(noise) / spread);
}

ImageEvidence image_in(const std::vector<Complex>& errors, const std::vector<Complex>& mirrors) {
    Complex product = 0;
    double weight = 1e-300, energy = 0;
    for (std::size_t j = 0; j < errors.size(); ++j) {
        product += std::conj(mirrors[j]) * errors[j];
        weight += power(mirrors[j]), energy += power(errors[j]);
    }
    return {product / weight, energy / static_cast<double>(errors.size()) / weight};
}

void ImageTracker::add(ImageEvidence evidence) {
    variance_ += image_drift;
    const double gain = variance_ / (variance_ + evidence.variance);
    const Complex next = image_ + gain * evidence.image;
    if (power(next) < max_image * max_image) image_ = next, variance_ *= 1 - gain;
}

}  // namespace ftnslp
