#include "ftnslp/precoding/zero_padded/precode.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include "ftnslp/precoding/zero_padded/cone_solver.hpp"

namespace ftnslp {
namespace {

// A softened block stays under the limit by this much, so that the next can continue it.
constexpr double softened_load = 0.7;

// The workspace of one run.
class BlockPrecoder {
public:
    BlockPrecoder(const Window& window, const Goal& goal, Carry& carry)
        : window_(window),
          geometry_(window.geometry()),
          goal_(goal),
          carry_(carry),
          rows_(geometry_.received.size() * window.users()),
          flat_regions_(goal.regions.begin(), goal.regions.end()),
          guess_(rows_, goal.restraint),
          solver_(rows_, goal.restraint),
          target_(rows_),
          product_(PackedMatrix::padded(std::max(rows_, window.antennas() * geometry_.block))),
          samples_(window.antennas(), geometry_.block) {}

    // `now` points at the current padded block, with the past before it.
    void run(const Label* labels, Complex* now, const Report& report, Index block) {
        const Index antennas = window_.antennas();
        const Complex* past = now - geometry_.past * antennas;
        aim(labels, past);

        Index known_rows = std::min<Index>(carry_.distances.size() / 2, rows_);
        carry_.distances.resize(2 * rows_);
        carry_.multipliers.resize(rows_);
        report.iterations[block] = 0;
        load_ = HUGE_VAL;
        const Level* used = nullptr;
        // A softened link starts halfway back each block, and so returns to the problem as stated.
        for (int index = carry_.level / 2; !used && index < Window::levels; ++index) {
            const Level& level = window_.level(index);
            if (!level.usable) continue;
            if (goal_.guess_iterations > 0) {
                guess_.run(window_.resolvent(index), target_, goal_.guess_iterations,
                           carry_.multipliers.data(), carry_.distances.data());
                known_rows = rows_;
            }
            const auto outcome = solver_.solve(level.cost, target_, goal_.max_iterations,
                                               known_rows, carry_.distances.data());
            report.iterations[block] += outcome.iterations;
            report.optimal[block] = outcome.optimal;
            carry_.level = index;
            known_rows = rows_;
            synthesise(level, past);
            const bool leaves_room = index > 0 && index + 1 < Window::levels;
            if (load_ <= (leaves_room ? softened_load : 1)) used = &level;
        }
        if (!used) {  // the softest solution scaled down, or failing that silence
            const double scale = std::isfinite(load_) ? std::sqrt(softened_load / load_) : 0;
            if (scale > 0)
                samples_ *= scale;
            else
                samples_.setZero();
            measure_energy(past);
            carry_.level = Window::levels;
            report.optimal[block] = false;
        }
        for (Index j = 0; j < geometry_.block; ++j)
            std::copy_n(&samples_(0, j), antennas, now + geometry_.sent[j] * antennas);
        report.energy[block] = energy_;
        report.level[block] = carry_.level;
        measure_misses(used, report.misses + block * window_.users());
        const Index leaving = geometry_.block * window_.users();
        carry_.distances.erase(carry_.distances.begin(), carry_.distances.begin() + 2 * leaving);
        const Complex* multipliers = solver_.multipliers().data();
        carry_.multipliers.assign(multipliers + leaving, multipliers + (used ? rows_ : leaving));
    }

private:
    // The target is each region's corner, less what the past already puts there.
    void aim(const Label* labels, const Complex* past) {
        for (Index row = 0; row < rows_;)
            for (Index k = 0; k < window_.users(); ++k, ++row) {
                const Region& region = goal_.regions[labels[row]];
                guess_.set_region(row, flat_regions_[labels[row]]);
                solver_.set_region(row, region);
                target_[row] = goal_.amplitudes[k] * region.point;
            }
        const PackedMatrix& interference = window_.interference();
        interference.multiply(past, product_.data());
        target_.head(interference.rows()) -= product_.head(interference.rows());
    }

    void synthesise(const Level& level, const Complex* past) {
        level.synthesis.multiply(solver_.point().data(), product_.data());
        std::copy_n(product_.data(), samples_.size(), samples_.data());
        for (Index n = 0; geometry_.cross_energy && n < window_.antennas(); ++n) {
            window_.drift().multiply(past + n, product_.data(), window_.antennas());
            samples_.row(n).transpose() += product_.head(geometry_.block);
        }
        measure_energy(past);
    }

    void measure_energy(const Complex* past) {
        const Index antennas = window_.antennas(), size = geometry_.block;
        double own = 0, cross = 0;
        for (Index n = 0; n < antennas; ++n) {
            const auto samples = samples_.row(n).transpose();
            window_.block_energy().multiply(&samples_(n, 0), product_.data(), antennas);
            own += samples.dot(product_.head(size)).real();
            if (!geometry_.cross_energy) continue;
            window_.cross_energy().multiply(past + n, product_.data(), antennas);
            cross += 2 * samples.dot(product_.head(size)).real();
        }
        energy_ = own + cross;
        load_ = std::max(own / goal_.energy_limit, samples_.squaredNorm() / goal_.sample_limit);
    }

    void measure_misses(const Level* level, double* misses) const {
        const Index users = window_.users();
        for (Index k = 0; k < users; ++k) {
            double worst = 0;
            for (Index i = 0; i < geometry_.earlier + geometry_.block; ++i) {
                const Index row = i * users + k;
                worst = std::max(
                    worst, std::norm(level ? level->regularisation[row] * solver_.multipliers()[row]
                                           : target_[row]));
            }
            misses[k] = std::sqrt(worst) / goal_.amplitudes[k];
        }
    }

    const Window& window_;
    const Geometry& geometry_;
    const Goal& goal_;
    Carry& carry_;
    Index rows_;
    std::vector<FlatRegion> flat_regions_;
    FirstGuess guess_;
    ConeSolver solver_;
    Vector target_, product_;
    Matrix samples_, shaped_;
    double energy_ = 0;
    double load_ = HUGE_VAL;  // the samples' share of whichever limit is nearer
};

}  // namespace

void precode(const Window& window, const Goal& goal, Index blocks, const Label* labels,
             Complex* stream, Carry& carry, const Report& report) {
    const Geometry& geometry = window.geometry();
    BlockPrecoder precoder(window, goal, carry);
    auto began = std::chrono::steady_clock::now();
    for (Index block = 0; block < blocks; ++block) {
        precoder.run(labels + block * geometry.block * window.users(),
                     stream + (geometry.past + block * geometry.period) * window.antennas(), report,
                     block);
        const auto ended = std::chrono::steady_clock::now();
        report.seconds[block] = std::chrono::duration<double>(ended - began).count();
        began = ended;
    }
}

}  // namespace ftnslp
