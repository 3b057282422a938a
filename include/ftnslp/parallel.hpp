// Running work on several threads, and counting the processor time of work that can be so run.
#pragma once

#include <atomic>
#include <ctime>
#include <future>
#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Adds its thread's processor time to a total, from which `ftnslp bench` finds the serial rest.
class ParallelTimer {
public:
    ~ParallelTimer() { total_ += now() - began_; }
    static double seconds() { return 1e-9 * static_cast<double>(total_); }

private:
    static std::int64_t now() {
        timespec time{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return time.tv_sec * std::int64_t{1000000000} + time.tv_nsec;
    }

    inline static std::atomic<std::int64_t> total_{0};
    std::int64_t began_ = now();
};

// Calls `work` on this thread and on `threads` - 1 others, and waits for all.
template <typename Work>
void on_threads(Index threads, const Work& work) {
    std::vector<std::future<void>> helpers;
    for (Index helper = 1; helper < threads; ++helper)
        helpers.push_back(std::async(std::launch::async, [&] {
            const ParallelTimer timer;
            work();
        }));
    work();
    for (auto& helper : helpers) helper.get();
}

}  // namespace ftnslp
