// Samples, and the one clock that all processes on the air share.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <thread>

namespace ftnslp::air {

using Sample = std::complex<float>;

constexpr double pi = 3.14159265358979323846;
constexpr int levels = 2048;  // of a 12-bit converter, on each side of zero

/// `value`, where full scale is 1, as a converter's level. NaN gives the lowest.
inline int converted(float value) {
    const float clipped = std::min(levels - 1.0f, std::max(-1.0f * levels, value * levels));
    return static_cast<int>(clipped + (levels + 0.5f)) - levels;
}

/// CLOCK_MONOTONIC, in seconds.
inline double host_time() {
    const auto since_boot = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since_boot).count();
}

/// Sleeps until `time`, or until `deadline` if that is sooner. True if `time` has come.
inline bool wait_until(double time, double deadline) {
    const double now = host_time();
    std::this_thread::sleep_for(std::chrono::duration<double>(std::min(time, deadline) - now));
    return time <= std::max(deadline, now);
}

}  // namespace ftnslp::air
