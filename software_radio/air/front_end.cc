#include "air/front_end.hpp"

#include <random>

namespace ftnslp::air {
namespace {

constexpr int table_bits = 12, table_size = 1 << table_bits;

uint64_t as_phase(double turns) {
    return static_cast<uint64_t>(std::ldexp(turns - std::floor(turns), 63)) << 1;
}

}  // namespace

FrontEnd::FrontEnd(const Scene& scene) : scene_(scene) {
    std::mt19937_64 generator(std::random_device{}());
    random_ = generator() | 1;
    phase_ = generator();
    std::normal_distribution<float> draw;
    double energy = 0;
    for (int i = 0; i < table_size; ++i) {
        circle_.emplace_back(std::polar(1.0, 2 * pi * i / table_size));
        normal_.push_back(i % 2 ? -normal_.back() : draw(generator));
        energy += normal_.back() * normal_.back();
    }
    for (float& value : normal_) value /= std::sqrt(energy / table_size);
}

void FrontEnd::apply(Sample* samples, size_t count, double offset, double rate) {
    const uint64_t step = as_phase(offset / rate);
    const float pole = scene_.phase_noise_pole, gain = scene_.gain;
    const float kick = scene_.phase_noise * std::sqrt(1 - pole * pole) * table_size / (2 * pi);
    // Each part of the noise is the sum of two draws, which reaches further than the table.
    const float deviation = std::sqrt(scene_.noise_density * rate / 4);
    const Sample dc(scene_.dc), image(scene_.image);
    const bool swap_iq = scene_.swap_iq;
    uint64_t random = random_, phase = phase_;
    float jitter = jitter_;
    for (size_t i = 0; i < count; ++i, phase += step) {
        random ^= random << 13;  // Marsaglia's xorshift, and then a product to mix its bits
        random ^= random >> 7;
        random ^= random << 17;
        const uint64_t bits = random * 0x9e3779b97f4a7c15;
        const auto normal = [&](int which) {
            return normal_[(bits >> (64 - which * table_bits)) % table_size];
        };
        jitter = pole * jitter + kick * normal(5);
        const uint64_t angle = (phase >> (64 - table_bits)) + std::lrint(jitter);
        const Sample noise(normal(1) + normal(2), normal(3) + normal(4));
        Sample mixed = gain * (samples[i] * circle_[angle % table_size] + deviation * noise);
        mixed += image * std::conj(mixed);
        samples[i] = (swap_iq ? Sample(mixed.imag(), mixed.real()) : mixed) + dc;
    }
    random_ = random;
    phase_ = phase;
    jitter_ = jitter;
    float* parts = reinterpret_cast<float*>(samples);
    for (size_t i = 0; i < 2 * count; ++i) parts[i] = converted(parts[i]) * (1.0f / levels);
}

void FrontEnd::skip(double count, double offset, double rate) {
    phase_ += as_phase(count * offset / rate);
}

}  // namespace ftnslp::air
