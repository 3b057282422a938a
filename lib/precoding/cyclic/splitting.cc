// Each iteration is
//     u = the nearest point of the regions to z
//     r = u + lean (u - z)
//     z += step (r - u - (A + I)^-1 r).
// With lean = 1 that is Douglas-Rachford splitting, which always converges. With lean = a / (1 - a)
// and step near 1 / a, where a is the share of coordinates that move, neither half passes its
// input's error straight back to the other. That is faster, and usually converges.
#include "ftnslp/precoding/cyclic/splitting.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr float first_step = 1.3F, later_step = 0.9F;  // times 1 / a
constexpr float safe_step = 1.8F;
constexpr double min_progress = 0.8;    // of the squared residual; less shortens the step
constexpr int leaning_iterations = 40;  // then Douglas-Rachford takes over
// It also does so, from the start, if the squared residual grows by this factor. That happens where
// far more points move than expected, as in a QPSK header among 256-QAM.
constexpr double runaway = 4;
// Proving the gap costs as much as an iteration's products, so the residual, which is free, says
// when to try. Measured at 2 to 8 users: the gap in dB is at least `first_gap_db` times the
// residual over that of the second iteration, and falls no faster than the residual to the
// `gap_power`.
constexpr double first_gap_db = 1.4, gap_power = 0.85;
constexpr int max_unchecked = 5;     // iterations
constexpr float easy_moving = 0.1F;  // with so few moves, the starting point may already do

// The second and third lines above, with `heard` taken off r if that is given. Returns the squared
// residual.
template <typename Count>
[[gnu::flatten]] double advance(Count users, Index tiles, const Floats* matrix,
                                const TileRows& points, const TileRows* heard, TileRows& state,
                                float lean, float step) {
    const Tile *const u = points[0], *const offset = heard ? (*heard)[0] : nullptr;
    Tile* const z = state[0];
    const Index stride = state.stride();
    Floats residual{};
    for (Index at = 0; at < tiles; ++at, matrix += users * users) {
        Tile away[room<Count>()], reflected[room<Count>()], resolved[room<Count>()];
        repeat(users, [&](auto k) {
            away[k] = (u[k * stride + at] - z[k * stride + at]) * lean;
            reflected[k] = u[k * stride + at] + away[k];
        });
        if (offset)
            repeat(users, [&](auto k) { reflected[k] = reflected[k] - offset[k * stride + at]; });
        multiply_hermitian(users, matrix, reflected, resolved);
        Floats squares[2] = {};
        repeat(users, [&](auto k) {
            const Tile change = away[k] - resolved[k];
            squares[0] += change.re * change.re, squares[1] += change.im * change.im;
            z[k * stride + at] += change * step;
        });
        residual += squares[0] + squares[1];
    }
    return total(residual);
}

struct Forms {
    double cost, along, curvature;  // u^H A^-1 u, Re(d^H u) and d^H A d, for d = u - z
};

template <typename Count>
[[gnu::flatten]] Forms measure(Count users, Index tiles, const Floats* factor,
                               const TileRows& points, const TileRows& state) {
    Floats cost{}, along{}, curvature{};
    for (Index at = 0; at < tiles; ++at, factor += users * users) {
        Tile u[room<Count>()], away[room<Count>()];
        repeat(users, [&](auto k) {
            u[k] = points[k][at];
            away[k] = u[k] - state[k][at];
            along += away[k].re * u[k].re + away[k].im * u[k].im;
        });
        curvature += upper_product_norm(users, factor, away);
        solve_lower(users, factor, u);
        repeat(users, [&](auto k) { cost += u[k].norm(); });
    }
    return {total(cost), total(along), total(curvature)};
}

}  // namespace

void Splitting::prepare(const Bins& bins, const CyclicGoal& goal) {
    bins_ = &bins;
    goal_ = &goal;
    tiles_ = tiles_for(bins.size());
    regions_.resize(goal.regions.boxes() ? 0 : bins.users() * tiles_);
    boxes_.resize(goal.regions.boxes() ? bins.users() * tiles_ : 0);
    points_.resize(bins.users(), bins.size());
    state_.resize(bins.users(), bins.size());
    scratch_.resize(1, bins.size());
    solution_.spectrum.resize(bins.antennas(), bins.size());
    solution_.duals.resize(bins.users(), bins.size());
    solution_.miss_energies.resize(bins.users());
    if (!goal.peaks.active()) return;
    aside_.spectrum.resize(bins.antennas(), bins.size());
    aside_.duals.resize(bins.users(), bins.size());
    aside_.miss_energies.resize(bins.users());
    drift_.resize(bins.antennas(), bins.size());
    heard_.resize(bins.users(), bins.size());
}

