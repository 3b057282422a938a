// Array types of the dense kernel.
#pragma once

#include <Eigen/Core>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using Positions = Eigen::VectorXi;  // sample times, in units of T_s

}  // namespace ftnslp
