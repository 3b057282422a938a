#include "air/propagation.hpp"

namespace ftnslp::air {
namespace {

void mix(Planes& samples, size_t count, Mixer mixer) {
    for (size_t i = 0; i < count; ++i) {
        const Sample value(samples.real[i], samples.imag[i]);
        const Sample mixed = value + mixer.image * std::conj(value) + mixer.leakage;
        samples.real[i] = mixed.real();
        samples.imag[i] = mixed.imag();
    }
}

// Rapp's model, as in channels/amplifier.py.
void amplify(Planes& samples, size_t count, float saturation, float smoothness) {
    for (size_t i = 0; i < count; ++i) {
        float &real = samples.real[i], &imag = samples.imag[i];
        const float power = (real * real + imag * imag) / (saturation * saturation);
        const float larger = std::max(power, 1.0f);
        const float knee = std::pow(std::min(power, 1.0f) / larger, smoothness);
        const float gain = std::pow(1 + knee, -0.5f / smoothness) / std::sqrt(larger);
        real *= gain;
        imag *= gain;
    }
}

}  // namespace

Propagation::Propagation(const Scene& scene, const Ring& ring, double centre, double rate)
    : scene_(scene),
      ring_(ring),
      interpolator_(scene.bandwidth / ring.header().rate),
      antennas_(std::min<size_t>(scene.antennas, ring.header().channels)),
      sent_(antennas_) {
    // Each path's filter passes only what both radios' bands hold, so that nothing aliases.
    const double sent_rate = ring.header().rate, slower = std::min(rate, sent_rate);
    const double low = std::max(-0.5, (centre - rate / 2) / sent_rate);
    const double high = std::min(0.5, (centre + rate / 2) / sent_rate);
    if (high <= low) return;
    const int reach = std::ceil(sinc_reach(scene.bandwidth / slower) * sent_rate / slower);
    const double longest = *std::max_element(scene.delays.begin(), scene.delays.end());
    length_ = std::ceil(longest * sent_rate) + 2 * reach;
    for (const double delay : scene.delays) {
        for (size_t tap = length_; tap--;) {
            const double lag = tap + 1.0 - reach - delay * sent_rate;
            path_filters_.emplace_back(windowed_sinc(lag, high - low, reach) *
                                       std::polar(1.0, pi * (low + high) * lag));
        }
    }

    taps_ = knot(0);
}

void Propagation::sample(double first, double step, size_t count, Sample* out) {
    const int reach = interpolator_.reach;
    const int64_t start = static_cast<int64_t>(std::floor(first)) - 2 * reach;
    const size_t groups = (count * step + 2 * reach + 3) / filter_group + 1;
    const size_t size = groups * filter_group;

    bool heard = false;
    for (size_t antenna = 0; length_ && antenna < antennas_; ++antenna) {
        Planes& sent = sent_[antenna];
        sent.resize(size + length_);
        heard |= ring_.read(antenna, start - static_cast<int64_t>(length_), size + length_,
                            sent.real.data(), sent.imag.data());
        const Mixer mixer = scene_.mixers[antenna];
        if (mixer.image != Sample() || mixer.leakage != Sample()) mix(sent, size + length_, mixer);
        heard |= mixer.leakage != Sample();
        if (scene_.saturation) amplify(sent, size + length_, scene_.saturation, scene_.smoothness);
    }
    if (!heard) {
        std::fill_n(out, count, Sample());
        return;
    }

    arrived_.resize(0);
    arrived_.resize(size);
    for (size_t at = 0; at < size; at += filter_group) {
        const Sample* taps = taps_at(1.0 * start + at);
        for (size_t antenna = 0; antenna < antennas_; ++antenna)
            filter(taps + antenna * length_, length_, sent_[antenna], at, arrived_);
    }
    interpolator_.at(arrived_, first - start - reach, step, count, out);
}

const Sample* Propagation::taps_at(double index) {
    if (scene_.linear_seconds) {
        const double place = (ring_.time_of(index) - scene_.epoch) / scene_.linear_seconds;
        const int64_t number = std::floor(place);
        if (number != knot_) {
            before_ = number == knot_ + 1 ? after_ : knot(number);
            after_ = knot(number + 1);
            knot_ = number;
        }
        const float share = place - number;
        const float* from = reinterpret_cast<const float*>(before_.data());
        const float* to = reinterpret_cast<const float*>(after_.data());
        float* parts = reinterpret_cast<float*>(taps_.data());
        for (size_t i = 0; i < 2 * taps_.size(); ++i)
            parts[i] = from[i] + share * (to[i] - from[i]);
    }
    return taps_.data();
}

std::vector<Sample> Propagation::knot(int64_t number) const {
    std::vector<Sample> taps(antennas_ * length_);
    const auto gains = scene_.path_gains(number * scene_.linear_seconds);
    for (size_t antenna = 0; antenna < antennas_; ++antenna) {
        const auto chain = std::polar(1.0, ring_.header().phases[antenna].load());
        for (size_t path = 0; path < scene_.delays.size(); ++path) {
            const Sample gain(chain * gains[antenna * scene_.delays.size() + path]);
            for (size_t tap = 0; tap < length_; ++tap)
                taps[antenna * length_ + tap] += gain * path_filters_[path * length_ + tap];
        }
    }
    return taps;
}

}  // namespace ftnslp::air
