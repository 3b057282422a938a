// Decimation in frequency, and its mirror image for the inverse, so that nothing is reordered.
#include "ftnslp/waveform/tiled_fourier.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>

namespace ftnslp {
namespace {

constexpr int last_radix = 8;

#define FTNSLP_INLINE [[gnu::always_inline]] inline

// a + b w and a - b w, for w = -j, or +j in the inverse.
template <bool inverse>
FTNSLP_INLINE void quarter_butterfly(const Tile& a, const Tile& b, Tile& sum, Tile& difference) {
    const Tile plus{a.re + b.im, a.im - b.re}, minus{a.re - b.im, a.im + b.re};
    sum = inverse ? minus : plus;
    difference = inverse ? plus : minus;
}

template <bool inverse, int radix>
FTNSLP_INLINE void dft(Tile* x) {
    if constexpr (radix == 2) {
        const Tile sum = x[0] + x[1];
        x[1] = x[0] - x[1], x[0] = sum;
    } else if constexpr (radix == 4) {
        const Tile a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = x[1] - x[3];
        x[0] = a + c, x[2] = a - c;
        quarter_butterfly<inverse>(b, d, x[1], x[3]);
    } else {
        Tile even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
        dft<inverse, 4>(even);
        dft<inverse, 4>(odd);
        constexpr float half_root = 0.70710678F;
        Tile first, third, unused;  // odd[1] (1 + w), and odd[3] (1 - w)
        quarter_butterfly<inverse>(odd[1], odd[1], first, unused);
        quarter_butterfly<inverse>(odd[3], odd[3], unused, third);
        x[0] = even[0] + odd[0], x[4] = even[0] - odd[0];
        x[1] = even[1] + first * half_root, x[5] = even[1] - first * half_root;
        quarter_butterfly<inverse>(even[2], odd[2], x[2], x[6]);
        x[3] = even[3] - third * half_root, x[7] = even[3] + third * half_root;
    }
}

// The DFT and then the twiddles, or the inverse of both.
template <bool inverse, int radix>
FTNSLP_INLINE void butterfly(Tile* x, const Tile* twiddles) {
    if (!inverse) dft<inverse, radix>(x);
#pragma GCC unroll 8
    for (int i = 1; i < radix; ++i)
        x[i] = inverse ? conj_product(twiddles[i - 1], x[i]) : product(twiddles[i - 1], x[i]);
    if (inverse) dft<inverse, radix>(x);
}

// Swaps the lanes of `a` that have `bit` in their number with those of `b` that do not.
template <int bit, int... lane>
FTNSLP_INLINE void exchange(Floats& a, Floats& b, std::integer_sequence<int, lane...>) {
    const Floats low = detail::pick<(lane & bit ? lanes + lane - bit : lane)...>(a, b);
    b = detail::pick<(lane & bit ? lanes + lane : lane + bit)...>(a, b);
    a = low;
}

template <int bit>
FTNSLP_INLINE void exchange(Tile& a, Tile& b) {
    exchange<bit>(a.re, b.re, detail::each_lane);
    exchange<bit>(a.im, b.im, detail::each_lane);
}

// Transposes four tiles, in units of `width` lanes.
template <int width>
FTNSLP_INLINE void transpose(Tile* x) {
    exchange<2 * width>(x[0], x[2]), exchange<2 * width>(x[1], x[3]);
    exchange<width>(x[0], x[1]), exchange<width>(x[2], x[3]);
}

// The DFT across the lanes of each of four tiles.
template <bool inverse>
FTNSLP_INLINE void across_lanes(Tile* x, const Tile* twiddles) {
    constexpr int width = lanes / 4;
    if constexpr (!inverse) {
        transpose<width>(x);
        width > 1 ? butterfly<inverse, 4>(x, twiddles) : dft<inverse, 4>(x);
    }
    if constexpr (width == 4) {
        if (!inverse) transpose<1>(x);
        dft<inverse, 4>(x);
        if (inverse) transpose<1>(x);
    } else if constexpr (width == 2) {
        if (!inverse) exchange<1>(x[0], x[1]), exchange<1>(x[2], x[3]);
        dft<inverse, 2>(x), dft<inverse, 2>(x + 2);
        if (inverse) exchange<1>(x[0], x[1]), exchange<1>(x[2], x[3]);
    }
    if constexpr (inverse) {
        width > 1 ? butterfly<inverse, 4>(x, twiddles) : dft<inverse, 4>(x);
        transpose<width>(x);
    }
}

template <bool inverse>
void last_pass(Index tiles, const Tile* twiddles, const Tile* from, Tile* to) {
    for (Index first = 0; first < tiles; first += last_radix) {
        Tile x[last_radix];
#pragma GCC unroll 8
        for (int i = 0; i < last_radix; ++i) x[i] = from[first + i];
        if (!inverse) butterfly<inverse, last_radix>(x, twiddles);
        across_lanes<inverse>(x, twiddles + last_radix - 1);
        across_lanes<inverse>(x + 4, twiddles + last_radix - 1);
        if (inverse) butterfly<inverse, last_radix>(x, twiddles);
#pragma GCC unroll 8
        for (int i = 0; i < last_radix; ++i) to[first + i] = x[i];
    }
}

template <bool inverse, int radix>
void wide_pass(Index tiles, Index stride, const Tile* twiddles, const Tile* from, Tile* to) {
    for (Index first = 0; first < tiles; first += radix * stride)
        for (Index at = first; at < first + stride; ++at) {
            Tile x[radix];
#pragma GCC unroll 8
            for (int i = 0; i < radix; ++i) x[i] = from[at + i * stride];
            butterfly<inverse, radix>(x, twiddles + (at - first) * (radix - 1));
#pragma GCC unroll 8
            for (int i = 0; i < radix; ++i) to[at + i * stride] = x[i];
        }
}

// Appends those of a butterfly whose inputs are `spacing` samples apart, from sample `first` on.
void add_twiddles(std::vector<Tile>& twiddles, Index radix, Index spacing, Index first) {
    for (Index output = 1; output < radix; ++output) {
        Tile& tile = twiddles.emplace_back();
        for (int lane = 0; lane < lanes; ++lane) {
            const double turns = 1.0 * output * ((first + lane) % spacing) / (radix * spacing);
            set_lane(tile, lane, Sample(std::polar(1.0, -2 * M_PI * turns)));
        }
    }
}

}  // namespace

const TiledFourier& TiledFourier::of(Index size) {
    static std::mutex mutex;
    static auto& plans = *new std::map<Index, TiledFourier>;  // threads may outlive static objects
    const std::lock_guard lock(mutex);
    auto found = plans.find(size);
    if (found == plans.end()) found = plans.emplace(size, TiledFourier(size)).first;
    return found->second;
}

TiledFourier::TiledFourier(Index size) : size_(size), places_(size) {
    if (size < last_radix * lanes || size > 1 << 16 || (size & (size - 1))) {
        fftw_ = &Fourier::of(size);
        std::iota(places_.begin(), places_.end(), 0);
        return;
    }
    for (Index run = size / lanes; run > last_radix; run = passes_.back().stride) {
        const Index left = run / last_radix, radix = left == 16 ? 4 : std::min<Index>(left, 8);
        Pass& pass = passes_.emplace_back(Pass{radix, run / radix, {}});
        for (Index tile = 0; tile < pass.stride; ++tile)
            add_twiddles(pass.twiddles, radix, pass.stride * lanes, tile * lanes);
    }
    add_twiddles(last_twiddles_, last_radix, lanes, 0);
    add_twiddles(last_twiddles_, 4, lanes / 4, 0);

    // A delay of one sample turns each bin by its own number, which shows where it has come to lie.
    std::vector<Tile> row(size / lanes);
    row[0].re[1] = 1;
    forward(row.data(), row.data());
    for (Index at = 0; at < size; ++at) {
        const double turns = -std::arg(Complex(sample_at(row.data(), at))) / (2 * M_PI);
        places_[(std::lround(turns * size) + size) % size] = at;
    }
}

template <bool inverse>
void TiledFourier::run(const Pass& pass, const Tile* from, Tile* to) const {
    const auto chosen = pass.radix == 8   ? wide_pass<inverse, 8>
                        : pass.radix == 4 ? wide_pass<inverse, 4>
                                          : wide_pass<inverse, 2>;
    chosen(size_ / lanes, pass.stride, pass.twiddles.data(), from, to);
}

template <bool inverse>
void TiledFourier::through_fftw(const Tile* from, Tile* to) const {
    thread_local Rows rows;
    thread_local Index fitted = 0;
    if (std::exchange(fitted, size_) != size_) rows.reset(2, size_);
    const Index tiles = tiles_for(size_);
    for (Index tile = 0; tile < tiles; ++tile) store_tile(rows[0] + tile * lanes, from[tile]);
    inverse ? fftw_->backward(rows[0], rows[1]) : fftw_->forward(rows[0], rows[1]);
    for (Index tile = 0; tile < tiles; ++tile) to[tile] = load_tile(rows[1] + tile * lanes);
}

void TiledFourier::forward(const Tile* from, Tile* to) const {
    if (fftw_) return through_fftw<false>(from, to);
    for (const Pass& pass : passes_) run<false>(pass, std::exchange(from, to), to);
    last_pass<false>(size_ / lanes, last_twiddles_.data(), from, to);
}

void TiledFourier::backward(const Tile* from, Tile* to) const {
    if (fftw_) return through_fftw<true>(from, to);
    last_pass<true>(size_ / lanes, last_twiddles_.data(), from, to);
    for (auto pass = passes_.rbegin(); pass != passes_.rend(); ++pass) run<true>(*pass, to, to);
}

}  // namespace ftnslp
