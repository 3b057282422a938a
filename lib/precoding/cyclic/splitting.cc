// Each iteration is
//     u = the nearest point of the regions to z
//     r = u + lean (u - z)
//     z += step (r - u - (A + I)^-1 r).
// With lean = 1 that is Douglas-Rachford splitting, which always converges. With lean = a / (1 - a)
// and step near 1 / a, where a is the share of coordinates that move, neither half passes its
// input's error straight back to the other. That is faster, and usually converges.
#include "ftnslp/precoding/cyclic/splitting.hpp"

#include <algorithm>
#include <type_traits>

namespace ftnslp {
namespace {

constexpr float first_step = 1.3F, later_step = 0.85F;  // times 1 / a
constexpr float safe_step = 1.8F;
constexpr double min_progress = 0.8;  // of the squared residual; less shortens the step
constexpr int leaning_iterations = 40;      // then Douglas-Rachford takes over
constexpr double fastest_fall = 4;      // of the gap in an iteration: no check is made sooner

// Calls `action` with the count as a constant where that lets loops unroll into registers.
template <typename Action>
auto with_count(Index count, Action action) {
    switch (count) {
        case 1: return action(std::integral_constant<Index, 1>{});
        case 2: return action(std::integral_constant<Index, 2>{});
        case 3: return action(std::integral_constant<Index, 3>{});
        case 4: return action(std::integral_constant<Index, 4>{});
        case 8: return action(std::integral_constant<Index, 8>{});
        default: return action(count);
    }
}

template <typename Count>
constexpr Index room() {
    if constexpr (std::is_integral_v<Count>)
        return Splitting::max_users;
    else
        return Count::value;
}

// The second and third lines above, with `heard` taken off r if `pulled`. Returns the squared
// residual.
template <bool pulled, typename Count>
double advance(Count users, Index tiles, const Floats* matrix, const Rows& points,
               const Rows& heard, Rows& state, float lean, float step) {
    Floats residual{};
    for (Index at = 0; at < tiles * lanes; at += lanes, matrix += users * users) {
        Tile reflected[room<Count>()], change[room<Count>()], z[room<Count>()];
        for (Index i = 0; i < users; ++i) {
            const Tile u = load_tile(points[i] + at);
            z[i] = load_tile(state[i] + at);
            const Tile away = (u - z[i]) * lean;
            const Tile r = reflected[i] = pulled ? u + away - load_tile(heard[i] + at) : u + away;
            Tile sum = away - r * diagonal(matrix, i);
            for (Index j = 0; j < i; ++j) {
                sum.subtract(entry(matrix, i, j), reflected[j]);
                change[j].subtract_conj(entry(matrix, i, j), r);
            }
            change[i] = sum;
        }
        for (Index i = 0; i < users; ++i) {
            residual += change[i].norm();
            store_tile(state[i] + at, z[i] + change[i] * step);
        }
    }
    return total(residual);
}

// L^-1 u, in place.
template <typename Count>
[[gnu::always_inline]] inline void whiten(Count users, const Floats* factor, Tile* values) {
    for (Index i = 0; i < users; ++i) {
        Tile value = values[i];
        for (Index j = 0; j < i; ++j) value.subtract(entry(factor, i, j), values[j]);
        values[i] = value * diagonal(factor, i);
    }
}

struct Forms {
    double cost, along, curvature;  // u^H A^-1 u, Re(d^H u) and d^H A d, for d = u - z
};

template <typename Count>
Forms measure(Count users, Index tiles, const Floats* factor, const Rows& points,
              const Rows& state) {
    Floats cost{}, along{}, curvature{};
    for (Index at = 0; at < tiles * lanes; at += lanes, factor += users * users) {
        Tile u[room<Count>()], coloured[room<Count>()];
        for (Index i = 0; i < users; ++i) {
            u[i] = load_tile(points[i] + at);
            const Tile away = u[i] - load_tile(state[i] + at);
            along += away.re * u[i].re + away.im * u[i].im;
            coloured[i] = away * (1 / diagonal(factor, i));
            for (Index j = 0; j < i; ++j) coloured[j].add_conj(entry(factor, i, j), away);
        }
        whiten(users, factor, u);
        for (Index i = 0; i < users; ++i) {
            cost += u[i].norm();
            curvature += coloured[i].norm();
        }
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
    points_.reset(bins.users(), bins.size());
    state_.reset(bins.users(), bins.size());
    scratch_.reset(1, bins.size());
    solution_.spectrum.reset(bins.antennas(), bins.size());
    solution_.duals.reset(bins.users(), bins.size());
    solution_.miss_energies.resize(bins.users());
    if (goal.peaks.root.empty()) return;
    aside_ = solution_;
    drift_.reset(bins.antennas(), bins.size());
    heard_.reset(bins.users(), bins.size());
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
    Sample *const time = scratch_[0], *const end = time + tiles_ * lanes;
    for (Index k = 0; k < bins_->users(); ++k) {
        const auto amplitude = static_cast<float>(goal_->amplitudes[k] * level.scales[k]);
        const double restraint = goal_->restraint / (level.scales[k] * level.scales[k]);
        const auto kept = static_cast<float>(1 / (1 + restraint / lean_));
        if (from_rest)
            std::fill(time, end, 0);
        else
            bins_->fourier().backward(state_[k], time);
        Floats moved{};
        for (Sample* at = time; at < end; at += lanes, ++region) {
            const Tile corner = region->point * amplitude;
            const Tile move = region->move(load_tile(at) * (1 / size) - corner) * kept;
            moved += move.norm();
            store_tile(at, corner + move);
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
void Splitting::step(const BinLevel& level) {
    const float length = iterations_ ? step_ : first_step / level.moving;
    const Floats* matrix = level.resolvent.data();
    const double residual = with_count(bins_->users(), [&](auto count) {
        return pulled_
                   ? advance<true>(count, tiles_, matrix, points_, heard_, state_, lean_, length)
                   : advance<false>(count, tiles_, matrix, points_, heard_, state_, lean_, length);
    });
    if (residual > min_progress * last_residual_) step_ = std::max(0.75F * step_, safe_step);
    if (iterations_) last_residual_ = residual;
    if (iterations_++ == leaning_iterations) {  // the same multiplier, at lean = 1
        for (Index k = 0; k < bins_->users(); ++k)
            for (Index bin = 0; bin < bins_->size(); ++bin)
                state_[k][bin] = points_[k][bin] - lean_ * (points_[k][bin] - state_[k][bin]);
        lean_ = 1;
        step_ = safe_step;
    }
}

Splitting::Outcome Splitting::solve(const BinLevel& level, int max_iterations) {
    const Index users = bins_->users();
    const auto size = static_cast<double>(bins_->size());
    for (Index k = 0; k < users; ++k) std::fill_n(state_[k], tiles_ * lanes, 0);
    pulled_ = false;
    iterations_ = 0;
    lean_ = level.moving / (1 - level.moving);
    step_ = std::max(later_step / level.moving, safe_step);
    last_residual_ = HUGE_VAL;
    double bound = 0;
    for (int next_check = 0;; step(level)) {
        const double price = project(level, iterations_ == 0);
        if (iterations_ >= next_check || iterations_ >= max_iterations) {
            const Forms forms = with_count(users, [&](auto count) {
                return measure(count, tiles_, level.factor.data(), points_, state_);
            });
            // lean (u - z) is a multiplier for which the dual is finite. This is its best multiple.
            const double along = lean_ * forms.along / size + price;
            const double curvature = lean_ * lean_ * forms.curvature / size + price;
            if (along > 0) bound = std::max(bound, along * along / curvature);
            const double cost = forms.cost / size + price;
            const double gap = cost > 0 ? cost / std::max(bound, 1e-30 * cost) : 1;
            if (!(gap > goal_->tolerance) || iterations_ >= max_iterations) return {iterations_, gap};
            const double falls = std::log(std::log(gap) / std::log(goal_->tolerance));
            next_check = iterations_ + 1 + static_cast<int>(falls / std::log(fastest_fall));
        }
    }
}

void Splitting::resume(const BinLevel& level, const Rows& pull, int iterations) {
    with_count(bins_->users(), [&](auto users) {
        const Index antennas = bins_->antennas();
        for (Index tile = 0, at = 0; tile < tiles_; ++tile, at += lanes) {
            const Floats weight = bins_->weights()[tile];
            Tile heard[room<decltype(users)>()];
            std::fill_n(heard, users, Tile{});
            for (Index n = 0; n < antennas; ++n) {
                const Tile drift = load_tile(pull[n] + at) * -weight;
                store_tile(drift_[n] + at, drift * weight);
                for (Index k = 0; k < users; ++k)
                    heard[k].add(load_tile(bins_->response(k, n) + at), drift);
            }
            for (Index k = 0; k < users; ++k)
                store_tile(heard_[k] + at, heard[k] * level.scales[k]);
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
        for (Index bin = 0; bin < bins_->size(); ++bin)
            points_[k][bin] *= to.scales[k] / from.scales[k];
}

Splitting::Energies Splitting::synthesise(const BinLevel& level) {
    Floats shaped{}, samples{};
    std::vector<Floats>& miss_energies = solution_.miss_energies;
    std::fill(miss_energies.begin(), miss_energies.end(), Floats{});
    with_count(bins_->users(), [&](auto users) {
        const Floats* factor = level.factor.data();
        const Tile* weights = level.synthesis.data();
        for (Index tile = 0; tile < tiles_; ++tile, factor += users * users) {
            Tile values[room<decltype(users)>()];
            const Index at = tile * lanes;
            for (Index k = 0; k < users; ++k) {
                values[k] = load_tile(points_[k] + at);
                if (pulled_) values[k] = values[k] - load_tile(heard_[k] + at);
            }
            whiten(users, factor, values);
            Floats power{};
            for (Index n = 0; n < bins_->antennas(); ++n) {
                Tile x = pulled_ ? load_tile(drift_[n] + at) : Tile{};
                for (Index k = 0; k < users; ++k) x.add(*weights++, values[k]);
                power += x.norm();
                store_tile(solution_.spectrum[n] + at, x);
            }
            samples += power;
            shaped += power * bins_->pulse()[tile];
            for (Index i = users - 1; i >= 0; --i) {
                const Tile value = values[i] * diagonal(factor, i);
                for (Index j = 0; j < i; ++j) values[j].subtract_conj(entry(factor, i, j), value);
                miss_energies[i] += value.norm();
                store_tile(solution_.duals[i] + at, value);
            }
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
    for (Index at = 0; at < tiles_ * lanes; at += lanes)
        worst = larger(worst, load_tile(scratch_[0] + at).norm());
    return scale * std::sqrt(largest(worst)) / size;
}

const Sample* Splitting::samples(Index antenna) {
    bins_->fourier().backward(spectrum(antenna), scratch_[0]);
    return scratch_[0];
}

}  // namespace ftnslp
