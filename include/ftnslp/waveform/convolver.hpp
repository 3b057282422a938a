// A matrix of filters that change in time, applied by overlap-save.
#pragma once

#include "ftnslp/waveform/fourier.hpp"

namespace ftnslp {

// Each output is the sum of all inputs, each through a filter of its own. The filters move in a
// straight line from a first set to a last.
class Convolver {
public:
    // `size` is that of the transforms, and exceeds `taps`.
    Convolver(Index outputs, Index inputs, Index taps, Index size);

    Index outputs() const { return outputs_; }
    Index inputs() const { return inputs_; }
    Index taps() const { return taps_; }
    Index size() const { return size_; }

    // Both are (outputs, inputs, taps).
    void set_filters(const Sample* first, const Sample* last);

    // Writes one chunk of `count` samples per output. Each input starts with the taps - 1 samples
    // before that chunk. At sample i, the filters have gone `share` + i `step` of their way.
    void apply(const Sample* in, Index in_stride, Index count, double share, double step,
               Sample* out, Index out_stride);

private:
    void transform(const Sample* values, Index count, Sample* spectrum);
    const Sample* filtered(const Rows& responses, Index output);

    Index outputs_, inputs_, taps_, size_;
    const Fourier& fourier_;
    Rows firsts_, changes_, spectra_, work_;
    bool moves_ = false;
};

}  // namespace ftnslp