bool Splitting::aim(const Label* labels, Index stride) {
    const RegionTable& table = goal_->regions;
    Ints strays{};
    Index filled = 0;
    for (const Index user : goal_->users)
        for (Index at = 0; at < bins_->size(); at += lanes) {
            const Label* row = labels + user * stride + at;
            const Index count = std::min<Index>(lanes, bins_->size() - at);
            Ints tile = Ints{} + table.origin(), used{};
            if (count == lanes) {
                tile = load<Ints>(row);
                used = ~used;
            } else
                for (int lane = 0; lane < count; ++lane) tile[lane] = row[lane], used[lane] = -1;
            const Ints stray = (tile < 0) | (tile >= table.origin());
            strays |= stray & used;
            tile = stray ? Ints{} + table.origin() : tile;
            table.boxes() ? table.look_up(tile, boxes_[filled++])
                          : table.look_up(tile, regions_[filled++]);
        }
    return total(strays) == 0;
}

// The first line above, which with a restraint also draws moves in. Returns their price.
template <typename Shape>
double Splitting::project(const Shape* region, const BinLevel& level, bool from_rest) {
    const auto size = static_cast<float>(bins_->size());
    double price = 0;
    Tile *const time = scratch_[0], *const end = time + tiles_;
    for (Index k = 0; k < bins_->users(); ++k) {
        const auto amplitude = static_cast<float>(goal_->amplitudes[k] * level.scales[k]);
        const double restraint = goal_->restraint / (level.scales[k] * level.scales[k]);
        const auto kept = static_cast<float>(1 / (1 + restraint / lean_));
        if (from_rest)
            std::fill(time, end, Tile{});
        else
            bins_->fourier().backward(state_[k], time);
        Floats moved{};
        for (Tile* at = time; at < end; ++at, ++region) {
            const Tile corner = region->point * amplitude;
            const Tile move = region->move(*at * (1 / size) - corner) * kept;
            moved += move.norm();
            *at = corner + move;
        }
        price += restraint * total(moved);
        bins_->fourier().forward(time, points_[k]);
    }
    return price;
}

double Splitting::project(const BinLevel& level, bool from_rest) {
    return boxes_.empty() ? project(regions_.data(), level, from_rest)
                          : project(boxes_.data(), level, from_rest);
}

// The rest of an iteration, and the choice of the next one's steps.
double Splitting::step(const BinLevel& level) {
    const float length = iterations_ ? step_ : first_step / level.moving;
    const Floats* matrix = level.resolvent.data();
    const double residual = with_count(bins_->users(), [&](auto count) {
        return advance(count, tiles_, matrix, points_, pulled_ ? &heard_ : nullptr, state_, lean_,
                       length);
    });
    if (residual > min_progress * last_residual_) step_ = std::max(0.75F * step_, safe_step);
    (iterations_ ? last_residual_ : first_residual_) = residual;
    if (lean_ != 1 && !pulled_ && residual > runaway * first_residual_) {
        for (Index k = 0; k < bins_->users(); ++k) std::fill_n(state_[k], tiles_, Tile{});
        lean_ = 1;
        step_ = safe_step;
    }
    if (iterations_++ == leaning_iterations) {  // the same multiplier, at lean = 1
        for (Index k = 0; k < bins_->users(); ++k)
            for (Index at = 0; at < tiles_; ++at)
                state_[k][at] = points_[k][at] - (points_[k][at] - state_[k][at]) * lean_;
        lean_ = 1;
        step_ = safe_step;
    }
    return residual;
}

Splitting::Outcome Splitting::solve(const BinLevel& level, int max_iterations) {
    const Index users = bins_->users();
    const auto size = static_cast<double>(bins_->size());
    for (Index k = 0; k < users; ++k) std::fill_n(state_[k], tiles_, Tile{});
    pulled_ = false;
    iterations_ = 0;
    lean_ = level.moving / (1 - level.moving);
    step_ = std::max(later_step / level.moving, safe_step);
    last_residual_ = HUGE_VAL;
    const double tolerance_db = 10 * std::log10(goal_->tolerance);
    double bound = 0, residual = HUGE_VAL, wanted_residual = 0;
    int next_check = level.moving < easy_moving || tolerance_db > 1 ? 0 : max_unchecked + 1;
    for (;; residual = step(level)) {
        const double price = project(level, iterations_ == 0);
        if (iterations_ == 2 && !wanted_residual)
            wanted_residual = residual * tolerance_db / first_gap_db;
        if (residual <= wanted_residual || iterations_ >= next_check ||
            iterations_ >= max_iterations) {
            const Forms forms = with_count(users, [&](auto count) {
                return measure(count, tiles_, level.factor.data(), points_, state_);
            });
            // lean (u - z) is a multiplier for which the dual is finite. This is its best multiple.
            const double along = lean_ * forms.along / size + price;
            const double curvature = lean_ * lean_ * forms.curvature / size + price;
            if (along > 0) bound = std::max(bound, along * along / curvature);
            const double cost = forms.cost / size + price;
            const double gap = cost > 0 ? cost / std::max(bound, 1e-30 * cost) : 1;
            if (!(gap > goal_->tolerance) || iterations_ >= max_iterations)
                return {iterations_, gap};
            const double excess = 10 * std::log10(gap) / tolerance_db;
            if (iterations_ >= 2) wanted_residual = residual / std::pow(excess, 1 / gap_power);
            next_check = iterations_ + (excess < 4 ? 2 : max_unchecked);
        }
    }
}

