// The DFT for work that is done bin by bin, where the order of the bins does not matter.
#pragma once

#include <vector>

#include "ftnslp/buffer.hpp"
#include "ftnslp/waveform/fourier.hpp"

namespace ftnslp {

// Rows of tiles. Lanes past a row's length are zero.
class TileRows {
public:
    // It allocates only to grow. The contents are undefined afterwards.
    void resize(Index rows, Index length) {
        // The spare tile keeps rows of 2^n samples from competing for the same cache sets.
        stride_ = tiles_for(length) + 1;
        store_.resize(rows * stride_);
    }

    Index stride() const { return stride_; }
    Tile* operator[](Index row) { return store_.data() + row * stride_; }
    const Tile* operator[](Index row) const { return store_.data() + row * stride_; }

private:
    Index stride_ = 0;
    Buffer<Tile> store_;
};

// Unscaled transforms between rows of tiles, which may be the same row. Threads may share one.
//
// Powers of two are transformed here: with real and imaginary parts apart, and the bins left
// unsorted, that is faster than FFTW (`ftnslp bench` times both). Other sizes go through FFTW.
class TiledFourier {
public:
    static const TiledFourier& of(Index size);

    void forward(const Tile* from, Tile* to) const;
    void backward(const Tile* from, Tile* to) const;

    // Where a bin lies in a spectrum, counting lanes from the start of the row.
    Index place(Index bin) const { return places_[bin]; }
    // Values by bin, laid out as a spectrum is.
    template <typename T>
    std::vector<Floats> arranged(const T* values) const {
        std::vector<Floats> row(tiles_for(size_));
        for (Index bin = 0; bin < size_; ++bin)
            row[place(bin) / lanes][place(bin) % lanes] = static_cast<float>(values[bin]);
        return row;
    }

private:
    // Butterflies between tiles, on each run of `radix` times `stride` of them.
    struct Pass {
        Index radix, stride;
        std::vector<Tile> twiddles;
    };

    explicit TiledFourier(Index size);
    template <bool inverse>
    void run(const Pass& pass, const Tile* from, Tile* to) const;
    template <bool inverse>
    void through_fftw(const Tile* from, Tile* to) const;

    Index size_;
    const Fourier* fftw_ = nullptr;
    std::vector<Pass> passes_;         // the widest first
    std::vector<Tile> last_twiddles_;  // of the last pass, which goes on across the lanes
    std::vector<Index> places_;
};

}  // namespace ftnslp
