// Which builds of the kernels this processor can run. CMake and the import both ask this.
#pragma once

namespace ftnslp {

// Their names, separated by spaces, with the fastest last.
inline const char* instruction_sets() {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const bool avx512 =
            __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
        return avx512 ? "portable avx2 avx512" : "portable avx2";
    }
#endif
    return "portable";
}

}  // namespace ftnslp
