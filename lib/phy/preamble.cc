#include "ftnslp/phy/preamble.hpp"

#include <algorithm>

#include "ftnslp/waveform/samples.hpp"

namespace ftnslp {

std::optional<Sighting> find_preamble(const Sample* symbols, Index count, Index period,
                                      const std::vector<double>& signs, double threshold) {
    const Index periods = signs.size(), length = period * periods, half = length / 2;
    const Index starts = count - length + 1;
    if (starts <= length) return {};
    const Complex offset = mean(symbols, count);
    std::vector<Complex> repeats(count - period + 1);  // both are running sums
    std::vector<double> powers(count + 1);
    for (Index i = 0; i < count; ++i) {
        const Complex now = Complex(symbols[i]) - offset;
        powers[i + 1] = powers[i] + now.real() * now.real() + now.imag() * now.imag();
        if (i + period < count)
            repeats[i + 1] = repeats[i] + (Complex(symbols[i + period]) - offset) * std::conj(now);
    }

    std::vector<Complex> totals(starts);
    for (Index p = 0; p + 1 < periods; ++p) {
        const Complex* from = &repeats[p * period];
        const double sign = signs[p] * signs[p + 1];
        for (Index i = 0; i < starts; ++i) totals[i] += sign * (from[i + period] - from[i]);
    }
    std::vector<double> strengths(starts);  // squared
    const double floor = 1e-9 * powers[count] * half / count + 1e-150;
    for (Index i = 0; i < starts; ++i) {
        // The stronger half sets the scale, or the end of a tone would look like a start.
        const double stronger =
            std::max(powers[i + half] - powers[i], powers[i + length] - powers[i + half]);
        const double scale = (stronger + floor) * (length - period) / half;
        strengths[i] = (totals[i].real() * totals[i].real() + totals[i].imag() * totals[i].imag()) /
                       (scale * scale);
    }
    const auto last = strengths.end() - length;
    const auto over = std::find_if(
        strengths.begin(), last, [=](double strength) { return strength > threshold * threshold; });
    if (over == last) return {};
    const Index start = std::max_element(over, over + length) - strengths.begin();
    return Sighting{start, std::arg(totals[start]) / (2 * M_PI * period)};
}

}  // namespace ftnslp
