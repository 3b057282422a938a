// Python bindings of the LDPC code, and of the data field that uses it.
#include "data_format.hpp"
#include "ftnslp/phy/ldpc/field.hpp"

using namespace ftnslp;
using namespace pybind11::literals;

namespace {

LdpcCode make_ldpc_code(Index bytes, Index sent_bits) {
    require(bytes > block_overhead && bytes <= LdpcCode::max_bytes && sent_bits >= 8 * bytes &&
                sent_bits < 1 << 20,
            "a code block has 7 to 1056 bytes, and no fewer bits are sent");
    return {bytes, sent_bits};
}

py::array encode_block(const LdpcCode& code, std::string_view data) {
    require(static_cast<Index>(data.size()) == code.bytes(), "not a whole code block");
    std::vector<Byte> bits(code.sent_bits());
    code.encode(bytes_of(data), bits.data());
    return to_array(std::move(bits), {code.sent_bits()});
}

py::tuple decode_words(const LdpcCode& code, const Input<Llr>& llrs) {
    require(llrs.ndim() == 2 && llrs.shape(1) == code.sent_bits(),
            "the ratios must have shape (blocks, sent bits)");
    const Index count = llrs.shape(0);
    std::vector<Byte> data(count * code.bytes());
    std::vector<int> iterations(count);
    unlocked([&] {
        LdpcDecoder decoder(code);
        for (Index i = 0; i < count; ++i)
            iterations[i] =
                decoder.decode(llrs.data() + i * code.sent_bits(), &data[i * code.bytes()]);
    });
    return py::make_tuple(to_array(std::move(data), {count, code.bytes()}),
                          to_array(std::move(iterations), {count}));
}

// A BlockLayout with the objects that it points to.
struct OwnedLayout {
    OwnedLayout(const LdpcCode& code, int width, Index first, Index blocks,
                const Input<Byte>& bytes)
        : scrambling(bytes), view{&code, width, first, blocks, scrambling.data()} {
        require(width >= 2 && width <= 8 && width % 2 == 0 && code.sent_bits() % width == 0 &&
                    first >= 0 && blocks >= 0 && blocks < 1 << 20,
                "a block must fill whole symbols of square QAM");
    }

    void require_fit(Index symbols) const {
        require(view.end() <= symbols && symbols <= scrambling.size(),
                "the blocks do not fit the frame, or the scrambling is too short");
    }

    Input<Byte> scrambling;
    BlockLayout view;
};

// One user's part of a frame. It holds the arrays that its runs point into.
struct UserBlocks {
    UserBlocks(const OwnedLayout& blocks, std::string_view head, std::vector<Input<Byte>> payloads,
               const Input<Label>& head_table, const Input<Label>& body_table,
               const Input<Label>& pilot_labels)
        : layout(blocks),
          header(head.begin(), head.end()),
          arrays(std::move(payloads)),
          head_labels(head_table),
          body_labels(body_table),
          pilots(pilot_labels) {
        require(head_labels.size() == 4 && body_labels.size() == 1 << layout.view.width,
                "each index needs a label");
        for (const Input<Byte>& rows : arrays) {
            require(rows.ndim() == 2 && rows.shape(1) > 0,
                    "payloads must have shape (packets, bytes)");
            runs.push_back({0, rows.shape(0), rows.shape(1), rows.data()});
        }
    }

    const OwnedLayout& layout;
    std::vector<Byte> header;
    std::vector<Input<Byte>> arrays;
    std::vector<PayloadRun> runs;
    Input<Label> head_labels, body_labels, pilots;
};

py::array encode_users(const Slots& slots, const std::vector<const UserBlocks*>& users) {
    const Index count = users.size(), size = slots.blocks * slots.size;
    require(slots.used() == size, "all slots must be used");
    for (const UserBlocks* user : users) {
        require(user && user->pilots.size() >= slots.pilots(), "each user needs its pilots");
        user->layout.require_fit(slots.data());
    }
    Buffer<Label> labels(count * size);
    const bool fits = unlocked<InParallel>([&] {
        for (Index k = 0; k < count; ++k) {
            const UserBlocks& user = *users[k];
            const IndexLabels tables{user.head_labels.data(), user.body_labels.data(),
                                     user.pilots.data()};
            if (!encode_blocks(slots, user.layout.view, user.header, user.runs, tables,
                               labels.data() + k * size))
                return false;
        }
        return true;
    });
    require(fits, "the packets do not fill those blocks");
    return to_array(std::move(labels), {count, size});
}

// A user's data symbols in one frame.
class HeardSymbols {
public:
    HeardSymbols(const Input<Sample>& symbols, const Input<float>& pilot_errors)
        : symbols_(symbols), demapper_(measured(symbols, to_vector(pilot_errors))) {}

