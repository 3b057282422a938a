// FFTW's transforms, and rows of samples that suit them.
#pragma once

#include <vector>

#include "ftnslp/lanes.hpp"

struct fftwf_plan_s;

namespace ftnslp {

// Each row starts on a cache line, and is filled up to whole tiles.
class Rows {
public:
    // All zero afterwards. It allocates only to grow.
    void reset(Index rows, Index length) {
        // The spare line keeps rows of 2^n samples from competing for the same cache sets.
        lines_ = tiles_for(length) * lanes / 8 + 2;
        store_.assign(rows * lines_, Line{});
    }

    Sample* operator[](Index row) { return store_[row * lines_].samples; }
    const Sample* operator[](Index row) const { return store_[row * lines_].samples; }

private:
    struct alignas(64) Line {
        Sample samples[8];
    };

    Index lines_ = 0;
    std::vector<Line> store_;
};

// Unscaled transforms from one row to another, which leave the first as it is. Threads may share
// one.
class Fourier {
public:
    // Planned on first use, by FFTW's estimate. Measuring would take 0.1 s for no gain at these
    // sizes, and make results differ from run to run.
    static const Fourier& of(Index size);

    void forward(const Sample* from, Sample* to) const;
    void backward(const Sample* from, Sample* to) const;

private:
    explicit Fourier(Index size);

    fftwf_plan_s *forward_, *backward_;
};

}  // namespace ftnslp
