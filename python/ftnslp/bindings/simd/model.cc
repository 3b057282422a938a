// Python bindings of the decisions on a constellation.
#include "../arrays.hpp"
#include "ftnslp/model/decide.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

py::array soften_to_bytes(const Input<Complex>& points, const Input<Complex>& directions,
                          const Input<std::uint8_t>& freedoms, int bits,
                          const Input<Sample>& symbols, float scale) {
    require(bits >= 1 && bits <= 8 && points.size() == 1 << bits, "there must be 2^bits points");
    py::array_t<std::uint8_t> result(symbols.size() * bits);
    soft_bytes(to_regions(points, directions, freedoms), bits, symbols.data(), symbols.size(),
               scale, result.mutable_data());
    return result;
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
        const py::gil_scoped_release release;
        distance = nearest_points(table, in, count, out);
    }
    return py::make_tuple(labels, distance);
}

}  // namespace

void bind_model(py::module_ module) {
    module.def("nearest_points", &nearest, "points"_a, "symbols"_a);
    module.def("soft_bytes", &soften_to_bytes, "points"_a, "directions"_a, "freedoms"_a, "bits"_a,
               "symbols"_a, "scale"_a);
}
