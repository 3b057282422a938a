// The scalar types of both kernels.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace ftnslp {

using Complex = std::complex<double>;
using Sample = std::complex<float>;
using Byte = std::uint8_t;
using Index = std::ptrdiff_t;
using Label = std::int32_t;  // index into a table of regions

}  // namespace ftnslp
