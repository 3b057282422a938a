#include "ftnslp/region.hpp"

#include <algorithm>
#include <cmath>

namespace ftnslp {

namespace {

// Inner loops go over symbols, a cached batch at a time, so that they vectorise.
constexpr Index batch = 256;

}  // namespace

FlatRegion::FlatRegion(const Region& region) {
    for (int side = 0; side < 2; ++side) {
        const float length = region.freedoms[side] == Freedom::none ? 0 : 1;
        real[side] = length * static_cast<float>(region.directions[side].real());
        imag[side] = length * static_cast<float>(region.directions[side].imag());
        lowest[side] = region.freedoms[side] == Freedom::both_ways ? -1e30F : 0;
    }
}

void soft_bits(const std::vector<Region>& regions, int bits, const std::complex<float>* symbols,
               Index count, float* result) {
    Eigen::ArrayXXf nearest(batch, 2 * bits);
    Eigen::Array<float, batch, 1> distances = decltype(distances)::Zero();
    for (Index start = 0; start < count; start += batch) {
        const Index size = std::min(batch, count - start);
        nearest.setConstant(1e30F);
        for (std::size_t label = 0; label < regions.size(); ++label) {
            const FlatRegion r(regions[label]);
            const std::complex<float> point(regions[label].point);
            const float cosine = r.real[0] * r.real[1] + r.imag[0] * r.imag[1];
            const float stretch = 1 / std::max(1 - cosine * cosine, 1e-6F);
            for (Index i = 0; i < size; ++i) {
                const float x = symbols[start + i].real() - point.real();
                const float y = symbols[start + i].imag() - point.imag();
                const auto [t0, t1] =
                    nearest_move(x * r.real[0] + y * r.imag[0], x * r.real[1] + y * r.imag[1],
                                 cosine, stretch, r.lowest[0], r.lowest[1]);
                const float dx = x - t0 * r.real[0] - t1 * r.real[1];
                const float dy = y - t0 * r.imag[0] - t1 * r.imag[1];
                distances[i] = dx * dx + dy * dy;
            }
            for (int bit = 0; bit < bits; ++bit) {
                auto side = nearest.col(2 * bit + (label >> (bits - 1 - bit) & 1));
                side = side.min(distances);
            }
        }
        for (Index i = 0; i < size; ++i)
            for (int bit = 0; bit < bits; ++bit)
                result[(start + i) * bits + bit] = nearest(i, 2 * bit) - nearest(i, 2 * bit + 1);
    }
}

double nearest_points(const Vector& points, const Complex* symbols, Index count, Label* labels) {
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
