// What the bindings of both directions need of a user's data field.
#pragma once

#include "../arrays.hpp"
#include "ftnslp/phy/data_field.hpp"

namespace ftnslp {

// A DataFormat with the objects that it points to.
struct OwnedDataFormat {
    Demapper head, body;
    Index head_symbols;
    Code code;
    Input<Byte> whitening;

    // For a frame of so many data symbols.
    DataFormat view(Index symbols) const {
        const DataFormat format{&head, &body, head_symbols, &code, whitening.data()};
        require(whitening.size() > format.capacity(symbols), "the whitening is too short");
        return format;
    }
};

inline py::list to_list(std::vector<DecodedRun> runs) {
    py::list result;
    for (DecodedRun& run : runs)
        result.append(
            py::make_tuple(run.sequence, to_array(std::move(run.payloads), {run.count, run.size})));
    return result;
}

inline py::object to_object(const std::optional<std::vector<Byte>>& data) {
    return data ? py::object(to_bytes(*data)) : py::none();
}

}  // namespace ftnslp
