// Timing, clock drift, phase and gain, from a frame's precoded pilots.
//
// The pilots arrive clean only at the instants that the transmitter's CSI was measured for. Finding
// those instants therefore repeats that sampling phase, and shows the delay and the guard too, with
// nothing remembered from earlier frames.
#pragma once

#include <optional>

#include "ftnslp/phy/slots.hpp"
#include "ftnslp/phy/spurs.hpp"
#include "ftnslp/waveform/filter_bank.hpp"

namespace ftnslp {

// The matched filter's output. Times are in symbol periods from `origin`, which is in samples.
struct Reception {
    const FilterBank& filter;
    Signal signal;
    double origin, ratio;
    double cycles;  // by which each sample of the signal has been turned
};

struct PilotMatch {
    Index candidate;
    double start;  // the time of symbol 0, to half a symbol
};

// The candidate, and the start from 0 to `span`, at which the first pilots match best. None if
// noise could have done as well.
std::optional<PilotMatch> search_pilots(const Reception& reception,
                                        const std::vector<Slots>& candidates, const Sample* pilots,
                                        Index span);

struct Track {
    double drift;       // of the receiver's clock against the transmitter's, as a ratio
    double cycles;      // per symbol: what was left of the carrier offset
    double evm;         // the pilots' RMS error
    double sure_until;  // the time up to which the pilots show that no samples were lost
    ImageEvidence image;
    std::vector<float> pilot_errors;  // squared; those after a loss of samples are very large
};

// Writes the data symbols, scaled as the pilots are, and without any tone at the carrier.
Track demodulate(const Reception& reception, const Slots& slots, const Sample* pilots, double start,
                 Sample* symbols);

}  // namespace ftnslp
