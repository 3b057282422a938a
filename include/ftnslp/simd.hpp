// Four doubles at a time. The compiler maps this onto whatever vectors the target has.
#pragma once

#include <cstring>

namespace ftnslp::simd {

using Quad = double __attribute__((vector_size(32)));

inline Quad load(const double* from) {
    Quad quad;
    std::memcpy(&quad, from, sizeof quad);
    return quad;
}

inline void store(double* to, Quad quad) { std::memcpy(to, &quad, sizeof quad); }

inline double sum(Quad quad) { return (quad[0] + quad[2]) + (quad[1] + quad[3]); }

}  // namespace ftnslp::simd
