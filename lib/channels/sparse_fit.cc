#include "ftnslp/channels/sparse_fit.hpp"

#include <Eigen/Cholesky>
#include <vector>

namespace ftnslp {

template <typename Scalar>
SparseRound<Scalar>::SparseRound(const Eigen::Ref<const Array>& shapes,
                                 const Eigen::Ref<const Array>& data,
                                 const Eigen::VectorXd& profile, double variance)
    : gains(Array::Zero(data.rows(), shapes.rows())),
      determined(Eigen::VectorXd::Zero(shapes.rows())),
      evidence(determined) {
    using Columns = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    // Most shapes soon fade to nothing, and leaving them out saves most of the work.
    std::vector<Index> live;
    for (Index p = 0; p < shapes.rows(); ++p)
        if (profile[p] * shapes.row(p).squaredNorm() > 1e-9 * variance) live.push_back(p);
    const Index count = live.size(), size = shapes.cols();
    if (count == 0) return;

    Columns both(size, count + data.rows());
    for (Index i = 0; i < count; ++i)
        both.col(i) = std::sqrt(profile[live[i]]) * shapes.row(live[i]).transpose();
    both.rightCols(data.rows()) = data.transpose();
    Columns covariance = Columns::Identity(size, size) * variance;
    covariance.template selfadjointView<Eigen::Lower>().rankUpdate(both.leftCols(count));
    Eigen::LLT<Eigen::Ref<Columns>>(covariance).matrixL().solveInPlace(both);

    const Columns matched =
        both.rightCols(data.rows()).transpose() * both.leftCols(count).conjugate();
    for (Index i = 0; i < count; ++i) {
        gains.col(live[i]) = std::sqrt(profile[live[i]]) * matched.col(i);
        determined[live[i]] = both.col(i).squaredNorm();
        evidence[live[i]] =
            profile[live[i]] * matched.col(i).squaredNorm() / std::max(determined[live[i]], 1e-12);
    }
}

template struct SparseRound<double>;
template struct SparseRound<Complex>;

}  // namespace ftnslp
