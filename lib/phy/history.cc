#include "ftnslp/phy/history.hpp"

#include <algorithm>

#include "ftnslp/waveform/samples.hpp"

namespace ftnslp {
namespace {

constexpr Index dc_chunks = 96;

double trimmed_mean(double* values, Index count) {
    std::sort(values, values + count);
    double sum = 0;
    for (Index i = count / 4; i < count - count / 4; ++i) sum += values[i];
    return count ? sum / (count - count / 4 * 2) : 0;
}

}  // namespace

void History::append(const Sample* samples, Index count) {
    const Index kept = end_ - first_;
    // Moving what is kept costs little when most has been let go, and stays within the cache.
    if (first_ - origin_ > 4 * kept || end_ + count > origin_ + static_cast<Index>(store_.size())) {
        if (first_ > origin_) std::copy_n(store_.data() + (first_ - origin_), kept, store_.data());
        origin_ = first_;
        if (kept + count > static_cast<Index>(store_.size())) store_.resize(2 * (kept + count));
    }
    copy_usable(samples, count, store_.data() + (end_ - origin_));
    end_ += count;
    for (; (chunks_ + 1) * chunk <= end_; ++chunks_)
        means_.push_back(mean(store_.data() + (chunks_ * chunk - origin_), chunk));
}

void History::forget(Index before) {
    first_ = std::max(first_, std::min(before, chunks_ * chunk));
    while (static_cast<Index>(means_.size()) > dc_chunks + chunks_ - first_ / chunk)
        means_.pop_front();
}

// A trimmed mean, so that no burst lingers in it.
Sample History::dc_offset(Index until) const {
    const Index later = std::max<Index>(0, chunks_ - std::max(until, settling) / chunk);
    const Index stop = std::max<Index>(0, means_.size() - later), count = std::min(stop, dc_chunks);
    double real[dc_chunks], imag[dc_chunks];
    for (Index i = 0; i < count; ++i) {
        real[i] = means_[stop - 1 - i].real();
        imag[i] = means_[stop - 1 - i].imag();
    }
    return Sample(Complex(trimmed_mean(real, count), trimmed_mean(imag, count)));
}

Excerpt History::raw(double start) const {
    return {{store_.data() + (first_ - origin_), end_ - first_}, start - first_};
}

Excerpt History::turned(double start, double before, double after, double cycles) {
    const auto within = [&](double time) {
        return static_cast<Index>(std::clamp<double>(time, first_, end_));
    };
    const Index low = within(start - before), high = std::max(low, within(start + after));
    if (high - low > static_cast<Index>(turned_.size())) turned_.resize(high - low);
    turn(store_.data() + (low - origin_), high - low, {dc_offset(high), mirrored, image}, cycles,
         turned_.data());
    return {{turned_.data(), high - low}, start - low};
}

}  // namespace ftnslp
