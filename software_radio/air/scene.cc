#include "air/scene.hpp"

#include <cstdlib>
#include <fstream>
#include <stdexcept>

#include "air/basics.hpp"

namespace ftnslp::air {

Scene::Scene(const std::string& folder, size_t user) {
    constexpr size_t most_rays = 1 << 24;
    constexpr double longest_delay = 10;
    const std::string name = folder + "/scene.txt";
    std::ifstream file(name);
    file.imbue(std::locale::classic());
    const auto require = [&](bool fine, const std::string& complaint = "is damaged") {
        if (!fine) throw std::runtime_error(name + " " + complaint);
    };
    require(file.is_open(), "cannot be read: run this under `ftnslp rehearse`");

    std::string format;
    size_t version = 0, users = 0, paths = 0;
    file >> format >> version;
    require(format == "ftnslp-scene" && version == 2, "is not a scene of version 2");
    file >> users >> antennas >> paths >> rays_per_path;
    file >> epoch >> bandwidth >> noise_density >> phase_noise >> phase_noise_pole >>
        drops_per_second >> saturation >> smoothness;
    const double ray_count = 1.0 * antennas * paths * rays_per_path;
    require(file && ray_count > 0 && ray_count <= most_rays && bandwidth > 0 && smoothness > 0);
    require(user < users, "has " + std::to_string(users) + " users, so no user " +
                              std::to_string(user));

    delays.resize(paths);
    for (double& delay : delays) require(file >> delay && delay >= 0 && delay < longest_delay);
    rays.resize(antennas * paths * rays_per_path);
    const auto read_complex = [&] {
        double real = 0, imag = 0;
        file >> real >> imag;
        return std::complex<double>(real, imag);
    };
    for (size_t row = 0; row <= user; ++row) {
        file >> carrier_offset >> clock_offset >> gain;
        dc = read_complex();
        for (Ray& ray : rays) {
            ray.gain = read_complex();
            file >> ray.shift;
        }
        require(file && std::abs(clock_offset) < 0.5);
    }
}

std::complex<double> Scene::path_gain(size_t antenna, size_t path, double seconds) const {
    const Ray* first = &rays[(antenna * delays.size() + path) * rays_per_path];
    std::complex<double> sum;
    for (const Ray* ray = first; ray < first + rays_per_path; ++ray)
        sum += ray->gain * std::polar(1.0, 2 * pi * ray->shift * seconds);
    return sum;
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
