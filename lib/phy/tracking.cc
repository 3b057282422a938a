#include "ftnslp/phy/tracking.hpp"

#include <algorithm>

#include "ftnslp/buffer.hpp"

namespace ftnslp {
namespace {

using Values = std::vector<Complex>;  // one per pilot

constexpr Index first_pilots = 96, smoothed_pilots = 61;
constexpr double derivative_step = 0.05;  // in symbols
constexpr float lost_error = 1e3;

double power(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }
double along(Complex a, Complex b) { return a.real() * b.real() + a.imag() * b.imag(); }
Complex inverse(Complex value) { return std::conj(value) * (1 / power(value)); }

Values smoothed(const Values& values) {
    const Index count = values.size(), half = smoothed_pilots / 2;
    Values result(count);
    Complex sum = 0;
    for (Index i = 0; i < std::min(half, count); ++i) sum += values[i];
    for (Index i = 0; i < count; ++i) {
        if (i + half < count) sum += values[i + half];
        if (i > half) sum -= values[i - half - 1];
        result[i] = sum * (1.0 / (std::min(i + half + 1, count) - std::max<Index>(i - half, 0)));
    }
    return result;
}

// In radians, from one to the next.
double mean_turn(const Values& gains) {
    const Index count = gains.size(), lag = std::max<Index>(1, std::min<Index>(16, count / 2));
    Complex product = 0;
    for (Index i = lag; i < count; ++i) product += std::conj(gains[i - lag]) * gains[i];
    return std::arg(product) / lag;
}

// Noisy gains, smoothed along their mean turn. Never zero.
Values gain_track(Values gains) {
    const Complex step = std::polar(1.0, mean_turn(gains));
    Complex phase = 1;
    for (Complex& gain : gains) gain *= std::conj(phase), phase *= step;
    Values track = smoothed(gains);
    phase = 1;
    for (Complex& gain : track) gain = power(gain) > 1e-60 ? gain * phase : 1, phase *= step;
    return track;
}

// How many pilots come before samples were lost, or the recording ends.
Index intact(const Values& gains) {
    const Values strength = smoothed(gains);
    const Index count = gains.size(), first = std::min(count, smoothed_pilots);
    // At a low SINR the mean of so few may halve by chance. Then it must fall by five deviations.
    const Complex usual = strength[first / 2];
    double noise = 0;
    for (Index i = 0; i < first; ++i) noise += power(gains[i] - usual) / first;
    const double chance = 5 * std::sqrt(noise / smoothed_pilots), size = std::sqrt(power(usual));
    const double weak = std::pow(std::clamp(size - chance, 0.0, size / 2), 2);
    for (Index i = 0; i < count; ++i)
        if (power(strength[i]) < weak) return std::max(i - 4, std::min<Index>(8, count));
    return count;
}

class Tracker {
public:
    Tracker(const Reception& reception, const Slots& slots, const Sample* pilots, double start)
        : reception_(reception), slots_(slots), pilots_(pilots), start_(start) {
        for (Index j = 0; j < slots.pilots(); ++j) {
            times_.push_back(static_cast<double>(slots.pilot_time(j)));
            inverses_.push_back(inverse(pilots[j]));
        }
    }

    // Fits over ever more of the frame, so that drift never outruns the last fit. Returns how many
    // pilots are intact.
    Index fit() {
        const Index all = times_.size();
        Index count = 0, wanted = first_pilots;
        for (int round = 0; round < 7; ++round) {
            if (round > 1) wanted *= 6;
            auto [now, slopes] = gains(std::min(wanted, all));
            const bool whole = (count = intact(now)) == static_cast<Index>(now.size());
            now.resize(count), slopes.resize(count);
            const double moved = correct(now, slopes);
            if (!whole || (wanted >= all && moved < 0.1)) break;
        }
        return count;
    }