void Splitting::resume(const BinLevel& level, const TileRows& pull, int iterations) {
    with_count(
        bins_->users(), [&](auto users) __attribute__((flatten)) {
            for (Index at = 0; at < tiles_; ++at) {
                const Floats weight = bins_->weights()[at];
                Tile heard[room<decltype(users)>()];
                repeat(users, [&](auto k) { heard[k] = Tile{}; });
                for (Index n = 0; n < bins_->antennas(); ++n) {
                    const Tile drift = pull[n][at] * -weight;
                    drift_[n][at] = drift * weight;
                    repeat(users, [&](auto k) { heard[k].add(bins_->response(k, n)[at], drift); });
                }
                repeat(users, [&](auto k) { heard_[k][at] = heard[k] * level.scales[k]; });
            }
        });
    pulled_ = true;
    last_residual_ = HUGE_VAL;
    for (int iteration = 0; iteration < iterations; ++iteration) {
        step(level);
        project(level, false);
    }
}

void Splitting::carry(const BinLevel& from, const BinLevel& to) {
    for (Index k = 0; k < bins_->users(); ++k)
        for (Index at = 0; at < tiles_; ++at)
            points_[k][at] = points_[k][at] * (to.scales[k] / from.scales[k]);
}

Splitting::Energies Splitting::synthesise(const BinLevel& level) {
    Floats shaped{}, samples{};
    std::vector<Floats>& miss_energies = solution_.miss_energies;
    std::fill(miss_energies.begin(), miss_energies.end(), Floats{});
    std::vector<Floats>& inward = solution_.inward_misses;
    inward.assign(miss_energies.size(), Floats{});
    with_count(
        bins_->users(), [&](auto users) __attribute__((flatten)) {
            const Index antennas = bins_->antennas();
            const Floats* factor = level.factor.data();
            const Tile* weights = level.synthesis.data();
            for (Index at = 0; at < tiles_; ++at, factor += users * users) {
                Tile values[room<decltype(users)>()];
                repeat(users, [&](auto k) {
                    values[k] = pulled_ ? points_[k][at] - heard_[k][at] : points_[k][at];
                });
                solve_lower(users, factor, values);
                Floats power{};
                in_groups(antennas, [&](Index first, auto rows) {
                    Tile x[rows];
                    repeat(rows, [&](auto n) { x[n] = pulled_ ? drift_[first + n][at] : Tile{}; });
                    repeat(users, [&](auto k) {
                        repeat(rows, [&](auto n) { x[n].add(weights[n * users + k], values[k]); });
                    });
                    repeat(rows, [&](auto n) {
                        power += x[n].norm();
                        solution_.spectrum[first + n][at] = x[n];
                    });
                    weights += rows * users;
                });
                samples += power;
                shaped += power * bins_->pulse()[at];
                solve_upper(users, factor, values);
                repeat(users, [&](auto k) {
                    miss_energies[k] += values[k].norm();
                    inward[k] +=
                        values[k].re * points_[k][at].re + values[k].im * points_[k][at].im;
                    solution_.duals[k][at] = values[k];
                });
            }
        });
    const auto size = static_cast<double>(bins_->size());
    return {total(shaped) / size, total(samples) / size};
}

double Splitting::miss(const BinLevel& level, Index user) {
    constexpr double negligible = 1e-3;
    const auto size = static_cast<double>(bins_->size());
    const double scale = level.regularisation * level.scales[user] / goal_->amplitudes[user];
    // No one miss exceeds the root of the sum of all their squares, which costs no transform.
    const double most = scale * std::sqrt(total(solution_.miss_energies[user]) / size);
    if (most < negligible) return most;
    bins_->fourier().backward(solution_.duals[user], scratch_[0]);
    Floats worst{};
    for (Index at = 0; at < tiles_; ++at) worst = larger(worst, scratch_[0][at].norm());
    return scale * std::sqrt(largest(worst)) / size;
}

Splitting::MeanMiss Splitting::mean_miss(const BinLevel& level, Index user) const {
    const double unit = goal_->amplitudes[user] * static_cast<double>(bins_->size());
    const double scale = level.regularisation * level.scales[user] / unit;
    return {scale / (level.scales[user] * unit) * total(solution_.inward_misses[user]),
            scale * scale * total(solution_.miss_energies[user])};
}

const Tile* Splitting::samples(Index antenna) {
    bins_->fourier().backward(spectrum(antenna), scratch_[0]);
    return scratch_[0];
}

}  // namespace ftnslp
