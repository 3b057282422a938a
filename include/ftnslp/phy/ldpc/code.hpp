// 5G NR's LDPC code with its rate matching, 3GPP TS 38.212 sections 5.3.2 and 5.4.2.1.
#pragma once

#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// One code block of whole bytes, at redundancy version 0. Threads may share it.
class LdpcCode {
public:
    static constexpr Index max_bytes = 1056, max_lifting = 384, core_rows = 4, punctured = 2;

    struct Edge {
        Index column, shift;
    };
    // Bits that are sent one after another: the first one's place in the code word, and how many.
    struct Span {
        Index first, count;
    };

    // The base graph and the lifting size are the standard's for that size and rate.
    LdpcCode(Index bytes, Index sent_bits);

    Index bytes() const { return bytes_; }
    Index sent_bits() const { return sent_bits_; }
    int base_graph() const { return base_graph_; }
    Index lifting() const { return lifting_; }
    Index data_columns() const { return data_columns_; }
    // Only those of which a parity bit is sent. A row's last edge has the highest column.
    const std::vector<std::vector<Edge>>& rows() const { return rows_; }
    const std::vector<Span>& spans() const { return spans_; }

    // Writes the bits that are sent, one per byte.
    void encode(const Byte* data, Byte* bits) const;

private:
    Index bytes_, sent_bits_;
    int base_graph_;
    Index lifting_ = 0, data_columns_;
    std::vector<std::vector<Edge>> rows_;
    std::vector<Span> spans_;
};

}  // namespace ftnslp