    Track demodulate(Index count, Sample* symbols) const {
        // Every symbol is sampled, the pilots too, which then need no second pass.
        Buffer<Sample> all(slots_.blocks * slots_.size);
        const double step = reception_.ratio * (1 + drift_);
        for (Index first = 0; first < static_cast<Index>(all.size()); first += slots_.size)
            reception_.filter.along(reception_.signal, position(slots_.time(first), 0), step,
                                    slots_.size, &all[first]);
        const Sample* used = all.data() + slots_.lead_in;
        Values heard(count);
        for (Index j = 0; j < count; ++j) heard[j] = used[j * slots_.spacing];
        Values scales = scales_for(heard), errors = errors_of(heard, scales);
        const Tone tone(errors);
        if (tone) {  // it has disturbed the gains too
            Values clean = heard;
            for (Index j = 0; j < count; ++j) clean[j] -= tone.at(j) * inverse(scales[j]);
            scales = scales_for(clean), errors = errors_of(heard, scales);
        }
        Values mirrors(count);
        std::vector<float> squares(slots_.pilots(), lost_error);
        double error = 0;
        for (Index j = 0; j < count; ++j) {
            const double square = power(errors[j] -= tone.at(j));
            error += square;
            squares[j] = square < lost_error ? static_cast<float>(square) : lost_error;
            const double turns = 2 * reception_.cycles * position(times_[j], 0);
            const auto angle = static_cast<float>(2 * M_PI * (turns - std::floor(turns)));
            mirrors[j] = std::conj(heard[j]) * scales[j] * Complex(std::polar(1.0F, angle));
        }

        for (Index j = 0; j < slots_.pilots(); ++j, used += slots_.spacing) {
            const Sample from(scales[std::min(j, count - 1)]),
                to(scales[std::min(j + 1, count - 1)]);
            const Sample slope = (to - from) / static_cast<float>(slots_.spacing);
            const Sample leakage(tone.at(std::min(j, count) + 0.5));
            const auto run =
                static_cast<int>(std::min(slots_.spacing, slots_.used() - j * slots_.spacing));
            for (int i = 1; i < run; ++i)
                symbols[i - 1] = used[i] * (from + slope * static_cast<float>(i)) - leakage;
            symbols += run - 1;
        }
        const Index sure = std::max<Index>(0, count - smoothed_pilots);
        const double apart = (times_.back() - times_[0]) / (times_.size() - 1);
        return {drift_, -mean_turn(scales) / (2 * M_PI * apart), std::sqrt(error / count),
                start_ + times_[sure], image_in(errors, mirrors), std::move(squares)};
    }

private:
    // What brings each pilot, and the symbols near it, to the unit constellation.
    Values scales_for(Values heard) const {
        for (std::size_t j = 0; j < heard.size(); ++j) heard[j] *= inverses_[j];
        Values scales = gain_track(std::move(heard));
        for (Complex& each : scales) each = inverse(each);
        return scales;
    }

    Values errors_of(Values heard, const Values& scales) const {
        for (std::size_t j = 0; j < heard.size(); ++j)
            heard[j] = heard[j] * scales[j] - Complex(pilots_[j]);
        return heard;
    }

    double position(double time, double late) const {
        return reception_.origin + (start_ + late + time * (1 + drift_)) * reception_.ratio;
    }

    // The first pilots over what they should be, and the derivatives of that by time.
    std::pair<Values, Values> gains(Index count) const {
        Buffer<double> positions(3 * count);
        for (Index j = 0; j < count; ++j)
            for (int side = 0; side < 3; ++side)
                positions[3 * j + side] = position(times_[j], (side - 1) * derivative_step);
        Buffer<Sample> seen(3 * count);
        reception_.filter.at(reception_.signal, positions.data(), 3 * count, seen.data());
        Values now(count), slopes(count);
        for (Index j = 0; j < count; ++j) {
            now[j] = Complex(seen[3 * j + 1]) * inverses_[j];
            slopes[j] =
                Complex(seen[3 * j + 2] - seen[3 * j]) * inverses_[j] * (0.5 / derivative_step);
        }
        return {std::move(now), std::move(slopes)};
    }

    // One Gauss-Newton step on the pilots' error. Returns how far it moved the frame's end.
    double correct(const Values& now, const Values& slopes) {
        const Index count = now.size();
        const Values track = gain_track(now);
        const Values common = smoothed(slopes);  // which only changes the gain
        const double span = std::max(times_[count - 1] - times_[0], 1.0);
        double moments[3] = {}, pulls[2] = {};
        for (Index j = 0; j < count; ++j) {
            const Complex slope = slopes[j] - common[j];
            const double place = (times_[j] - times_[0]) / span, weight = power(slope);
            const double pull = along(slope, track[j] - now[j]);
            moments[0] += weight, moments[1] += weight * place,
                moments[2] += weight * place * place;
            pulls[0] += pull, pulls[1] += pull * place;
        }
        const double determinant = moments[0] * moments[2] - moments[1] * moments[1];
        if (!(determinant > 0)) return 0;
        const auto solved = [=](double value) {
            return std::clamp(value / determinant, -0.5, 0.5);
        };
        const double shift = solved(pulls[0] * moments[2] - pulls[1] * moments[1]);
        const double stretch = solved(pulls[1] * moments[0] - pulls[0] * moments[1]) / span;
        start_ += shift;
        drift_ += stretch;
        return std::abs(shift) + std::abs(stretch) * times_.back();
    }

    const Reception& reception_;
    const Slots& slots_;
    const Sample* pilots_;
    double start_, drift_ = 0;
    std::vector<double> times_;
    Values inverses_;  // of the pilots
};

}  // namespace

Track demodulate(const Reception& reception, const Slots& slots, const Sample* pilots, double start,
                 Sample* symbols) {
    Tracker tracker(reception, slots, pilots, start);
    return tracker.demodulate(tracker.fit(), symbols);
}

}  // namespace ftnslp
