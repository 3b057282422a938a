// One round of sparse Bayesian learning, for rows of data = gains shapes + white noise.
#pragma once

#include "ftnslp/precoding/zero_padded/types.hpp"

namespace ftnslp {

template <typename Scalar>
struct SparseRound {
    using Array = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

    // `profile` is the prior variance of each shape's gain, and `variance` the noise's.
    SparseRound(const Eigen::Ref<const Array>& shapes, const Eigen::Ref<const Array>& data,
                const Eigen::VectorXd& profile, double variance);

    Array gains;                 // their posterior means
    Eigen::VectorXd determined;  // by shape: how far the data and not the prior set its gain
    Eigen::VectorXd evidence;    // by shape: its gains' energy over that, as MacKay's update wants
};

}  // namespace ftnslp
