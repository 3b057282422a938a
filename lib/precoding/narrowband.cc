#include "ftnslp/precoding/narrowband.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "ftnslp/parallel.hpp"
#include "ftnslp/precoding/zero_padded/cone_solver.hpp"
#include "ftnslp/precoding/zero_padded/first_guess.hpp"

namespace ftnslp {
namespace {

// Of a user's row, the share of its length that the other rows must leave unexplained.
constexpr double singular_pivot = 1e-7;
constexpr int max_iterations = 1 << 20;  // the solver always ends long before
constexpr Index piece_length = 256;      // symbol vectors that a thread takes at a time
// Of the first guess. These gave the least time at 12 x 12 (benchmarks/narrowband.py).
constexpr int guess_iterations = 10;
constexpr double guess_step = 0.2;

// A guess saves pivots only where many points move, and its set-up takes a dozen solves to repay.
bool guess_pays(const std::vector<Region>& regions, const NarrowbandBatch& batch) {
    const auto moves = [](const Region& region) { return region.freedoms[1] != Freedom::none; };
    return batch.length >= 16 && 2 * batch.antennas < 3 * batch.users &&
           std::all_of(regions.begin(), regions.end(), moves);
}

class Worker {
public:
    Worker(const std::vector<Region>& regions, const NarrowbandBatch& batch)
        : regions_(regions),
          batch_(batch),
          flat_regions_(regions.begin(), regions.end()),
          guesses_(guess_pays(regions, batch)),
          guess_(batch.users, 0),
          solver_(batch.users, 0),
          no_multipliers_(batch.users),
          basis_(batch.antennas + batch.users, batch.users),
          inverse_(batch.users, batch.users),
          scales_(batch.users),
          target_(batch.users),
          product_(PackedMatrix::padded(batch.antennas)),
          distances_(2 * batch.users) {}

    // False if the channel is singular.
    bool run(Index job, Index first, Index end) {
        const Index users = batch_.users, antennas = batch_.antennas, length = batch_.length;
        if (!has_factors_of(job) && !factorise(job)) return false;
        const Label* labels = batch_.labels + batch_.label_of[job] * users * length;
        Complex* samples = batch_.samples + job * antennas * length;
        for (Index time = first; time < end; ++time) {
            for (Index k = 0; k < users; ++k) {
                const Region& region = regions_[labels[k * length + time]];
                solver_.set_region(k, region);
                guess_.set_region(k, flat_regions_[labels[k * length + time]]);
                target_[k] = scales_[k] * region.point;
            }
            if (guesses_) {
                std::fill(distances_.begin(), distances_.end(), 0.0);
                guess_.run(*resolvent_, target_, guess_iterations, no_multipliers_.data(),
                           distances_.data());
            }
            solver_.solve(cost_, target_, max_iterations, guesses_ ? users : 0, distances_.data());
            synthesis_.multiply(solver_.point().data(), product_.data());
            for (Index n = 0; n < antennas; ++n) samples[n * length + time] = product_[n];
        }
        return true;
    }

private:
    bool has_factors_of(Index job) const {
        return job_ >= 0 && batch_.channel_of[job] == batch_.channel_of[job_] &&
               batch_.regularisation[job] == batch_.regularisation[job_];
    }

    bool factorise(Index job) {
        const Index users = batch_.users, antennas = batch_.antennas;
        const Complex* channel = batch_.channels + batch_.channel_of[job] * users * antennas;
        const double regularisation = batch_.regularisation[job];
        // The solver's tolerance is absolute, so rows get unit length, and the targets to match.
        rows_ = Eigen::Map<const Matrix>(channel, antennas, users).conjugate();
        scales_ = (rows_.colwise().squaredNorm().array() + regularisation).rsqrt();
        for (Index k = 0; k < users; ++k) rows_.col(k) *= scales_[k];
        const Eigen::VectorXd diagonal = regularisation * scales_.cwiseAbs2();
        job_ = -1;
        if (guesses_) {  // (G + 1/step)^-1 / step = I - step (G^-1 + step)^-1
            if (!orthogonalise(diagonal.array() + guess_step)) return false;
            const Matrix soft = inverse_ * inverse_.adjoint();
            resolvent_.emplace(Matrix::Identity(users, users) - guess_step * soft,
                               Eigen::VectorXd::Constant(users, guess_step));
        }
        if (!orthogonalise(diagonal)) return false;
        const double largest = scales_.maxCoeff();
        scales_ /= largest;
        cost_ = PackedMatrix(inverse_ * inverse_.adjoint());
        synthesis_ = PackedMatrix(largest * basis_.topRows(antennas) * inverse_.adjoint());
        job_ = job;
        return true;
    }

    // [H, sqrt(diagonal)]^H = Q R by Gram-Schmidt. Forming H H^H would square the condition number.
    bool orthogonalise(const Eigen::VectorXd& diagonal) {
        const Index antennas = batch_.antennas;
        basis_.setZero();
        basis_.topRows(antennas) = rows_;
        inverse_.setIdentity();
        for (Index k = 0; k < batch_.users; ++k) {
            basis_(antennas + k, k) = std::sqrt(diagonal[k]);
            auto column = basis_.col(k).head(antennas + (diagonal[k] > 0 ? k + 1 : 0));
            for (Index j = 0; j < k; ++j) {
                const auto earlier = basis_.col(j).head(column.size());
                const Complex overlap = earlier.dot(column);
                column -= overlap * earlier;
                inverse_.col(k).head(j + 1) -= overlap * inverse_.col(j).head(j + 1);
            }
            const double pivot = column.norm();
            if (!(pivot > singular_pivot)) return false;
            column *= 1 / pivot;
            inverse_.col(k) *= 1 / pivot;
        }
        return true;
    }

    const std::vector<Region>& regions_;
    const NarrowbandBatch& batch_;
    Index job_ = -1;  // whose factors these are
    std::vector<FlatRegion> flat_regions_;
    bool guesses_;
    FirstGuess guess_;
    ConeSolver solver_;
    std::vector<Complex> no_multipliers_;
    Matrix rows_, basis_, inverse_;  // H^H, Q, and the inverse of R
    std::optional<Resolvent> resolvent_;
    PackedMatrix cost_, synthesis_;
    Eigen::VectorXd scales_;
    Vector target_, product_;
    std::vector<double> distances_;
};

}  // namespace

Index precode_narrowband(const std::vector<Region>& regions, const NarrowbandBatch& batch,
                         Index threads) {
    const Index pieces = (batch.length + piece_length - 1) / piece_length;
    std::atomic<Index> next{0}, singular{batch.jobs};
    on_threads(std::min(threads, batch.jobs * pieces), [&] {
        Worker worker(regions, batch);
        for (Index task; (task = next++) < singular * pieces;) {
            const Index job = task / pieces, first = task % pieces * piece_length;
            if (worker.run(job, first, std::min(first + piece_length, batch.length))) continue;
            for (Index known = singular; job < known;) singular.compare_exchange_weak(known, job);
        }
    });
    return singular < batch.jobs ? singular.load() : -1;
}

}  // namespace ftnslp
