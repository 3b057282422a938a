#include "ftnslp/phy/training.hpp"

#include <algorithm>

#include "ftnslp/phy/coding.hpp"
#include "ftnslp/phy/spurs.hpp"

namespace ftnslp {

TrainingReader::TrainingReader(TrainingFormat format)
    : format_(std::move(format)),
      sounding_fourier_(Fourier::of(period())),
      signal_fourier_(Fourier::of(format_.signal_period)),
      preamble_(format_.tone_weights.size() - period()) {
    rows_.reset(2, period());
    signals_.reset(format_.signal_copies, format_.signal_period);
    spectra_.reset(format_.antennas + 1, format_.signal_period);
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
    for (Index copy = 0; copy < format_.signal_copies; ++copy) {
        const Index start = format_.signal_start + copy * (format_.window + format_.signal_period);
        filter.along(frame.signal, frame.origin + start * ratio + late, ratio,
                     format_.signal_period, signals_[copy]);
    }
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
    for (Index copy = 0; copy < format_.signal_copies; ++copy)
        for (Index i = 0; i < format_.signal_period; ++i) signals_[copy][i] -= tone;
    return tone != Sample();
}

std::vector<Byte> TrainingReader::signal_field(const Sample* taps, const SignalTones& tones) {
    constexpr float jammed = 3;  // a tone of this many times the median power gets half its weight
    const Index size = format_.signal_period, antennas = format_.antennas;
    Sample* const spare = spectra_[antennas];
    for (Index n = 0; n < antennas; ++n) {
        std::fill_n(spare, size, 0);
        for (Index i = 0, at = (size - format_.precursors % size) % size; i < format_.window;
             ++i, at = at + 1 < size ? at + 1 : 0)
            spare[at] += taps[n * format_.window + i];
        signal_fourier_.forward(spare, spectra_[n]);
    }
    std::vector<Complex> sums(tones.count);
    std::vector<double> powers(size);
    for (Index copy = 0; copy < tones.copies; ++copy) {
        signal_fourier_.forward(signals_[copy], spare);
        for (Index bin = 0; bin < size; ++bin) powers[bin] = std::norm(Complex(spare[bin]));
        std::nth_element(powers.begin(), powers.begin() + size / 2, powers.end());
        const double limit = jammed * powers[size / 2] + 1e-100;
        for (Index t = 0; t < tones.count; ++t) {
            const Index bin = tones.bins[copy * tones.count + t];
            Complex response = 0;
            for (Index n = 0; n < antennas; ++n)
                response +=
                    spectra_[n][bin] * tones.phases[(copy * antennas + n) * tones.count + t];
            const double excess = std::norm(Complex(spare[bin])) / limit;
            sums[t] += Complex(spare[bin]) * std::conj(response) / (1 + excess * excess);
        }
    }
    std::vector<float> parts;
    for (const Complex sum : sums)
        parts.insert(parts.end(), {static_cast<float>(sum.real()), static_cast<float>(sum.imag())});
    return to_soft_bits(parts);
}

}  // namespace ftnslp
