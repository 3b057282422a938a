#include "ftnslp/precoding/cyclic/precode.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <stdexcept>

#include "ftnslp/parallel.hpp"
#include "ftnslp/precoding/cyclic/peaks.hpp"

namespace ftnslp {
namespace {

constexpr int max_iterations = 300;  // of one solve; only a nearly singular channel needs a third

struct Solver {
    Splitting splitting;
    PeakLimiter limiter;
};

// Solves ever softer problems until one is within the limit, and returns the factor by which its
// samples must still be scaled down.
double solve(Solver& solver, const Bins& bins, const CyclicGoal& goal, const CyclicReport& report,
             Index block) {
    Splitting& splitting = solver.splitting;
    const Index first = block * bins.users();
    report.iterations[block] = 0;
    report.peak[block] = NAN;
    for (int index = 0;; ++index) {
        const BinLevel& level = bins.level(index);
        const int left = goal.linear       ? 0
                         : goal.budget < 0 ? max_iterations
                                           : goal.budget - report.iterations[block];
        if (index == 0 || left > 0 || goal.linear) {
            const auto outcome = splitting.solve(level, left);
            report.iterations[block] += outcome.iterations;
            report.gap[block] = outcome.gap;
        } else {
            splitting.carry(bins.level(index - 1), level);
            report.gap[block] = HUGE_VAL;
        }
        const auto energies = splitting.synthesise(level);
        // A solve that the budget cut short has not yet steered clear of the pulse's null. Its
        // points keep their regions all the same, and the caller is told.
        const bool cut_short = goal.budget >= 0 && report.gap[block] > goal.tolerance;
        const double sample_load = energies.samples / goal.sample_limit;
        const double load =
            std::max(energies.shaped / goal.energy_limit, cut_short ? 0 : sample_load);
        report.strained[block] = cut_short && sample_load > 1;
        if (load <= 1) {
            report.level[block] = index;
            report.energy[block] = energies.shaped;
            // At any other level misses are cheap, and would pay for the lower peaks.
            if (index == 0 && goal.peaks.active()) {
                int& iterations = report.iterations[block];
                const auto limited = solver.limiter.limit(splitting, energies, iterations);
                iterations += limited.iterations;
                report.energy[block] = limited.energy;
                report.peak[block] = limited.peak;
            }
            for (Index k = 0; k < bins.users(); ++k) {
                const auto mean = splitting.mean_miss(level, k);
                report.misses[first + k] = splitting.miss(level, k);
                report.inward[first + k] = mean.inward, report.square[first + k] = mean.square;
            }
            return 1;
        }
        if (index + 1 == Bins::levels) {
            const double share = std::isfinite(load) ? 0.999 / load : 0;
            report.level[block] = Bins::levels;
            report.energy[block] = share > 0 ? share * energies.shaped : 0;
            for (double* misses : {report.misses, report.inward, report.square})
                std::fill_n(misses + first, bins.users(), 1);
            return std::sqrt(share);
        }
    }
}

template <typename Real>
void write(const Tile* from, Index count, double gain, std::complex<Real>* to) {
    const auto factor = static_cast<Real>(gain);
    Index done = 0;
    if (!(gain > 0)) return static_cast<void>(std::fill_n(to, count, 0));
    if constexpr (std::is_same_v<Real, float>)
        for (; done + lanes <= count; done += lanes)
            store_tile(to + done, from[done / lanes] * factor);
    for (; done < count; ++done) to[done] = std::complex<Real>(sample_at(from, done)) * factor;
}

}  // namespace

template <typename Output>
void precode_cyclic(const Bins& bins, const CyclicGoal& goal, Index blocks,
                    Blocks<const Label> labels, Blocks<Output> samples, double gain, int threads,
                    const CyclicReport& report) {
    std::atomic<Index> next{0};
    const auto work = [&] {
        Solver solver;
        Splitting& splitting = solver.splitting;
        splitting.prepare(bins, goal);
        if (goal.peaks.active()) solver.limiter.prepare(bins, goal);
        for (Index block; (block = next++) < blocks;) {
            const auto began = std::chrono::steady_clock::now();
            if (!splitting.aim(labels.data + block * labels.block_stride, labels.row_stride))
                throw std::invalid_argument("a label names no region");
            const double scale = solve(solver, bins, goal, report, block);
            for (Index n = 0; n < bins.antennas(); ++n)
                write(splitting.samples(n), bins.size(), gain * scale / bins.size(),
                      samples.data + block * samples.block_stride + n * samples.row_stride);
            report.seconds[block] =
                std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
        }
    };
    on_threads(std::min<Index>(threads, blocks), work);
}

template void precode_cyclic(const Bins&, const CyclicGoal&, Index, Blocks<const Label>,
                             Blocks<Sample>, double, int, const CyclicReport&);
template void precode_cyclic(const Bins&, const CyclicGoal&, Index, Blocks<const Label>,
                             Blocks<Complex>, double, int, const CyclicReport&);

}  // namespace ftnslp
