// The two base graphs of 5G NR's LDPC code, 3GPP TS 38.212 section 5.3.2.
#pragma once

#include "ftnslp/scalars.hpp"

namespace ftnslp {

struct BaseGraph {
    // A block of the parity-check matrix that is not zero: the identity, shifted right.
    struct Entry {
        std::uint8_t row, column;
        std::uint16_t shifts[8];  // by set of lifting sizes
    };

    static const BaseGraph& numbered(int number);  // 1 or 2

    Index rows, data_columns;
    const Entry *begin, *end;  // by row, and then by column
};

}  // namespace ftnslp
