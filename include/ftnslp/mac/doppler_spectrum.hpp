// How a channel is correlated over time, learnt from its last soundings.
#pragma once

#include <array>
#include <deque>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// The correlation is r(t) = sum of p_a J0(2 pi f_a t), over a grid of Doppler shifts f_a that
// starts at 0. So it holds Clarke's model, a static part, and the long tails of a real room. The
// powers p_a follow the soundings' likelihood, as does any noise beyond what is reported. Times are
// in seconds, and powers are shares of the channel's.
class DopplerSpectrum {
public:
    static constexpr Index max_soundings = 16;
    using Vector = std::array<double, max_soundings>;  // by sounding, the oldest first
    using Matrix = std::array<Vector, max_soundings>;

    DopplerSpectrum();

    // Takes a sounding's time, and drops the oldest if there is no room. `products` are those of
    // all that are then held, and `noise` is what is known to be in each.
    void add(double time, const Matrix& products, double noise);

    double noise() const { return known_noise_ + excess_noise_; }
    // The shift at which Clarke's model would change as much within half a frame.
    double doppler() const;

    // Between the channel at `time` and each sounding.
    Vector correlations(double time) const;
    // Wiener's weights for those correlations.
    Vector weights(const Vector& correlations) const;

    struct Forecast {
        double power, error;
    };
    // Of the soundings' sum under any `weights`.
    Forecast forecast(const Vector& weights, const Vector& correlations) const;

private:
    static constexpr Index shifts = 29;
    using Powers = std::array<double, shifts>;

    struct Sounding {
        double time;
        std::array<Powers, max_soundings> likeness;  // each shift's J0, by how many soundings back
    };

    static Powers likeness(double seconds);
    double correlation(const Powers& likeness) const;
    void factorise();
    void learn(const Matrix& products, double rate);

    std::deque<Sounding> past_;
    Powers powers_;
    double known_noise_ = 0, excess_noise_;
    Matrix covariance_{}, factor_{};  // the soundings', and Cholesky's lower factor of that
};

}  // namespace ftnslp
