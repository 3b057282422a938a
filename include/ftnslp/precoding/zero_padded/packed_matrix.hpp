// A complex matrix laid out for fast products with dense and sparse vectors.
#pragma once

#include "ftnslp/precoding/zero_padded/types.hpp"

namespace ftnslp {

// Rows come in strips of `height`, and each strip is stored column by column. A product then
// reads memory in order, and keeps its sums in registers.
class PackedMatrix {
public:
    static constexpr Index height = 8;
    static constexpr Index padded(Index rows) { return (rows + height - 1) / height * height; }

    PackedMatrix() = default;
    explicit PackedMatrix(const Matrix& matrix);

    Index rows() const { return rows_; }

    // Entry (i, j) is column(j)[row_offset(i)].
    const Complex* column(Index j) const { return data_ + j * height; }
    Index row_offset(Index i) const { return i / height * height * cols_ + i % height; }

    // Both write padded(rows()) values. result = this * (every stride-th of vector):
    void multiply(const Complex* vector, Complex* result, Index stride = 1) const;
    // result = start + the sum of `count` columns, each times its weight:
    void add_columns(const Complex* start, const int* columns, const Complex* weights, Index count,
                     Complex* result) const;

    // A copy would point into the original's storage.
    PackedMatrix(PackedMatrix&&) = default;
    PackedMatrix& operator=(PackedMatrix&&) = default;

private:
    template <typename Column>
    void accumulate(const Complex* start, Column column_at, const Complex* weights, Index stride,
                    Index count, Complex* result) const;

    Index rows_ = 0, cols_ = 0;
    Vector storage_;
    Complex* data_ = nullptr;  // into `storage_`, at the start of a cache line
};

}  // namespace ftnslp
