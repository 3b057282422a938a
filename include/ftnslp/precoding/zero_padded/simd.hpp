// Short vectors. The compiler maps them onto whatever the target has.
#pragma once

#include <cstdint>
#include <cstring>

namespace ftnslp::simd {

using Quad = double __attribute__((vector_size(32)));
using Octet = float __attribute__((vector_size(32)));

inline Quad load(const double* from) {
    Quad quad;
    std::memcpy(&quad, from, sizeof quad);
    return quad;
}

inline Octet load(const float* from) {
    Octet octet;
    std::memcpy(&octet, from, sizeof octet);
    return octet;
}

inline void store(double* to, Quad quad) { std::memcpy(to, &quad, sizeof quad); }
inline void store(float* to, Octet octet) { std::memcpy(to, &octet, sizeof octet); }

inline double sum(Quad quad) { return (quad[0] + quad[2]) + (quad[1] + quad[3]); }

// The first start of a cache line at or after `data`, which is at most 64 bytes on.
template <typename T>
T* aligned(T* data) {
    return data + (-reinterpret_cast<std::uintptr_t>(data) % 64) / sizeof(T);
}

}  // namespace ftnslp::simd
