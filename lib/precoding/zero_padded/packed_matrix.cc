#include "ftnslp/precoding/zero_padded/packed_matrix.hpp"

#include "ftnslp/precoding/zero_padded/simd.hpp"

namespace ftnslp {

using simd::Quad;

PackedMatrix::PackedMatrix(const Matrix& matrix)
    : rows_(matrix.rows()),
      cols_(matrix.cols()),
      storage_(Vector::Zero(padded(rows_) * cols_ + 4)) {
    data_ = simd::aligned(storage_.data());
    for (Index i = 0; i < rows_; i += height) {
        const Index size = std::min(height, rows_ - i);
        Eigen::Map<Matrix>(data_ + row_offset(i), height, cols_).topRows(size) =
            matrix.middleRows(i, size);
    }
}

template <typename Column>
void PackedMatrix::accumulate(const Complex* start, Column column_at, const Complex* weights,
                              Index stride, Index count, Complex* result) const {
    for (Index i = 0; i < rows_; i += height) {
        const auto* strip = reinterpret_cast<const double*>(data_ + i * cols_);
        // Sum the columns by the weights' real and imaginary parts apart, and join them once.
        Quad by_real[4] = {}, by_imag[4] = {};
        for (Index j = 0; j < count; ++j) {
            const double* entries = strip + 2 * height * column_at(j);
            const double real = weights[j * stride].real(), imag = weights[j * stride].imag();
            for (int q = 0; q < 4; ++q) {
                const Quad pair = simd::load(entries + 4 * q);
                by_real[q] += pair * real;
                by_imag[q] += pair * imag;
            }
        }
        for (int q = 0; q < 4; ++q) {
            const Quad b = by_imag[q];
            Quad total = by_real[q] + Quad{b[1], b[0], b[3], b[2]} * Quad{-1, 1, -1, 1};
            if (start) total += simd::load(reinterpret_cast<const double*>(start + i) + 4 * q);
            simd::store(reinterpret_cast<double*>(result + i) + 4 * q, total);
        }
    }
}

void PackedMatrix::multiply(const Complex* vector, Complex* result, Index stride) const {
    accumulate(
        nullptr, [](Index j) { return j; }, vector, stride, cols_, result);
}

void PackedMatrix::add_columns(const Complex* start, const int* columns, const Complex* weights,
                               Index count, Complex* result) const {
    accumulate(
        start, [columns](Index j) { return Index{columns[j]}; }, weights, 1, count, result);
}

}  // namespace ftnslp
