// Python bindings of the code, of single packets, and of the format of a data field.
#include "data_format.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

Code make_code(const std::vector<int>& pattern, bool interleaved) {
    require(pattern.size() % 2 == 0 && (pattern.empty() || pattern[0]),
            "a pattern has two places per input bit, and starts with a one");
    return {pattern, interleaved};
}

py::bytes encode_bytes(const Code& code, std::string_view data) {
    std::vector<Byte> coded(code.coded_size(data.size()));
    code.encode(bytes_of(data), data.size(), coded.data());
    return to_bytes(coded);
}

py::bytes decode_bytes(const Code& code, const Input<Byte>& soft) {
    const Index count = code.data_size(soft.size() / 8);
    require(count >= 0 && 8 * code.coded_size(count) == soft.size(), "not a whole code word");
    std::vector<Byte> data(count);
    unlocked([&] { code.decode(soft.data(), count, data.data()); });
    return to_bytes(data);
}

py::bytes encode_packet(const Code& code, std::uint32_t sequence, std::string_view payload) {
    const auto size = static_cast<Index>(payload.size());
    std::vector<Byte> coded(code.coded_size(size + packet_overhead));
    encode_packets(code, {sequence, 1, size, bytes_of(payload)}, coded.data());
    return to_bytes(coded);
}

py::list decode_packet(const Code& code, const Input<Byte>& soft) {
    require(soft.size() < 1 << 24, "a packet must have under 2^24 soft bits");
    return to_list(unlocked([&] { return decode_packets(code, soft.data(), {soft.size() / 8}); }));
}

py::bytes protect_bytes(std::string_view data) {
    std::vector<Byte> coded(protected_size(data.size()));
    protect(bytes_of(data), data.size(), coded.data());
    return to_bytes(coded);
}

py::object unprotect_bytes(const Input<Byte>& soft, Index size) {
    require(size > 0 && soft.size() == 8 * protected_size(size), "not a whole code word");
    return to_object(unprotect(soft.data(), size));
}

OwnedDataFormat make_format(const Demapper& head, const Demapper& body, Index head_symbols,
                            const Code& code, const Input<Byte>& whitening) {
    require(head_symbols >= 0 && head_symbols * head.bits() % 8 == 0,
            "the head must take whole bytes");
    return {head, body, head_symbols, code, whitening};
}

}  // namespace

void bind_phy_coding(py::module_ module) {
    py::class_<Code>(module, "Code", py::module_local())
        .def(py::init(&make_code), "pattern"_a, "interleaved"_a)
        .def("coded_size", &Code::coded_size, "count"_a)
        .def("data_size", &Code::data_size, "room"_a)
        .def("encode", &encode_bytes, "data"_a)
        .def("decode", &decode_bytes, "soft"_a)
        .def("encode_packet", &encode_packet, "sequence"_a, "payload"_a)
        .def("decode_packet", &decode_packet, "soft"_a);
    py::class_<OwnedDataFormat>(module, "DataFormat", py::module_local())
        .def(py::init(&make_format), "head"_a, "body"_a, "head_symbols"_a, "code"_a, "whitening"_a)
        .def(
            "capacity",
            [](const OwnedDataFormat& self, Index symbols) {
                return self.view(symbols).capacity(symbols);
            },
            "symbols"_a);
    module.def("protect", &protect_bytes, "data"_a);
    module.def("unprotect", &unprotect_bytes, "soft"_a, "size"_a);
    module.def("preface_size", &preface_size, "header_size"_a, "packets"_a);
}
