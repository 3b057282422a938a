// What the bindings share. They check shapes, so that no call can read out of bounds.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <vector>

#include "ftnslp/model/region.hpp"

namespace py = pybind11;

namespace ftnslp {

template <typename T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

template <typename T>
std::vector<T> to_vector(const Input<T>& array) {
    return {array.data(), array.data() + array.size()};
}

inline std::vector<Region> to_regions(const Input<Complex>& points,
                                      const Input<Complex>& directions,
                                      const Input<std::uint8_t>& freedoms) {
    require(directions.size() == 2 * points.size() && freedoms.size() == 2 * points.size(),
            "each point needs two directions and two freedoms");
    std::vector<Region> regions;
    const Complex* direction = directions.data();
    const std::uint8_t* freedom = freedoms.data();
    for (Index p = 0; p < points.size(); ++p)
        regions.push_back({points.data()[p],
                           {direction[2 * p], direction[2 * p + 1]},
                           {Freedom{freedom[2 * p]}, Freedom{freedom[2 * p + 1]}}});
    return regions;
}

}  // namespace ftnslp
