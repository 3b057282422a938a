#include "ftnslp/precoding/zero_padded/window.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <optional>
#include <stdexcept>

namespace ftnslp {
namespace {

constexpr double first_regularisation = 1e-6;  // of level 1
constexpr double singular_cost = 1e9;          // past this, G has too few good digits to pivot on
constexpr double splitting_weight = 7;         // rho, over the inverse of each row's gain
constexpr double unreachable_gain = 1e-14;

// matrix (weights kron I_N): a column of `matrix` is a sample time and an antenna.
Matrix mix_times(const Matrix& matrix, const Eigen::MatrixXd& weights, Index antennas) {
    Matrix result(matrix.rows(), weights.cols() * antennas);
    const Index reals = 2 * matrix.rows() * antennas;
    Eigen::Map<Eigen::MatrixXd>(reinterpret_cast<double*>(result.data()), reals, weights.cols())
        .noalias() = Eigen::Map<const Eigen::MatrixXd>(
                         reinterpret_cast<const double*>(matrix.data()), reals, weights.rows()) *
                     weights;
    return result;
}

// The inverse of `lower` + diag(`extra`), of which the lower triangle is given; or nothing.
std::optional<Matrix> hermitian_inverse(Matrix lower, const Eigen::VectorXd& extra) {
    lower.diagonal() += extra;
    // Eigen::LLT would also take the matrix's norm, which costs an eighth of the whole set-up.
    if (Eigen::internal::llt_inplace<Complex, Eigen::Lower>::blocked(lower) >= 0) return {};
    // From its diagonal down, a column of the inverse needs only the factor's trailing block.
    const Index size = lower.rows(), width = 32;
    Matrix inverse = Matrix::Identity(size, size);
    for (Index j = 0; j < size; j += width) {
        const auto factor = lower.bottomRightCorner(size - j, size - j);
        auto columns = inverse.block(j, j, size - j, std::min(width, size - j));
        factor.triangularView<Eigen::Lower>().solveInPlace(columns);
        factor.adjoint().triangularView<Eigen::Upper>().solveInPlace(columns);
    }
    return Matrix(inverse.selfadjointView<Eigen::Lower>());
}

}  // namespace

Window::Window(const Taps& taps, Geometry geometry, const EnergyModel& energy)
    : geometry_(std::move(geometry)), users_(taps.users), antennas_(taps.antennas) {
    const Geometry& g = geometry_;
    if (g.block < 1 || g.earlier < 0 || g.past < 0 || g.sent.size() < g.block ||
        g.received.size() < g.earlier + g.block || g.regularisation.size() != g.received.size() ||
        g.sent.head(g.block).minCoeff() < 0 || g.sent.head(g.block).maxCoeff() >= g.period)
        throw std::invalid_argument("the window's geometry is inconsistent");

    Eigen::MatrixXd pulse = energy_matrix(energy.correlation, g.sent, g.sent);
    block_energy_ = PackedMatrix(pulse.topLeftCorner(g.block, g.block).cast<Complex>());
    pulse.diagonal().array() += energy.ridge;
    const Eigen::LLT<Eigen::MatrixXd> factor(pulse);
    if (factor.info() != Eigen::Success)
        throw std::invalid_argument("the pulse's energy matrix is not positive definite");

    const Matrix channel = channel_matrix(taps, g.received, g.sent);
    const Matrix weighted = mix_times(
        channel, factor.solve(Eigen::MatrixXd::Identity(pulse.rows(), pulse.cols())), antennas_);
    gram_.setZero(channel.rows(), channel.rows());
    gram_.triangularView<Eigen::Lower>() = weighted * channel.adjoint();
    matched_ = weighted.leftCols(g.block * antennas_).adjoint();

    Positions past(g.past);
    for (Index j = 0; j < g.past; ++j) past[j] = static_cast<int>(j - g.past);
    if (g.cross_energy) {
        const Eigen::MatrixXd cross = energy_matrix(energy.correlation, g.sent, past);
        const Eigen::MatrixXd drift = -factor.solve(cross);
        cross_energy_ = PackedMatrix(cross.topRows(g.block).cast<Complex>());
        interference_ = PackedMatrix(channel_matrix(taps, g.received, past) +
                                     mix_times(channel, drift, antennas_));
        drift_ = PackedMatrix(drift.topRows(g.block).cast<Complex>());
    } else {
        const Index reached = (g.received.array() + 1 < static_cast<int>(taps.length)).count();
        interference_ = PackedMatrix(channel_matrix(taps, g.received.head(reached), past));
    }
}

const Level& Window::level(int index) const {
    const std::lock_guard<std::mutex> lock(mutex_);
    auto& level = levels_.at(index);
    if (!level) level = std::make_unique<Level>(factorise(index));
    return *level;
}

const Resolvent& Window::resolvent(int index) const {
    const Eigen::VectorXd& regularisation = level(index).regularisation;
    const std::lock_guard<std::mutex> lock(mutex_);
    auto& resolvent = resolvents_.at(index);
    if (!resolvent) {
        // (G + rho)^-1 rho = I - step (G^-1 + step)^-1, where step = rho^-1 is diagonal.
        const Eigen::VectorXd step = (gram_.diagonal().real() + regularisation) / splitting_weight;
        const Matrix soft =
            step.asDiagonal() * hermitian_inverse(gram_, regularisation + step).value();
        resolvent =
            std::make_unique<Resolvent>(Matrix::Identity(soft.rows(), soft.rows()) - soft, step);
    }
    return *resolvent;
}

Level Window::factorise(int index) const {
    const Index rows = gram_.rows();
    const double extra = index == 0 ? 0.0 : first_regularisation * std::pow(10.0, index - 1);
    Level level;
    level.regularisation.resize(rows);
    for (Index i = 0; i < rows; ++i) {
        // A symbol that nothing reaches is lost at any price: give it up, and keep the rest exact.
        const bool unreachable = gram_(i, i).real() < unreachable_gain;
        level.regularisation[i] = unreachable ? 1.0 : geometry_.regularisation[i / users_] + extra;
    }
    const auto cost = hermitian_inverse(gram_, level.regularisation);
    level.usable = cost && cost->allFinite() && cost->diagonal().real().maxCoeff() < singular_cost;
    if (!level.usable) return level;
    level.cost = PackedMatrix(*cost);
    level.synthesis = PackedMatrix(matched_ * *cost);
    return level;
}

}  // namespace ftnslp
