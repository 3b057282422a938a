// The module of the single-precision kernels. It has one submodule per subject.
#include "../arrays.hpp"

void bind_model(py::module_ module);
void bind_waveform(py::module_ module);
void bind_front_end(py::module_ module);
void bind_cyclic(py::module_ module);
void bind_phy_coding(py::module_ module);
void bind_phy_transmit(py::module_ module);
void bind_phy_receive(py::module_ module);
void bind_ldpc(py::module_ module);
void bind_mac(py::module_ module);

PYBIND11_MODULE(FTNSLP_MODULE, module) {
    module.def("parallel_seconds", &ftnslp::ParallelTimer::seconds);
    bind_model(module.def_submodule("model"));
    bind_waveform(module.def_submodule("waveform"));
    bind_front_end(module.def_submodule("front_end"));
    bind_cyclic(module.def_submodule("cyclic"));
    bind_phy_coding(module.def_submodule("phy"));
    bind_phy_transmit(module.def_submodule("phy"));
    bind_phy_receive(module.def_submodule("phy"));
    bind_ldpc(module.def_submodule("ldpc"));
    bind_mac(module.def_submodule("mac"));
}
