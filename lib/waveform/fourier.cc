#include "ftnslp/waveform/fourier.hpp"

#include <fftw3.h>

#include <map>
#include <mutex>

// FFTW has this from 3.3.9 on, and Ubuntu 22.04 has 3.3.8.
extern "C" [[gnu::weak, gnu::visibility("default")]] int fftwf_planner_nthreads();

namespace ftnslp {
namespace {

fftwf_complex* raw(const Sample* samples) {
    return reinterpret_cast<fftwf_complex*>(const_cast<Sample*>(samples));
}

// The process has one planner, which GNU Radio guards with a lock of its own. This puts a lock
// inside FFTW, for both of us.
[[maybe_unused]] const bool planner_is_guarded = (fftwf_make_planner_thread_safe(), true);

}  // namespace

const Fourier& Fourier::of(Index size) {
    static std::mutex mutex;
    static auto& plans = *new std::map<Index, Fourier>;  // threads may outlive static objects
    const std::lock_guard lock(mutex);
    auto found = plans.find(size);
    if (found == plans.end()) found = plans.emplace(size, Fourier(size)).first;
    return found->second;
}

Fourier::Fourier(Index size) {
    Rows rows;
    rows.reset(2, size);
    // GNU Radio leaves the planner set to the threads that its last FFT block asked for.
    const int threads = fftwf_planner_nthreads ? fftwf_planner_nthreads() : 0;
    if (threads != 1) fftwf_plan_with_nthreads(1);
    const auto plan = [&](int sign) {
        return fftwf_plan_dft_1d(static_cast<int>(size), raw(rows[0]), raw(rows[1]), sign,
                                 FFTW_ESTIMATE);
    };
    forward_ = plan(FFTW_FORWARD);
    backward_ = plan(FFTW_BACKWARD);
    if (threads > 1) fftwf_plan_with_nthreads(threads);
}

void Fourier::forward(const Sample* from, Sample* to) const {
    fftwf_execute_dft(forward_, raw(from), raw(to));
}

void Fourier::backward(const Sample* from, Sample* to) const {
    fftwf_execute_dft(backward_, raw(from), raw(to));
}

}  // namespace ftnslp
