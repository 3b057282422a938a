// Vectors as wide as the target's registers, and complex values in them, one a lane.
#pragma once

#include <cmath>
#include <cstring>
#include <utility>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif

using Floats = float __attribute__((vector_size(4 * lanes)));
using Doubles = double __attribute__((vector_size(8 * lanes)));
using Ints = std::int32_t __attribute__((vector_size(4 * lanes)));

// How many vectors hold `count` values.
constexpr Index tiles_for(Index count) { return (count + lanes - 1) / lanes; }

template <typename V>
struct Split {
    V re, im;

    // Part by part: GCC copies a whole one through memory, and then keeps it there.
    Split() = default;
    Split(const V& real, const V& imag) : re(real), im(imag) {}
    Split(const Split& other) : re(other.re), im(other.im) {}
    Split& operator=(const Split& other) {
        re = other.re, im = other.im;
        return *this;
    }

    Split& operator+=(const Split& other) { return *this = {re + other.re, im + other.im}; }
    friend Split operator+(Split a, const Split& b) { return a += b; }
    friend Split operator-(const Split& a, const Split& b) { return {a.re - b.re, a.im - b.im}; }
    friend Split operator-(const Split& a) { return {-a.re, -a.im}; }
    template <typename Real>
    friend Split operator*(const Split& a, Real b) {
        return {a.re * b, a.im * b};
    }

    // Each is four fused multiply-adds. A sum of products would cost two more operations.
    void add(const Split& a, const Split& b) {
        *this = {re + a.re * b.re - a.im * b.im, im + a.re * b.im + a.im * b.re};
    }
    void subtract(const Split& a, const Split& b) {
        *this = {re - a.re * b.re + a.im * b.im, im - a.re * b.im - a.im * b.re};
    }
    void add_conj(const Split& a, const Split& b) {  // conj(a) b
        *this = {re + a.re * b.re + a.im * b.im, im + a.re * b.im - a.im * b.re};
    }
    void subtract_conj(const Split& a, const Split& b) {
        *this = {re - a.re * b.re - a.im * b.im, im - a.re * b.im + a.im * b.re};
    }

    V norm() const { return re * re + im * im; }
};

using Tile = Split<Floats>;
using WideTile = Split<Doubles>;

inline Tile product(const Tile& a, const Tile& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

inline Tile conj_product(const Tile& a, const Tile& b) {  // conj(a) b
    return {a.re * b.re + a.im * b.im, a.re * b.im - a.im * b.re};
}

inline void set_lane(Tile& tile, Index lane, Sample value) {
    tile.re[lane] = value.real(), tile.im[lane] = value.imag();
}

// Of a row of tiles.
inline Sample sample_at(const Tile* row, Index index) {
    return {row[index / lanes].re[index % lanes], row[index / lanes].im[index % lanes]};
}

inline void add_sample(Tile* row, Index index, Sample value) {
    set_lane(row[index / lanes], index % lanes, sample_at(row, index) + value);
}

inline Doubles widened(Floats values) { return __builtin_convertvector(values, Doubles); }
inline Floats narrowed(const Doubles& values) { return __builtin_convertvector(values, Floats); }
inline WideTile widened(const Tile& tile) { return {widened(tile.re), widened(tile.im)}; }
inline Tile narrowed(const WideTile& tile) { return {narrowed(tile.re), narrowed(tile.im)}; }

template <typename V>
V larger(const V& a, const V& b) {
    return a > b ? a : b;
}

template <typename V>
double total(const V& values) {
    double sum = 0;
    for (int lane = 0; lane < lanes; ++lane) sum += values[lane];
    return sum;
}

inline float largest(Floats values) {
    float most = values[0];
    for (int lane = 1; lane < lanes; ++lane) most = larger(most, values[lane]);
    return most;
}

template <typename V>
V root(V values) {
    for (int lane = 0; lane < lanes; ++lane) values[lane] = std::sqrt(values[lane]);
    return values;
}

template <typename V, typename T>
V load(const T* from) {
    V values;
    std::memcpy(&values, from, sizeof values);
    return values;
}

template <typename V, typename T>
void store(T* to, const V& values) {
    std::memcpy(static_cast<void*>(to), &values, sizeof values);
}

namespace detail {

template <int... index>
Floats pick(Floats a, Floats b) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, index...);
#else
    return __builtin_shuffle(a, b, Ints{index...});
#endif
}

template <int... lane>
Tile parted(Floats low, Floats high, std::integer_sequence<int, lane...>) {
    return {pick<2 * lane...>(low, high), pick<2 * lane + 1 ...>(low, high)};
}

template <int first, int... lane>
Floats woven(const Tile& tile, std::integer_sequence<int, lane...>) {
    return pick<first + lane / 2 + lane % 2 * lanes...>(tile.re, tile.im);
}

constexpr auto each_lane = std::make_integer_sequence<int, lanes>{};

}  // namespace detail

// `lanes` samples, as they lie in memory.
inline Tile load_tile(const Sample* from) {
    return detail::parted(load<Floats>(from), load<Floats>(from + lanes / 2), detail::each_lane);
}

inline void store_tile(Sample* to, const Tile& tile) {
    store(to, detail::woven<0>(tile, detail::each_lane));
    store(to + lanes / 2, detail::woven<lanes / 2>(tile, detail::each_lane));
}

}  // namespace ftnslp
