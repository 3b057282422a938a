#include "ftnslp/precoding/zero_padded/cone_solver.hpp"

#include <algorithm>
#include <cmath>

namespace ftnslp {
namespace {

constexpr double tolerance = 1e-10;    // on slopes and distances, for targets of unit size
constexpr int patience = 3;            // pivots allowed without a new low in wrong moves
constexpr int closing_iterations = 2;  // of a budget, kept for getting back within the limits
constexpr float certain = 1e30F;

}  // namespace

ConeSolver::ConeSolver(Index rows, double restraint)
    : moves_(2 * rows),
      restraint_(restraint),
      directions_(moves_),
      freedoms_(moves_),
      free_set_(moves_, restraint),
      held_(moves_),
      entering_(moves_ + 1),
      ranked_(moves_ + 1),
      initial_(PackedMatrix::padded(rows)),
      multipliers_(initial_.size()),
      shifts_(rows),
      weights_(rows + 1),
      shifted_rows_(rows + 1),
      scratch_(moves_) {
    free_.reserve(moves_);
}

ConeSolver::Outcome ConeSolver::solve(const PackedMatrix& cost, const Vector& target,
                                      int max_iterations, Index known_rows, double* distances) {
    cost_ = &cost;
    distances_ = distances;
    iterations_ = 0;
    max_iterations_ = max_iterations;
    cost.multiply(target.data(), initial_.data());
    guess(known_rows);
    if (may_go_on()) std::fill_n(distances_, moves_, 0.0);
    const bool optimal = may_go_on() && (pivot() || descend());
    if (optimal)
        for (std::size_t a = 0; a < free_.size(); ++a) distances_[free_[a]] = trial_[a];
    else
        settle();
    point_ = target + shifts_;
    return {iterations_, optimal};
}

// Frees the moves that the guess has free, and elsewhere those that go downhill from t = 0.
void ConeSolver::guess(Index known_rows) {
    free_.clear();
    free_set_.reset(*cost_);
    entering_count_ = 0;
    for (Index move = 0; move < moves_; ++move) {
        held_[move] = freedoms_[move] == Freedom::outward;
        const double promise = move < 2 * known_rows ? distances_[move] : -slope(initial_, move);
        const bool always = freedoms_[move] == Freedom::both_ways;
        entering_[entering_count_] = {always ? certain : static_cast<float>(promise),
                                      static_cast<int>(move)};
        entering_count_ += always | (held_[move] & (promise > 0));
    }
    exchange(0);
}

// Exchanges every wrong move at once. True if that found the optimum.
bool ConeSolver::pivot() {
    Index fewest = moves_ + 1;
    for (int chances = patience;;) {
        minimise();
        evaluate(trial_);
        find_entering();
        const Index wrong = count_leaving() + entering_count_;
        if (wrong == 0) return true;
        chances = wrong < fewest ? patience : chances - 1;
        fewest = std::min(fewest, wrong);
        if (chances == 0 || !may_go_on(closing_iterations)) return false;
        drop_negatives();
    }
}

// Lawson and Hanson's method, with many moves entering at once. True if it found the optimum.
bool ConeSolver::descend() {
    for (entering_count_ = 0; count_leaving() > 0; minimise()) {
        if (!may_go_on()) return false;
        drop_negatives();
    }
    while (true) {
        // How far the way from the last good point to the minimiser stays within the limits.
        double step = 1;
        for (std::size_t a = 0; a < free_.size(); ++a)
            if (trial_[a] < -tolerance && freedoms_[free_[a]] == Freedom::outward) {
                const double from = distances_[free_[a]];
                step = std::min(step, from / (from - trial_[a]));
            }
        for (std::size_t a = 0; a < free_.size(); ++a) {
            double& distance = distances_[free_[a]];
            distance += step * (trial_[a] - distance);
            const bool blocked = freedoms_[free_[a]] == Freedom::outward &&
                                 trial_[a] < -tolerance && distance < tolerance;
            if (blocked) distance = 0;
            scratch_[a] = blocked ? -1 : std::max(trial_[a], 0.0);
        }
        if (step == 1) {
            evaluate(trial_);
            find_entering();
            if (entering_count_ == 0) return true;
        }
        if (!may_go_on()) return false;
        trial_ = scratch_.data();
        drop_negatives();
        minimise();
    }
}

// Out of iterations: takes the last good point or, with none, the best of the way from t = 0 to
// the last minimiser cut back to its limits.
void ConeSolver::settle() {
    const bool has_good_point = iterations_ == 0 || std::any_of(distances_, distances_ + moves_,
                                                                [](double t) { return t != 0; });
    const std::size_t size = free_.size();
    for (std::size_t a = 0; a < size; ++a) {
        const double t = has_good_point ? distances_[free_[a]] : trial_[a];
        scratch_[a] = freedoms_[free_[a]] == Freedom::outward ? std::max(t, 0.0) : t;
    }
    evaluate(scratch_.data());
    const Index rows = shifts_.size();
    const double fall = -shifts_.dot(initial_.head(rows)).real();
    double curvature = shifts_.dot((multipliers_ - initial_).head(rows)).real();
    for (std::size_t a = 0; a < size; ++a) curvature += restraint_ * scratch_[a] * scratch_[a];
    const double step = fall > 0 && curvature > 0 ? fall / curvature : 0;
    shifts_ *= step;
    multipliers_ = initial_ + step * (multipliers_ - initial_);
    for (std::size_t a = 0; a < size; ++a) distances_[free_[a]] = step * scratch_[a];
}

void ConeSolver::minimise() {
    trial_ = free_set_.solve();
    ++iterations_;
}

// Sets u - target and G u, for distances in the order of `free_`.
void ConeSolver::evaluate(const double* values) {
    shifts_.setZero();
    for (std::size_t a = 0; a < free_.size(); ++a)
        shifts_[free_[a] / 2] += directions_[free_[a]] * values[a];
    Index count = 0;
    for (Index row = 0; row < shifts_.size(); ++row) {
        shifted_rows_[count] = static_cast<int>(row);
        weights_[count] = shifts_[row];
        count += std::norm(shifts_[row]) > 0;
    }
    cost_->add_columns(initial_.data(), shifted_rows_.data(), weights_.data(), count,
                       multipliers_.data());
}

// The loops over moves have no branches: which way each goes is as good as random.
void ConeSolver::find_entering() {
    Index count = 0;
    for (Index move = 0; move < moves_; ++move) {
        const double promise = -slope(multipliers_, move);
        entering_[count] = {static_cast<float>(promise), static_cast<int>(move)};
        count += held_[move] & (promise > tolerance);
    }
    entering_count_ = count;
}

Index ConeSolver::count_leaving() const {
    Index count = 0;
    for (std::size_t a = 0; a < free_.size(); ++a)
        count += (trial_[a] < -tolerance) & (freedoms_[free_[a]] == Freedom::outward);
    return count;
}

// Takes out the moves that `trial_` has past their limit, and puts in the entering ones.
void ConeSolver::drop_negatives() {
    std::size_t first = 0;
    while (first < free_.size() &&
           !(trial_[first] < -tolerance && freedoms_[free_[first]] == Freedom::outward))
        ++first;
    exchange(static_cast<Index>(first));
}

// The factor is lost from the first leaving move's panel on. What must be redone anyway is put
// in order of how sure each move is to stay, so that next time less is lost.
void ConeSolver::exchange(Index first_leaving) {
    const Index kept = first_leaving / FreeSet::panel * FreeSet::panel;
    Index count = 0;
    for (std::size_t a = kept; a < free_.size(); ++a) {
        const int move = free_[a];
        const bool outward = freedoms_[move] == Freedom::outward;
        held_[move] = outward & (trial_[a] < -tolerance);
        ranked_[count] = {outward ? static_cast<float>(trial_[a]) : certain, move};
        count += !held_[move];
    }
    // Three rough classes cost far less than a sort, and serve as well.
    float mean = 0;
    for (Index a = 0; a < count; ++a) mean += ranked_[a].rank < certain ? ranked_[a].rank : 0;
    mean /= static_cast<float>(std::max<Index>(count, 1));
    Index sure = 0;
    for (const float threshold : {0.8F * mean, 0.35F * mean})
        for (Index a = sure; a < count; ++a) {
            std::swap(ranked_[sure], ranked_[a]);
            sure += ranked_[sure].rank > threshold;
        }
    std::copy_n(entering_.begin(), entering_count_, ranked_.begin() + count);

    free_.resize(kept);
    free_set_.truncate(kept);
    for (Index a = 0; a < count + entering_count_; ++a) {
        const int move = ranked_[a].move;
        held_[move] = false;
        free_.push_back(move);
        free_set_.add(move / 2, directions_[move], slope(initial_, move));
    }
    entering_count_ = 0;
}

double ConeSolver::slope(const Vector& multipliers, Index move) const {
    const Complex direction = directions_[move], multiplier = multipliers[move >> 1];
    return direction.real() * multiplier.real() + direction.imag() * multiplier.imag();
}

}  // namespace ftnslp
