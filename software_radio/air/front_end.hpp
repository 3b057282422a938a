// A receiver's oscillator, noise, gain, mixer and converter.
#pragma once

#include <cstdint>
#include <vector>

#include "air/basics.hpp"
#include "air/scene.hpp"

namespace ftnslp::air {

class FrontEnd {
public:
    explicit FrontEnd(const Scene& scene);

    /// Turns what arrives into what the converter gives, `offset` Hz higher.
    void apply(Sample* samples, size_t count, double offset, double rate);
    /// Lets the oscillator run on over samples that are lost.
    void skip(double count, double offset, double rate);

private:
    const Scene& scene_;
    // Tables, since a sine or a normal draw a sample would cost more than the whole channel.
    std::vector<Sample> circle_;
    std::vector<float> normal_;
    uint64_t random_, phase_ = 0;  // a turn is 2⁶⁴
    float jitter_ = 0;             // in steps of `circle_`
};

}  // namespace ftnslp::air
