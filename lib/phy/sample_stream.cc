#include "ftnslp/phy/sample_stream.hpp"

namespace ftnslp {

// The carrier offset comes out before the filter, whose band edge the signal uses.
Excerpt SampleStream::frame(double start, double cycles, double length) {
    return history_.turned(start, margin_ * ratio_, (length + margin_) * ratio_, -cycles / ratio_);
}

std::optional<Sighting> SampleStream::search(double start, Index count, Index period,
                                             const std::vector<double>& signs,
                                             double threshold) const {
    const Excerpt all = history_.raw(start);
    Buffer<Sample> found(count);
    filter_->along(all.signal, all.origin, ratio_, count, found.data());
    return find_preamble(found.data(), count, period, signs, threshold);
}

Buffer<Sample> SampleStream::symbols(double start, double cycles, Index count) {
    Buffer<Sample> result(count);
    const Excerpt excerpt = frame(start, cycles, count);
    filter_->along(excerpt.signal, excerpt.origin, ratio_, count, result.data());
    return result;
}

std::optional<HeardTraining> SampleStream::training(TrainingReader& reader, double start,
                                                    double cycles, double likeness) {
    const TrainingFormat& format = reader.format();
    const double length =
        format.signal_start + format.signal_copies * (format.window + format.signal_period);
    std::vector<Sample> sounding(format.periods * reader.period()), taps(reader.period());
    const Excerpt rough = frame(start, cycles, length);
    filter_->along(rough.signal, rough.origin + format.sounding_start * ratio_, ratio_,
                   sounding.size(), sounding.data());
    const auto repetition = reader.compare(sounding.data());
    if (!(repetition.likeness >= likeness)) return {};
    cycles += repetition.cycles;
    reader.sample(*filter_, frame(start, cycles, length), ratio_, sounding.data());
    double noise = reader.estimate(sounding.data(), taps.data());
    if (reader.remove_tone(sounding.data(), noise))
        noise = reader.estimate(sounding.data(), taps.data());
    return HeardTraining{cycles, std::move(sounding), std::move(taps), noise};
}

std::optional<HeardData> SampleStream::data(double start, double cycles, double length,
                                            double earliest, Index span,
                                            const std::vector<Slots>& candidates,
                                            const Sample* pilots) {
    const Excerpt excerpt = frame(start, cycles, length);
    const Reception reception{*filter_, excerpt.signal, excerpt.origin + earliest * ratio_, ratio_,
                              -cycles / ratio_};
    const auto match = search_pilots(reception, candidates, pilots, span);
    if (!match) return {};
    const Slots& slots = candidates[match->candidate];
    HeardData heard{match->candidate, Buffer<Sample>(slots.data()), {}};
    heard.track = demodulate(reception, slots, pilots, match->start, heard.symbols.data());
    heard.track.sure_until += earliest;
    image_tracker_.add(heard.track.image);
    history_.image = Sample(image_tracker_.image());
    return heard;
}

}  // namespace ftnslp
