// Small matrices with one bin in each lane, and the loops that apply them.
#pragma once

#include <type_traits>

#include "ftnslp/lanes.hpp"

namespace ftnslp {

constexpr Index max_users = 128;

// A Hermitian or lower triangular K x K matrix takes K^2 values: row i starts at i^2, with its i
// complex entries and then the real one on the diagonal.
template <typename V>
Split<V> entry(const V* matrix, Index row, Index column) {
    return {matrix[row * row + 2 * column], matrix[row * row + 2 * column + 1]};
}

template <typename V>
V& diagonal(V* matrix, Index row) {
    return matrix[row * (row + 2)];
}

template <Index count>
using Fixed = std::integral_constant<Index, count>;

// Calls `action` with the count as a constant where that lets its vectors stay in registers.
template <typename Action>
auto with_count(Index count, Action action) {
    switch (count) {
        case 2:
            return action(Fixed<2>{});
        case 4:
            return action(Fixed<4>{});
        default:
            return action(count);
    }
}

// The size of an array for so many users.
template <typename Count>
constexpr Index room() {
    if constexpr (std::is_integral_v<Count>)
        return max_users;
    else
        return Count::value;
}

template <typename Action, Index... index>
void repeat_for(const Action& action, std::integer_sequence<Index, index...>) {
    (action(Fixed<index>{}), ...);
}

// Calls `action` for 0 to `count` - 1: in a loop or, for a constant, written out.
template <typename Count, typename Action>
void repeat(Count count, const Action& action) {
    if constexpr (std::is_integral_v<Count>)
        for (Index index = 0; index < count; ++index) action(index);
    else
        repeat_for(action, std::make_integer_sequence<Index, Count::value>{});
}

// Calls `action(i, rows)` for groups of rows from i on, where `rows` is a constant. A group loads
// each input once, and gives the processor several sums to work on side by side.
template <typename Count, typename Action>
void in_groups(Count count, const Action& action) {
    if constexpr (std::is_integral_v<Count>) {
        constexpr Index group = lanes == 16 ? 4 : 2;  // AVX-512 has twice the registers
        Index first = 0;
        for (; first < count % group; ++first) action(first, Fixed<1>{});
        for (; first < count; first += group) action(first, Fixed<group>{});
    } else {
        action(Fixed<0>{}, count);
    }
}

// result = H x, for a Hermitian H.
template <typename Count>
void multiply_hermitian(Count count, const Floats* matrix, const Tile* x, Tile* result) {
    in_groups(count, [&](auto first, auto rows) {
        Tile own[rows], sums[rows];
        repeat(rows, [&](auto i) {
            own[i] = x[first + i];
            sums[i] = own[i] * diagonal(matrix, first + i);
        });
        repeat(first, [&](auto j) {
            const Tile input = x[j];
            Tile mirrored = result[j];
            repeat(rows, [&](auto i) {
                const Tile value = entry(matrix, first + i, j);
                sums[i].add(value, input);
                mirrored.add_conj(value, own[i]);
            });
            result[j] = mirrored;
        });
        repeat(rows, [&](auto i) {
            repeat(i, [&](auto j) {
                const Tile value = entry(matrix, first + i, first + j);
                sums[i].add(value, own[j]);
                sums[j].add_conj(value, own[i]);
            });
        });
        repeat(rows, [&](auto i) { result[first + i] = sums[i]; });
    });
}

// These take a lower triangular L whose diagonal holds reciprocals.

// x becomes L^-1 x.
template <typename Count>
void solve_lower(Count count, const Floats* factor, Tile* x) {
    in_groups(count, [&](auto first, auto rows) {
        Tile own[rows];
        repeat(rows, [&](auto i) { own[i] = x[first + i]; });
        repeat(first, [&](auto j) {
            const Tile input = x[j];
            repeat(rows, [&](auto i) { own[i].subtract(entry(factor, first + i, j), input); });
        });
        repeat(rows, [&](auto i) {
            repeat(i,
                   [&](auto j) { own[i].subtract(entry(factor, first + i, first + j), own[j]); });
            x[first + i] = own[i] = own[i] * diagonal(factor, first + i);
        });
    });
}

// x becomes L^-H x.
template <typename Count>
void solve_upper(Count count, const Floats* factor, Tile* x) {
    in_groups(count, [&](auto done, auto rows) {
        const Index last = count - 1 - done;
        Tile own[rows];
        repeat(rows, [&](auto i) { own[i] = x[last - i]; });
        repeat(done, [&](auto j) {
            const Tile input = x[count - 1 - j];
            repeat(rows, [&](auto i) {
                own[i].subtract_conj(entry(factor, count - 1 - j, last - i), input);
            });
        });
        repeat(rows, [&](auto i) {
            repeat(i, [&](auto j) {
                own[i].subtract_conj(entry(factor, last - j, last - i), own[j]);
            });
            x[last - i] = own[i] = own[i] * diagonal(factor, last - i);
        });
    });
}

// |L^H x|^2.
template <typename Count>
Floats upper_product_norm(Count count, const Floats* factor, const Tile* x) {
    Floats norm{};
    in_groups(count, [&](auto done, auto rows) {
        const Index last = count - 1 - done;
        Tile sums[rows];
        repeat(rows, [&](auto i) {
            sums[i] = x[last - i] * (1 / diagonal(factor, last - i));
            repeat(i, [&](auto j) {
                sums[i].add_conj(entry(factor, last - j, last - i), x[last - j]);
            });
        });
        repeat(done, [&](auto j) {
            const Tile input = x[count - 1 - j];
            repeat(rows, [&](auto i) {
                sums[i].add_conj(entry(factor, count - 1 - j, last - i), input);
            });
        });
        repeat(rows, [&](auto i) { norm += sums[i].norm(); });
    });
    return norm;
}

}  // namespace ftnslp
