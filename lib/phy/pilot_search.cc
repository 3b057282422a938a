#include <algorithm>

#include "ftnslp/phy/tracking.hpp"

namespace ftnslp {
namespace {

constexpr Index max_pilots = 96;
constexpr double false_alarm_exponent = 20;  // noise passes with probability exp(-20) a candidate
constexpr double sure_match = 0.6;           // a wrong guard matches only some of the pilots

}  // namespace

std::optional<PilotMatch> search_pilots(const Reception& reception,
                                        const std::vector<Slots>& candidates, const Sample* pilots,
                                        Index span) {
    const Index lags = tiles_for(2 * span) * lanes;  // in half symbols
    std::vector<Sample> halves;
    std::optional<PilotMatch> best;
    double best_significance = false_alarm_exponent;
    for (const Slots& slots : candidates) {
        const Index count = std::min(max_pilots, slots.pilots()), known = halves.size();
        Index places[max_pilots];
        double pilot_energy = 0;
        for (Index j = 0; j < count; ++j) {
            places[j] = 2 * slots.pilot_time(j);
            pilot_energy += std::norm(pilots[j]);
        }
        if (const Index needed = places[count - 1] + lags; needed > known) {
            halves.resize(needed);
            reception.filter.along(reception.signal, reception.origin + known * reception.ratio / 2,
                                   reception.ratio / 2, needed - known, &halves[known]);
        }

        double match = 0;
        Index best_lag = 0;
        for (Index lag = 0; lag < lags; lag += lanes) {
            Tile sum{};
            Floats energy{};
            for (Index j = 0; j < count; ++j) {
                const Tile seen = load_tile(&halves[places[j] + lag]);
                sum.add_conj({Floats{} + pilots[j].real(), Floats{} + pilots[j].imag()}, seen);
                energy += seen.norm();
            }
            const Floats matches =
                sum.norm() / (energy * static_cast<float>(pilot_energy) + 1e-30F);
            for (int lane = 0; lane < lanes && lag + lane < 2 * span; ++lane)
                if (matches[lane] > match) match = matches[lane], best_lag = lag + lane;
        }
        const double significance = -(count - 1) * std::log1p(-std::min(match, 1 - 1e-9));
        if (significance > best_significance) {
            best_significance = significance;
            best = PilotMatch{&slots - candidates.data(), best_lag / 2.0};
            if (match > sure_match) break;
        }
    }
    return best;
}

}  // namespace ftnslp
