// The one module that every processor can load. It avoids pybind11, which is slow to compile.
#include <Python.h>

#include "ftnslp/instruction_sets.hpp"

PyMODINIT_FUNC PyInit__processor() {
    static PyModuleDef definition = {
        PyModuleDef_HEAD_INIT, "_processor", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};
    PyObject* const module = PyModule_Create(&definition);
    if (module && PyModule_AddStringConstant(module, "INSTRUCTION_SETS", ftnslp::instruction_sets()))
        return Py_DECREF(module), nullptr;
    return module;
}
