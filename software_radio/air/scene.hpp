// What one user's receiver meets, from the file that radios/scene.py writes.
#pragma once

#include <complex>
#include <string>
#include <vector>

namespace ftnslp::air {

struct Ray {
    std::complex<double> gain;  // at the scene's epoch
    double shift;               // Hz
};

/// An antenna's x becomes x + image · conj(x) + leakage.
struct Mixer {
    std::complex<float> image, leakage;
};

struct Scene {
    /// Throws if the file is missing or damaged, or has no such user.
    Scene(const std::string& folder, size_t user);

    /// By antenna and path, `seconds` after the epoch.
    std::vector<std::complex<double>> path_gains(double seconds) const;

    size_t antennas = 0, rays_per_path = 0;
    double epoch = 0;          // host time
    double bandwidth = 0;      // Hz that the signal occupies
    double noise_density = 0;  // variance per hertz
    double phase_noise = 0;    // RMS, in radians
    double phase_noise_pole = 0, drops_per_second = 0;
    double saturation = 0, smoothness = 0;  // of the amplifiers; linear at a saturation of 0
    double carrier_offset = 0;  // Hz
    double clock_offset = 0;    // a share of the sample rate
    double gain = 0;
    std::complex<double> dc, image;  // of the receiver
    bool swap_iq = false;
    double linear_seconds = 0;   // for which gains move in a straight line; 0 if they are still
    std::vector<Mixer> mixers;   // by antenna
    std::vector<double> delays;  // seconds after the first path
    std::vector<Ray> rays;       // by antenna, path and ray
    // A trace takes the place of the rays.
    std::vector<double> times;
    std::vector<std::complex<float>> snapshots;  // by time, antenna and path

private:
    std::vector<std::complex<double>> traced_gains(double seconds) const;
};

/// The air's folder: `named` in a device's arguments, or else in FTNSLP_AIR.
std::string air_folder(const std::string& named);

/// The number in a device's argument user=.
size_t user_number(const std::string& text);

}  // namespace ftnslp::air