    py::object header(const Input<Byte>& scrambling, Index size, Index copies) const {
        require(size > 0 && size < 256 && scrambling.size() >= symbols_.size(),
                "a header needs bytes, and each symbol its scrambling");
        copies = std::min(copies, symbols_.size() / header_symbols(size));
        return to_object(unlocked([&] {
            return decode_copies(demapper_, symbols_.data(), scrambling.data(), size, copies);
        }));
    }

    py::list packets(const OwnedLayout& layout, std::uint32_t sequence) {
        layout.require_fit(symbols_.size());
        return to_list(unlocked([&] { return decode_blocks(demapper_, layout.view, sequence); }));
    }

    py::array ratios(int width) {
        require(width >= 2 && width <= 8 && width % 2 == 0, "the symbols must be of square QAM");
        const Index count = symbols_.size();
        std::vector<Llr> llrs(width * count);
        unlocked([&] {
            demapper_.demap(width, 0, count);
            demapper_.gather(0, 1, count, std::vector<Byte>(count).data(), llrs.data());
        });
        return to_array(std::move(llrs), {width, count});
    }

private:
    static SoftDemapper measured(const Input<Sample>& symbols, const std::vector<float>& errors) {
        const auto is_power = [](float error) { return error >= 0 && error < 1e30F; };
        require(symbols.size() > 0 && !errors.empty() &&
                    std::all_of(errors.begin(), errors.end(), is_power),
                "a frame needs symbols, and its pilots' squared errors");
        const Unlocked released;
        return {symbols.data(), symbols.size(), errors};
    }

    Input<Sample> symbols_;
    SoftDemapper demapper_;
};

}  // namespace

void bind_ldpc(py::module_ module) {
    module.attr("LLR_SCALE") = llr_scale;
    module.attr("MAX_LLR") = max_llr;
    py::class_<LdpcCode>(module, "Code", py::module_local())
        .def(py::init(&make_ldpc_code), "data_bytes"_a, "sent_bits"_a)
        .def_property_readonly("data_bytes", &LdpcCode::bytes)
        .def_property_readonly("sent_bits", &LdpcCode::sent_bits)
        .def_property_readonly("base_graph", &LdpcCode::base_graph)
        .def_property_readonly("lifting", &LdpcCode::lifting)
        .def("encode", &encode_block, "data"_a)
        .def("decode", &decode_words, "llrs"_a);
    py::class_<OwnedLayout>(module, "Layout", py::module_local())
        .def(py::init<const LdpcCode&, int, Index, Index, const Input<Byte>&>(), "code"_a,
             "width"_a, "first"_a, "blocks"_a, "scrambling"_a, py::keep_alive<1, 2>());
    py::class_<UserBlocks>(module, "UserBlocks", py::module_local())
        .def(py::init<const OwnedLayout&, std::string_view, std::vector<Input<Byte>>,
                      const Input<Label>&, const Input<Label>&, const Input<Label>&>(),
             "layout"_a, "header"_a, "payloads"_a, "head_labels"_a, "body_labels"_a, "pilots"_a,
             py::keep_alive<1, 2>());
    py::class_<HeardSymbols>(module, "HeardSymbols", py::module_local())
        .def(py::init<const Input<Sample>&, const Input<float>&>(), "symbols"_a, "pilot_errors"_a)
        .def("header", &HeardSymbols::header, "scrambling"_a, "size"_a, "copies"_a)
        .def("packets", &HeardSymbols::packets, "layout"_a, "sequence"_a)
        .def("ratios", &HeardSymbols::ratios, "width"_a);
    module.def("encode", &encode_users, "slots"_a, "users"_a);
}
