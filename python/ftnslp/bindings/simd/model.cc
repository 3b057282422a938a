// Python bindings of the decisions on a constellation.
#include "../arrays.hpp"
#include "ftnslp/model/decide.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

Demapper make_demapper(const Input<Complex>& points, const Input<Complex>& directions,
                       const Input<std::uint8_t>& freedoms, int bits, float scale) {
    require(bits >= 1 && bits <= 8 && points.size() == 1 << bits, "there must be 2^bits points");
    return {to_regions(points, directions, freedoms), bits, scale};
}

py::array demap(const Demapper& demapper, const Input<Sample>& symbols) {
    py::array_t<Byte> soft(symbols.size() * demapper.bits());
    Byte* const out = soft.mutable_data();
    unlocked([&] { demapper.demap(symbols.data(), symbols.size(), out); });
    return soft;
}

py::tuple nearest(const Input<Complex>& points, const Input<Complex>& symbols) {
    py::array_t<Label> labels(
        std::vector<py::ssize_t>(symbols.shape(), symbols.shape() + symbols.ndim()));
    const std::vector<Complex> table = to_vector(points);
    const Complex* in = symbols.data();
    const Index count = symbols.size();
    Label* out = labels.mutable_data();
    double distance = 0;
    {
        const Unlocked released;
        distance = nearest_points(table, in, count, out);
    }
    return py::make_tuple(labels, distance);
}

// The largest real or imaginary part, and each user's energy per antenna in units of its square.
std::pair<double, std::vector<double>> peak_and_gains(const Input<Complex>& taps) {
    require(taps.ndim() == 3 && taps.size() > 0, "taps must have shape (users, antennas, taps)");
    const auto* parts = reinterpret_cast<const double*>(taps.data());
    const Index count = 2 * taps.size(), per_user = count / taps.shape(0);
    double peak = 0;
    for (Index i = 0; i < count; ++i) peak = std::max(peak, std::abs(parts[i]));
    std::vector<double> gains(taps.shape(0));
    for (Index user = 0; peak > 0 && user < taps.shape(0); ++user) {
        for (Index i = user * per_user; i < (user + 1) * per_user; ++i)
            gains[user] += (parts[i] / peak) * (parts[i] / peak);
        gains[user] /= static_cast<double>(taps.shape(1));
    }
    return {peak, gains};
}

}  // namespace

void bind_model(py::module_ module) {
    module.def("peak_and_gains", &peak_and_gains, "taps"_a);
    module.def("nearest_points", &nearest, "points"_a, "symbols"_a);
    py::class_<Demapper>(module, "Demapper", py::module_local())
        .def(py::init(&make_demapper), "points"_a, "directions"_a, "freedoms"_a, "bits"_a,
             "scale"_a)
        .def("demap", &demap, "symbols"_a);
}
