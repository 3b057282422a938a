// The matrices of one precoding window, fixed for as long as the channel is.
#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "ftnslp/precoding/zero_padded/first_guess.hpp"
#include "ftnslp/precoding/zero_padded/packed_matrix.hpp"
#include "ftnslp/precoding/zero_padded/toeplitz.hpp"

namespace ftnslp {

// Which samples a solve chooses and which symbols it constrains. Time 0 is the start of the
// current padded block; the paper's scheme has just that block's M samples and M symbols.
struct Geometry {
    Index block = 0;     // M: the first M of `sent` are emitted
    Index period = 0;    // P
    Index earlier = 0;   // rows of `received` that belong to earlier blocks
    Index past = 0;      // samples before time 0 that matter
    Positions received;  // times of the constrained symbols
    Positions sent;      // times of the samples to choose
    Eigen::VectorXd
        regularisation;  // per received time: a miss e costs |e|^2 / regularisation; 0 is hard
    bool cross_energy = false;  // count the energy's cross term with the past
};

// Energy is x^H (C + ridge I) x, with C built from the pulse's autocorrelation at lags of T_s.
struct EnergyModel {
    Eigen::VectorXd correlation;
    double ridge = 0;
};

// The problem at one level of softening, for taps of unit mean gain.
struct Level {
    bool usable = false;             // false where the matrix is numerically singular
    Eigen::VectorXd regularisation;  // per row
    PackedMatrix cost;               // G = (H C^-1 H^H + diag(regularisation))^-1
    PackedMatrix synthesis;          // the emitted rows of C^-1 H^H G
};

// Immutable, so that threads may share it. Vectors are in time order: index i K + k or j N + n.
class Window {
public:
    // Level 0 is the problem as stated; each further one is ten times softer.
    static constexpr int levels = 9;

    Window(const Taps& taps, Geometry geometry, const EnergyModel& energy);

    const Geometry& geometry() const { return geometry_; }
    Index users() const { return users_; }
    Index antennas() const { return antennas_; }
    const Level& level(int index) const;          // factorised on first use
    const Resolvent& resolvent(int index) const;  // of a usable level; likewise

    // Maps the past to the first rows' interference (forward IBI, and the effect of `drift`).
    const PackedMatrix& interference() const { return interference_; }
    // Maps one antenna's past to the emitted samples of least energy, were nothing constrained.
    const PackedMatrix& drift() const { return drift_; }
    const PackedMatrix& block_energy() const { return block_energy_; }  // C_f, M x M
    // The block of C_f between one antenna's emitted samples and its past.
    const PackedMatrix& cross_energy() const { return cross_energy_; }

private:
    Level factorise(int index) const;

    Geometry geometry_;
    Index users_, antennas_;
    Matrix gram_;     // H C^-1 H^H, lower triangle
    Matrix matched_;  // the emitted rows of C^-1 H^H
    PackedMatrix interference_;
    PackedMatrix drift_, block_energy_, cross_energy_;
    mutable std::mutex mutex_;
    mutable std::array<std::unique_ptr<Level>, levels> levels_;
    mutable std::array<std::unique_ptr<Resolvent>, levels> resolvents_;
};

}  // namespace ftnslp
