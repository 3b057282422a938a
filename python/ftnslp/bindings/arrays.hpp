// What the bindings share. They check shapes, so that no call can read out of bounds.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "ftnslp/model/region.hpp"
#include "ftnslp/parallel.hpp"

namespace py = pybind11;

namespace ftnslp {

template <typename T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

// An array that is written to. Its argument must be `noconvert`, or a copy would be.
template <typename T>
using Output = py::array_t<T, py::array::c_style>;

// While one exists, other Python threads run.
using Unlocked = py::gil_scoped_release;

// The same, around work that several threads can do at once, each on a frame of its own.
struct InParallel {
    Unlocked unlocked;
    ParallelTimer timer;
};

// Returns `work()`, which runs without the GIL.
template <typename Scope = Unlocked, typename Work>
auto unlocked(const Work& work) {
    const Scope scope;
    return work();
}

inline void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

template <typename T>
std::vector<T> to_vector(const Input<T>& array) {
    return {array.data(), array.data() + array.size()};
}

// An array that takes over the memory of `values`.
template <typename Vector>
py::array_t<typename Vector::value_type> to_array(Vector values, std::vector<py::ssize_t> shape) {
    auto* const kept = new Vector(std::move(values));
    const py::capsule owner(kept, [](void* vector) { delete static_cast<Vector*>(vector); });
    return py::array_t<typename Vector::value_type>(shape, kept->data(), owner);
}

// The memory of each of the caller's arrays, which have room for `count` samples.
inline std::vector<Sample*> writable_rows(const py::iterable& outputs, Index count) {
    std::vector<Sample*> rows;
    for (const py::handle output : outputs) {
        require(Output<Sample>::check_(output), "outputs must be contiguous complex64 arrays");
        auto array = py::reinterpret_borrow<Output<Sample>>(output);
        require(count >= 0 && array.size() >= count, "an output is too short");
        rows.push_back(array.mutable_data());
    }
    return rows;
}

inline py::bytes to_bytes(const std::vector<Byte>& data) {
    return {reinterpret_cast<const char*>(data.data()), data.size()};
}

inline const Byte* bytes_of(std::string_view data) {
    return reinterpret_cast<const Byte*>(data.data());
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
