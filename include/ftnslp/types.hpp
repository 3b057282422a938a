// Array types shared by the kernel.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>

namespace ftnslp {

using Complex = std::complex<double>;
using Index = Eigen::Index;
using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using Positions = Eigen::VectorXi;  // sample times, in units of T_s
using Label = std::int32_t;         // index into a table of regions

}  // namespace ftnslp
