#include "ftnslp/waveform/samples.hpp"

#include <algorithm>
#ifdef __AVX__
#include <immintrin.h>
#endif

#include "ftnslp/lanes.hpp"

namespace ftnslp {

void copy_usable(const Sample* from, Index count, Sample* to) {
    const auto* parts = reinterpret_cast<const float*>(from);
    auto* copied = reinterpret_cast<float*>(to);
    for (Index i = 0; i < 2 * count; ++i) copied[i] = std::abs(parts[i]) < 1e15F ? parts[i] : 0;
}

void copy_past_cache(const Sample* from, Index count, Sample* to) {
    Index done = 0;
#ifdef __AVX__
    for (; done < count && reinterpret_cast<std::uintptr_t>(to + done) % 64; ++done)
        to[done] = from[done];
    for (; done + 4 <= count; done += 4)
        _mm256_stream_ps(reinterpret_cast<float*>(to + done), load<__m256>(from + done));
    _mm_sfence();
#endif
    std::copy(from + done, from + count, to + done);
}

Complex mean(const Sample* samples, Index count) {
    Tile sums{};
    Index i = 0;
    for (; i + lanes <= count; i += lanes) sums += load_tile(samples + i);
    Complex sum(total(sums.re), total(sums.im));
    for (; i < count; ++i) sum += samples[i];
    return sum / static_cast<double>(std::max<Index>(count, 1));
}

void turn(const Sample* from, Index count, MixerFaults faults, double cycles, Sample* to) {
    const Complex each = std::polar(1.0, 2 * M_PI * cycles);
    const Complex stride = std::polar(1.0, 2 * M_PI * cycles * lanes);
    Tile within{};
    Complex phase = 1;
    for (int lane = 0; lane < lanes; ++lane, phase *= each) {
        within.re[lane] = static_cast<float>(phase.real());
        within.im[lane] = static_cast<float>(phase.imag());
    }
    const auto spread = [](Sample value) {
        return Tile{Floats{} + value.real(), Floats{} + value.imag()};
    };
    const float sign = faults.mirrored ? -1 : 1;
    phase = 1;
    Index i = 0;
    for (; i + lanes <= count; i += lanes, phase *= stride) {
        Tile heard = load_tile(from + i) - spread(faults.offset);
        heard.im *= sign;
        Tile clean = heard;
        clean.subtract_conj(heard, spread(faults.image));
        store_tile(to + i, product(clean, product(within, spread(Sample(phase)))));
    }
    for (; i < count; ++i, phase *= each) {
        const Sample heard = faults.mirrored ? std::conj(from[i] - faults.offset)
                                             : from[i] - faults.offset;
        to[i] = (heard - faults.image * std::conj(heard)) * Sample(phase);
    }
}

float peak_power(const Sample* samples, Index count) {
    Floats powers{};
    Index i = 0;
    for (; i + lanes <= count; i += lanes) powers = larger(powers, load_tile(samples + i).norm());
    float most = largest(powers);
    for (; i < count; ++i) most = std::max(most, std::norm(samples[i]));
    return most;
}

}  // namespace ftnslp
