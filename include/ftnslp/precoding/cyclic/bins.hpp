// The matrices of a cyclic block, bin by bin, fixed for as long as the channel is.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "ftnslp/precoding/cyclic/packed.hpp"
#include "ftnslp/waveform/tiled_fourier.hpp"

namespace ftnslp {

// A block minimises u^H A^-1 u over received points u, where in each bin
// A = H H^H / (C + ridge) + regularisation I.
struct CyclicProblem {
    Index users = 0, antennas = 0, size = 0;  // K, N and M
    Index shift = 0;                          // the delay less the guard
    std::vector<Complex> taps;                // (K, N, any), of unit mean gain
    std::vector<double> pulse;                // C, by bin
    double ridge = 0;
    double min_regularisation = 0;  // of level 0
    double regularisation = 0;      // that every level has besides
    // The shares of the received coordinates that are always free, and that would be if every
    // point moved as far as it liked.
    double free_share = 0, outward_share = 0;
};

// The problem at one level of softening. User k's points are multiplied by scales[k] = 1/sqrt(tau),
// which gives each user a step of its own, and A below is scaled to match.
struct BinLevel {
    double regularisation = 0;
    float moving = 0;  // the share of coordinates that are expected to move
    std::vector<float> scales;
    Buffer<Floats> resolvent;  // (A + I)^-1, by tile of bins
    Buffer<Floats> factor;     // L of A = L L^H, with reciprocals on its diagonal
    Buffer<Tile> synthesis;    // N x K: from L^-1 u to the samples' spectrum
};

// Immutable, so that threads may share it.
class Bins {
public:
    static constexpr int levels = 8;  // each is ten times softer than the one before

    explicit Bins(CyclicProblem problem);

    Index users() const { return problem_.users; }
    Index antennas() const { return problem_.antennas; }
    Index size() const { return problem_.size; }
    const TiledFourier& fourier() const { return fourier_; }
    const std::vector<Floats>& pulse() const { return pulse_; }
    const std::vector<Floats>& weights() const { return weights_; }
    const Tile* response(Index user, Index n) const { return response_[user * antennas() + n]; }
    const BinLevel& level(int index) const;  // factorised on first use
    // By antenna, at level 0: the share of a pull on its waveform that the regions let it follow.
    std::vector<float> freedoms() const;

private:
    void choose_steps(BinLevel& level) const;
    void factorise(BinLevel& level) const;

    CyclicProblem problem_;
    const TiledFourier& fourier_;
    TileRows response_;                    // H / sqrt(C + ridge), a row for each user and antenna
    std::vector<Floats> pulse_, weights_;  // C, and 1 / sqrt(C + ridge)
    mutable std::mutex mutex_;
    mutable std::array<std::unique_ptr<BinLevel>, levels> levels_;
};

}  // namespace ftnslp
