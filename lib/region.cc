#include "ftnslp/region.hpp"

#include <algorithm>
#include <cmath>

namespace ftnslp {

double nearest_points(const Vector& points, const Complex* symbols, Index count, Label* labels) {
    // Points outside and symbols inside, in cache-sized batches, so that the loop vectorises.
    constexpr Index batch = 256;
    double real[batch], imag[batch], best[batch], label[batch];
    double worst = 0;
    bool finite = true;
    for (Index start = 0; start < count; start += batch) {
        const Index size = std::min(batch, count - start);
        for (Index i = 0; i < size; ++i) {
            real[i] = symbols[start + i].real();
            imag[i] = symbols[start + i].imag();
            best[i] = HUGE_VAL;
            label[i] = 0;
        }
        for (Index p = 0; p < points.size(); ++p) {
            const double x = points[p].real(), y = points[p].imag();
            const auto index = static_cast<double>(p);
            for (Index i = 0; i < size; ++i) {
                const double distance =
                    (real[i] - x) * (real[i] - x) + (imag[i] - y) * (imag[i] - y);
                label[i] = distance < best[i] ? index : label[i];
                best[i] = distance < best[i] ? distance : best[i];
            }
        }
        for (Index i = 0; i < size; ++i) {
            labels[start + i] = static_cast<Label>(label[i]);
            finite &= best[i] < HUGE_VAL;
            worst = std::max(worst, best[i]);
        }
    }
    return finite ? std::sqrt(worst) : std::nan("");
}

}  // namespace ftnslp
