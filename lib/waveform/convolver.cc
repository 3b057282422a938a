#include "ftnslp/waveform/convolver.hpp"

#include <algorithm>

namespace ftnslp {

Convolver::Convolver(Index outputs, Index inputs, Index taps, Index size)
    : outputs_(outputs), inputs_(inputs), taps_(taps), size_(size), fourier_(Fourier::of(size)) {
    firsts_.reset(outputs * inputs, size);
    spectra_.reset(inputs, size);
    work_.reset(2, size);
}

void Convolver::set_filters(const Sample* first, const Sample* last) {
    const Index links = outputs_ * inputs_;
    const float scale = 1.0F / static_cast<float>(size_);
    moves_ = !std::equal(first, first + links * taps_, last);
    if (moves_) changes_.reset(links, size_);
    std::vector<Sample> filter(taps_);
    for (Index link = 0; link < links; ++link, first += taps_, last += taps_) {
        for (Index i = 0; i < taps_; ++i) filter[i] = first[i] * scale;
        transform(filter.data(), taps_, firsts_[link]);
        if (!moves_) continue;
        for (Index i = 0; i < taps_; ++i) filter[i] = (last[i] - first[i]) * scale;
        transform(filter.data(), taps_, changes_[link]);
    }
}

void Convolver::apply(const Sample* in, Index in_stride, Index count, double share, double step,
                      Sample* out, Index out_stride) {
    for (Index input = 0; input < inputs_; ++input)
        transform(in + input * in_stride, taps_ - 1 + count, spectra_[input]);
    const auto from = static_cast<float>(share), slope = static_cast<float>(step);
    for (Index output = 0; output < outputs_; ++output, out += out_stride) {
        std::copy_n(filtered(firsts_, output), count, out);
        if (!moves_) continue;
        const Sample* change = filtered(changes_, output);
        for (int i = 0; i < static_cast<int>(count); ++i)
            out[i] += change[i] * (from + slope * static_cast<float>(i));
    }
}

void Convolver::transform(const Sample* values, Index count, Sample* spectrum) {
    std::fill(std::copy_n(values, count, work_[0]), work_[0] + size_, 0);
    fourier_.forward(work_[0], spectrum);
}

const Sample* Convolver::filtered(const Rows& responses, Index output) {
    for (Index bin = 0; bin < size_; bin += lanes) {
        Tile sum{};
        for (Index input = 0; input < inputs_; ++input)
            sum.add(load_tile(responses[output * inputs_ + input] + bin),
                    load_tile(spectra_[input] + bin));
        store_tile(work_[0] + bin, sum);
    }
    fourier_.backward(work_[0], work_[1]);
    return work_[1] + taps_ - 1;
}

}  // namespace ftnslp
