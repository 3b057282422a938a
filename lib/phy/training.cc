#include "ftnslp/phy/training.hpp"

#include <algorithm>

#include "ftnslp/phy/spurs.hpp"

namespace ftnslp {

void write_signal_field(const Byte* coded, const std::vector<Index>& bins, const Sample* phases,
                        Index antennas, Index period, Index first, Index count, float amplitude,
                        Sample* rows, Index stride) {
    const Index tones = bins.size();
    const float level = amplitude / std::sqrt(2.F * tones);
    const auto part = [&](Index bit) { return coded[bit / 8] << bit % 8 & 128 ? level : -level; };
    Rows work;
    work.reset(2, period);
    for (Index n = 0; n < antennas; ++n, rows += stride) {
        for (Index t = 0; t < tones; ++t)
            work[0][bins[t]] = Sample(part(2 * t), part(2 * t + 1)) * *phases++;
        Fourier::of(period).backward(work[0], work[1]);
        for (Index i = 0, at = (first % period + period) % period; i < count;
             ++i, at = at + 1 < period ? at + 1 : 0)
            rows[i] = work[1][at];
    }
}

TrainingReader::TrainingReader(TrainingFormat format)
    : format_(std::move(format)),
      sounding_fourier_(Fourier::of(period())),
      signal_fourier_(Fourier::of(format_.signal_period)),
      preamble_(format_.tone_weights.size() - period()) {
    rows_.reset(2, period());
    signal_rows_.reset(4, format_.signal_period);
}

TrainingReader::Repetition TrainingReader::compare(const Sample* sounding) const {
    const Index count = format_.periods * period();
    Complex product = 0;
    double energy = 0;
    for (Index i = 0; i < count; ++i) {
        const Complex value = sounding[i];
        energy += value.real() * value.real() + value.imag() * value.imag();
        if (i >= period()) product += value * std::conj(Complex(sounding[i - period()]));
    }
    const double share = std::abs(product) * format_.periods / (format_.periods - 1);
    return {std::arg(product) / (2 * M_PI * period()), energy > 0 ? share / energy : 0};
}

double TrainingReader::estimate(const Sample* sounding, Sample* taps) {
    const Index size = period(), periods = format_.periods;
    double scatter = 0;
    for (Index i = 0; i < size; ++i) {
        Complex sum = 0;
        for (Index p = 0; p < periods; ++p) sum += sounding[p * size + i];
        rows_[0][i] = Sample(sum);
        // Along the signal only: phase noise would make a strong user look noisy.
        const double power = sum.real() * sum.real() + sum.imag() * sum.imag();
        for (Index p = 0; p < periods && power > 0; ++p) {
            const Complex error =
                Complex(sounding[p * size + i]) - sum / static_cast<double>(periods);
            const double along = error.real() * sum.real() + error.imag() * sum.imag();
            scatter += along * along / power;
        }
    }
    sounding_fourier_.forward(rows_[0], rows_[1]);
    for (Index i = 0; i < size; ++i) rows_[1][i] *= format_.inverse[i] / static_cast<float>(size);
    sounding_fourier_.backward(rows_[1], rows_[0]);
    std::copy_n(rows_[0], size, taps);
    return 2 * scatter / ((periods - 1) * size) / (periods * size);
}

void TrainingReader::sample(const FilterBank& filter, Excerpt frame, double ratio,
                            Sample* sounding) {
    const Index count = format_.periods * period();
    const double first = frame.origin + format_.sounding_start * ratio;
    Complex swing = 0;  // the energy is a constant and one sinusoid of the phase
    for (int third = 0; third < 3; ++third) {
        filter.along(frame.signal, first + third * ratio / 3, ratio, count, sounding);
        double energy = 0;
        for (Index i = 0; i < count; ++i)
            energy +=
                sounding[i].real() * sounding[i].real() + sounding[i].imag() * sounding[i].imag();
        swing += std::polar(energy, 2 * M_PI * third / 3);
    }
    const double late = std::arg(swing) / (2 * M_PI) * ratio;
    filter.along(frame.signal, frame.origin + late, ratio, preamble_.size(), preamble_.data());
    filter.along(frame.signal, first + late, ratio, count, sounding);
    filter.along(frame.signal, frame.origin + format_.signal_start * ratio + late, ratio,
                 format_.signal_period, signal_rows_[0]);
}

bool TrainingReader::remove_tone(Sample* sounding, double noise) {
    constexpr double oscillator_error = 1e-5;  // of the signal's power: phase noise leaves this
    const Index count = format_.periods * period(), before = preamble_.size();
    Complex sum = 0;
    double spread = 0, energy = 0;
    const auto add = [&](Complex weight, Complex value) {
        sum += weight * value, spread += std::norm(weight), energy += std::norm(value);
    };
    for (Index i = 0; i < before; ++i) add(format_.tone_weights[i], preamble_[i]);
    for (Index first = 0; first < count; first += period())
        for (Index i = 0; i < period(); ++i)
            add(format_.tone_weights[before + i], sounding[first + i]);
    const Sample tone(
        significant(sum, noise * count * spread + oscillator_error * energy / (before + count)));
    for (Index i = 0; i < count; ++i) sounding[i] -= tone;
    for (Index i = 0; i < format_.signal_period; ++i) signal_rows_[0][i] -= tone;
    return tone != Sample();
}

void TrainingReader::signal_field(const Sample* taps, float scale, std::uint8_t* soft) {
    const Index size = format_.signal_period, tones = format_.bins.size();
    Sample *const heard = signal_rows_[1], *const folded = signal_rows_[2];
    Sample* const response = signal_rows_[3];
    signal_fourier_.forward(signal_rows_[0], heard);
    std::vector<Complex> matched(tones);
    for (Index n = 0; n < format_.antennas; ++n) {
        std::fill_n(folded, size, 0);
        for (Index i = 0; i < format_.window; ++i)
            folded[((i - format_.precursors) % size + size) % size] += taps[n * format_.window + i];
        signal_fourier_.forward(folded, response);
        for (Index t = 0; t < tones; ++t)
            matched[t] +=
                Complex(heard[format_.bins[t]]) *
                std::conj(Complex(response[format_.bins[t]] * format_.phases[n * tones + t]));
    }
    const auto* parts = reinterpret_cast<const double*>(matched.data());
    double sum = 1e-300;
    for (Index i = 0; i < 2 * tones; ++i) sum += std::abs(parts[i]);
    for (Index i = 0; i < 2 * tones; ++i) {
        const double level = 128 + scale * parts[i] / sum * 2 * tones;
        soft[i] = static_cast<std::uint8_t>(level > 0 ? std::min(level, 255.0) : 0);
    }
}

}  // namespace ftnslp
