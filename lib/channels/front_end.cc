#include "ftnslp/channels/front_end.hpp"

#include <algorithm>

#include "ftnslp/lanes.hpp"

// The functions here have no branches and no calls, so that the compiler vectorises their loops.
namespace ftnslp {
namespace {

// Steele, Lea and Flood's SplitMix64.
std::uint64_t next_key(std::uint64_t& state) {
    std::uint64_t key = state += 0x9e3779b97f4a7c15;
    key = (key ^ key >> 30) * 0xbf58476d1ce4e5b9;
    key = (key ^ key >> 27) * 0x94d049bb133111eb;
    return key ^ key >> 31;
}

// With MurmurHash3's multipliers.
inline std::uint32_t mixed(std::uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x85ebca6b;
    bits = (bits ^ bits >> 13) * 0xc2b2ae35;
    return bits ^ bits >> 16;
}

// In (0, 1].
inline float uniform(std::uint64_t key, std::uint32_t index) {
    const std::uint32_t bits = mixed(mixed(index ^ static_cast<std::uint32_t>(key)) +
                                     static_cast<std::uint32_t>(key >> 32));
    return (static_cast<float>(static_cast<std::int32_t>(bits >> 1)) + 0.5F) * 0x1p-31F;
}

// For magnitudes under 2^22.
inline float rounded(float value) { return value + 0x1.8p23F - 0x1.8p23F; }

// To 1e-6, by the series of artanh on a mantissa between 0.707 and 1.414.
inline float logarithm(float value) {
    const auto bits = load<std::int32_t>(&value);
    const std::int32_t exponent = (bits - 0x3f3504f3) >> 23, rest = bits - exponent * (1 << 23);
    const auto mantissa = load<float>(&rest);
    const float s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    return static_cast<float>(exponent) * 0.69314718F +
           2 * s * (1 + s2 * (1.F / 3 + s2 * (1.F / 5 + s2 / 7)));
}

// exp(j 2 pi cycles) to 1e-5, as the square of Taylor's series for half the angle.
inline Split<float> phasor(float cycles) {
    const float x = (cycles - rounded(cycles)) * 3.14159265F, x2 = x * x;
    const float sine =
        x * (1 + x2 * (-1.F / 6 + x2 * (1.F / 120 + x2 * (-1.F / 5040 + x2 * (1.F / 362880)))));
    const float tail = -1.F / 720 + x2 * (1.F / 40320 - x2 * (1.F / 3628800));
    const float cosine = 1 + x2 * (-0.5F + x2 * (1.F / 24 + x2 * tail));
    return {cosine * cosine - sine * sine, 2 * sine * cosine};
}

// Two rows of unit normal numbers, by Box and Muller's method.
template <int count>
void draw_normals(std::uint64_t key, float (&rows)[2][count]) {
    for (int i = 0; i < count; ++i) {
        const float radius = std::sqrt(std::abs(2 * logarithm(uniform(key, 2 * i))));
        const Split<float> direction = phasor(uniform(key, 2 * i + 1));
        rows[0][i] = radius * direction.re, rows[1][i] = radius * direction.im;
    }
}

inline float converted(float value, float levels) {
    value *= levels;
    value = value > -levels ? value : -levels;
    return rounded(value < levels - 1 ? value : levels - 1) * (1 / levels);
}

}  // namespace

FrontEnd::FrontEnd(std::uint64_t seed, double phase, double pole)
    : random_(seed), phase_(phase), pole_(static_cast<float>(pole)) {}

void FrontEnd::draw() {
    draw_normals(next_key(random_), noise_);
    draw_normals(next_key(random_), jitter_);
    const float kick = std::sqrt(1 - pole_ * pole_);
    float last = last_jitter_;
    for (float& each : jitter_[0]) each = last = pole_ * last + kick * each;
    last_jitter_ = last, used_ = 0;
}

void FrontEnd::apply(const FrontEndSettings& settings, const Sample* in, Index count, Sample* out) {
    const auto [cycles, jitter, deviation, gain, image, swap_iq, dc, levels] = settings;
    // The mixer, as a real matrix on I and Q.
    float rows[2][2] = {{gain * (1 + image.real()), gain * image.imag()},
                        {gain * image.imag(), gain * (1 - image.real())}};
    if (swap_iq) std::swap(rows[0], rows[1]);
    const float spread = deviation * static_cast<float>(M_SQRT1_2);
    const double turn = cycles - std::round(cycles);

    while (count > 0) {
        if (used_ == batch) draw();
        const int run = static_cast<int>(std::min<Index>(count, batch - used_)), used = used_;
        const auto start = static_cast<float>(phase_), step = static_cast<float>(turn);
        const auto* __restrict from = reinterpret_cast<const float*>(in);
        auto* __restrict to = reinterpret_cast<float*>(out);
        for (int i = 0; i < run; ++i) {
            Split<float> heard{spread * noise_[0][used + i], spread * noise_[1][used + i]};
            heard.add({from[2 * i], from[2 * i + 1]},
                      phasor(start + step * static_cast<float>(i) + jitter * jitter_[0][used + i]));
            to[2 * i] =
                converted(rows[0][0] * heard.re + rows[0][1] * heard.im + dc.real(), levels);
            to[2 * i + 1] =
                converted(rows[1][0] * heard.re + rows[1][1] * heard.im + dc.imag(), levels);
        }
        phase_ += turn * run;
        phase_ -= std::floor(phase_);
        used_ += run, in += run, out += run, count -= run;
    }
}

}  // namespace ftnslp
