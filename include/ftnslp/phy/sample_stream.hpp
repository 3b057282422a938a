// A receiver's samples behind its matched filter, and the three steps that read a frame from them.
#pragma once

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/preamble.hpp"
#include "ftnslp/phy/tracking.hpp"
#include "ftnslp/phy/training.hpp"

namespace ftnslp {

struct HeardTraining {
    double cycles;  // the carrier offset, per symbol
    std::vector<Sample> sounding, taps;
    double noise;  // the variance of each tap's error
};

struct HeardData {
    Index candidate;  // the slots that matched
    Buffer<Sample> symbols;
    Track track;
};

// Starts count samples from the beginning of the stream. All other times are in symbol periods.
class SampleStream {
public:
    // `ratio` is the samples per symbol, and `margin` the room that is kept around a frame.
    void set_filter(const FilterBank& filter, double ratio, double margin) {
        filter_ = &filter, ratio_ = ratio, margin_ = margin;
    }
    bool has_filter() const { return filter_; }
    History& history() { return history_; }

    // The first preamble among `count` symbols from `start`.
    std::optional<Sighting> search(double start, Index count, Index period,
                                   const std::vector<double>& signs, double threshold) const;
    // The first `count` symbols of a frame, with the carrier offset `cycles` taken out.
    Buffer<Sample> symbols(double start, double cycles, Index count);
    // None if the sounding's periods are less alike than `likeness`. `reader` keeps the SIGNAL
    // field.
    std::optional<HeardTraining> training(TrainingReader& reader, double start, double cycles,
                                          double likeness);
    // None if no candidate's pilots are found. Symbol 0 is looked for over `span` from `earliest`.
    std::optional<HeardData> data(double start, double cycles, double length, double earliest,
                                  Index span, const std::vector<Slots>& candidates,
                                  const Sample* pilots);

private:
    Excerpt frame(double start, double cycles, double length);

    History history_;
    ImageTracker image_tracker_;
    const FilterBank* filter_ = nullptr;
    double ratio_ = 1, margin_ = 0;
};

}  // namespace ftnslp
