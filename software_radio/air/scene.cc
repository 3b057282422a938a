#include "air/scene.hpp"

#include <cstdlib>
#include <fstream>
#include <stdexcept>

#include "air/basics.hpp"

namespace ftnslp::air {

Scene::Scene(const std::string& folder, size_t user) {
    constexpr size_t most_values = 1 << 27;
    constexpr double longest_delay = 10;
    const std::string name = folder + "/scene.txt";
    std::ifstream file(name);
    file.imbue(std::locale::classic());
    const auto require = [&](bool fine, const std::string& complaint = "is damaged") {
        if (!fine) throw std::runtime_error(name + " " + complaint);
    };
    require(file.is_open(), "cannot be read: run this under `ftnslp rehearse`");

    std::string format;
    size_t version = 0, users = 0, paths = 0, instants = 0;
    file >> format >> version;
    require(format == "ftnslp-scene" && version == 3, "is not a scene of version 3");
    file >> users >> antennas >> paths >> rays_per_path >> instants;
    file >> epoch >> bandwidth >> noise_density >> phase_noise >> phase_noise_pole >>
        drops_per_second >> saturation >> smoothness >> swap_iq >> linear_seconds;
    const double values = 1.0 * antennas * paths * (1.0 * rays_per_path + instants);
    require(file && values > 0 && values <= most_values && instants != 1);
    require(bandwidth > 0 && smoothness > 0 && linear_seconds >= 0);
    require(user < users, "has " + std::to_string(users) + " users, so no user " +
                              std::to_string(user));

    const auto read_complex = [&] {
        double real = 0, imag = 0;
        file >> real >> imag;
        return std::complex<double>(real, imag);
    };
    mixers.resize(antennas);
    for (Mixer& mixer : mixers) mixer = {Sample(read_complex()), Sample(read_complex())};
    delays.resize(paths);
    for (double& delay : delays) require(file >> delay && delay >= 0 && delay < longest_delay);
    times.resize(instants);
    for (size_t i = 0; i < instants; ++i)
        require(file >> times[i] && (i ? times[i] > times[i - 1] : times[i] == 0));
    rays.resize(antennas * paths * rays_per_path);
    for (size_t row = 0; row <= user; ++row) {
        file >> carrier_offset >> clock_offset >> gain;
        dc = read_complex();
        image = read_complex();
        for (Ray& ray : rays) {
            ray.gain = read_complex();
            file >> ray.shift;
        }
        require(file && std::abs(clock_offset) < 0.5);
    }
    if (!instants) return;
    snapshots.resize(instants * antennas * paths);
    std::ifstream trace(folder + "/trace" + std::to_string(user) + ".cf32", std::ios::binary);
    trace.read(reinterpret_cast<char*>(snapshots.data()), snapshots.size() * sizeof(Sample));
    require(!trace.fail(), "has no whole trace beside it");
}

std::vector<std::complex<double>> Scene::path_gains(double seconds) const {
    if (!times.empty()) return traced_gains(seconds);
    std::vector<std::complex<double>> gains(antennas * delays.size());
    for (size_t i = 0; i < rays.size(); ++i)
        gains[i / rays_per_path] +=
            rays[i].gain * std::polar(1.0, 2 * pi * rays[i].shift * seconds);
    return gains;
}

// By Hermite's cubic, with slopes from the neighbours. At each end, the trace turns round.
std::vector<std::complex<double>> Scene::traced_gains(double seconds) const {
    const double time = std::abs(std::remainder(seconds, 2 * times.back()));
    const size_t end = std::upper_bound(times.begin(), times.end() - 1, time) - times.begin();
    const size_t start = end - 1, count = antennas * delays.size();
    const double span = times[end] - times[start], u = (time - times[start]) / span;
    std::vector<std::complex<double>> gains(count);
    for (size_t i = 0; i < count; ++i) {
        const auto value = [&](size_t at) {
            return std::complex<double>(snapshots[at * count + i]);
        };
        const auto slope = [&](size_t at) {
            const size_t low = at ? at - 1 : 0, high = std::min(at + 1, times.size() - 1);
            return (value(high) - value(low)) * (span / (times[high] - times[low]));
        };
        const std::complex<double> rise = value(end) - value(start);
        gains[i] = value(start) + u * rise +
                   u * (1 - u) * ((1 - u) * (slope(start) - rise) + u * (rise - slope(end)));
    }
    return gains;
}

std::string air_folder(const std::string& named) {
    if (!named.empty()) return named;
    if (const char* inherited = std::getenv("FTNSLP_AIR")) return inherited;
    throw std::runtime_error("the software radio has no air: run this under `ftnslp rehearse`");
}

size_t user_number(const std::string& text) {
    if (text.empty() || text.size() > 6 || text.find_first_not_of("0123456789") != text.npos)
        throw std::runtime_error("user must be a number from 0, not \"" + text + "\"");
    return std::stoul(text);
}

}  // namespace ftnslp::air
