#include "ftnslp/precoding/zero_padded/free_set.hpp"

#include <algorithm>
#include <cmath>

#include "ftnslp/precoding/zero_padded/simd.hpp"

namespace ftnslp {
namespace {

using simd::load;
using simd::Quad;
using simd::store;

constexpr Index panel = FreeSet::panel;
constexpr double smallest_pivot = 1e-14;  // rounding can leave one at or under zero

Index whole_panels(Index size) { return (size + panel - 1) / panel * panel; }

}  // namespace

FreeSet::FreeSet(Index capacity, double restraint) : restraint_(restraint) {
    const Index size = whole_panels(capacity);
    columns_.resize(size);
    row_offsets_.resize(size);
    for (auto* vector : {&real_, &imag_, &slopes_, &inverse_diagonal_, &forward_, &distances_})
        vector->setZero(size);
    factor_.resize(size * (size + panel) / 2);
}

void FreeSet::reset(const PackedMatrix& cost) {
    cost_ = &cost;
    truncate(0);
}

void FreeSet::truncate(Index size) {
    size_ = size;
    factorised_ = std::min(factorised_, size / panel * panel);
}

void FreeSet::add(Index row, Complex direction, double slope) {
    columns_[size_] = cost_->column(row);
    row_offsets_[size_] = cost_->row_offset(row);
    real_[size_] = direction.real();
    imag_[size_] = direction.imag();
    slopes_[size_++] = slope;
}

const double* FreeSet::solve() {
    const Index size = size_, end = whole_panels(size);
    while (size_ < end) add(0, 0.0, 0.0);  // moves of no length fill the last panel
    for (Index first = factorised_; first < end; first += panel) {
        factorise_panel(first);
        substitute_forward(first);
    }
    for (Index first = end - panel; first >= 0; first -= panel) substitute_back(first, end);
    factorised_ = end;
    truncate(size);
    return distances_.data();
}

void FreeSet::factorise_panel(Index first) {
    double* const own = rows_of(first);
    for (int half = 0; half < 2; ++half) {
        const Index* offsets = &row_offsets_[first + 4 * half];
        const Index o0 = offsets[0], o1 = offsets[1], o2 = offsets[2], o3 = offsets[3];
        const Quad real = load(&real_[first + 4 * half]), imag = load(&imag_[first + 4 * half]);
        for (Index b = 0; b < first + panel; ++b) {
            const Complex* g = columns_[b];
            const Quad g_real{g[o0].real(), g[o1].real(), g[o2].real(), g[o3].real()};
            const Quad g_imag{g[o0].imag(), g[o1].imag(), g[o2].imag(), g[o3].imag()};
            store(own + b * panel + 4 * half, (real * g_real + imag * g_imag) * real_[b] +
                                                  (imag * g_real - real * g_imag) * imag_[b]);
        }
    }

    for (Index j = 0; j < panel; ++j) own[(first + j) * panel + j] += restraint_;

    // Four columns at a time: an 8 x 4 tile stays in registers while earlier columns go by.
    for (Index column = 0; column < first + panel; column += 4) {
        const double* other = rows_of(column / panel * panel) + column % panel;
        Quad top[4], bottom[4];
        for (int j = 0; j < 4; ++j) {
            top[j] = load(own + (column + j) * panel);
            bottom[j] = load(own + (column + j) * panel + 4);
        }
        for (Index k = 0; k < column; ++k) {
            const Quad upper = load(own + k * panel), lower = load(own + k * panel + 4);
#pragma GCC unroll 4
            for (int j = 0; j < 4; ++j) {
                top[j] -= upper * other[k * panel + j];
                bottom[j] -= lower * other[k * panel + j];
            }
        }
#pragma GCC unroll 4
        for (int j = 0; j < 4; ++j) {
            if (column >= first) {
                const double pivot = column == first ? top[j][j] : bottom[j][j];
                inverse_diagonal_[column + j] = pivot > smallest_pivot ? 1 / std::sqrt(pivot) : 0;
            }
            top[j] *= inverse_diagonal_[column + j];
            bottom[j] *= inverse_diagonal_[column + j];
            store(own + (column + j) * panel, top[j]);
            store(own + (column + j) * panel + 4, bottom[j]);
#pragma GCC unroll 4
            for (int later = j + 1; later < 4; ++later) {
                top[later] -= top[j] * other[(column + j) * panel + later];
                bottom[later] -= bottom[j] * other[(column + j) * panel + later];
            }
        }
    }
}

void FreeSet::substitute_forward(Index first) {
    const double* own = rows_of(first);
    Quad top[2] = {-load(&slopes_[first]), {}}, bottom[2] = {-load(&slopes_[first + 4]), {}};
    for (Index k = 0; k < first; k += 2)
        for (int j = 0; j < 2; ++j) {
            top[j] -= load(own + (k + j) * panel) * forward_[k + j];
            bottom[j] -= load(own + (k + j) * panel + 4) * forward_[k + j];
        }
    Quad upper = top[0] + top[1], lower = bottom[0] + bottom[1];
#pragma GCC unroll 8
    for (int j = 0; j < panel; ++j) {
        const double value = (j < 4 ? upper[j % 4] : lower[j % 4]) * inverse_diagonal_[first + j];
        forward_[first + j] = value;
        upper -= load(own + (first + j) * panel) * value;
        lower -= load(own + (first + j) * panel + 4) * value;
    }
}

void FreeSet::substitute_back(Index first, Index end) {
    Quad sums[panel] = {};
    for (Index later = first + panel; later < end; later += panel) {
        const double* block = rows_of(later) + first * panel;
        const Quad upper = load(&distances_[later]), lower = load(&distances_[later + 4]);
#pragma GCC unroll 8
        for (int j = 0; j < panel; ++j)
            sums[j] += load(block + j * panel) * upper + load(block + j * panel + 4) * lower;
    }
    const double* diagonal = rows_of(first) + first * panel;
    double values[panel];
#pragma GCC unroll 8
    for (int j = panel - 1; j >= 0; --j) {
        double value = forward_[first + j] - simd::sum(sums[j]);
#pragma GCC unroll 8
        for (int i = panel - 1; i > j; --i) value -= diagonal[j * panel + i] * values[i];
        distances_[first + j] = values[j] = value * inverse_diagonal_[first + j];
    }
}

}  // namespace ftnslp
