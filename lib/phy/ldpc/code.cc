#include "ftnslp/phy/ldpc/code.hpp"

#include <algorithm>

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/bits.hpp"
#include "ftnslp/phy/ldpc/base_graphs.hpp"

namespace ftnslp {
namespace {

// Section 7.2.2.
int base_graph_for(Index bits, Index sent) {
    const bool second = bits <= 292 || (bits <= 3824 && 100 * bits <= 67 * sent) ||
                        (bits <= 3840 && 4 * bits <= sent);
    return second ? 2 : 1;
}

// Section 5.2.2 and Table 5.3.2-1: the least lifting size that holds the bits, and its set.
std::pair<Index, int> lifting_for(Index bits, int base_graph) {
    const Index columns = base_graph == 1 ? 22
                          : bits > 640    ? 10
                          : bits > 560    ? 9
                          : bits > 192    ? 8
                                          : 6;
    std::pair<Index, int> least{LdpcCode::max_lifting + 1, 0};
    for (int set = 0; set < 8; ++set) {
        Index size = set ? 2 * set + 1 : 2;
        while (size * columns < bits) size *= 2;
        least = std::min(least, {size, set});
    }
    return least;
}

}  // namespace

LdpcCode::LdpcCode(Index bytes, Index sent_bits)
    : bytes_(bytes), sent_bits_(sent_bits), base_graph_(base_graph_for(8 * bytes, sent_bits)) {
    const BaseGraph& graph = BaseGraph::numbered(base_graph_);
    const auto [size, set] = lifting_for(8 * bytes, base_graph_);
    lifting_ = size, data_columns_ = graph.data_columns;

    // The circular buffer leaves out the first two columns, and the filler after the data.
    const Span buffer[] = {{punctured * size, 8 * bytes - punctured * size},
                           {data_columns_ * size, graph.rows * size}};
    Index rows = core_rows;
    for (Index left = sent_bits, part = 0; left > 0; left -= spans_.back().count, part ^= 1) {
        spans_.push_back({buffer[part].first, std::min(buffer[part].count, left)});
        if (part) rows = std::max(rows, (spans_.back().count + size - 1) / size);
    }
    rows_.resize(rows);
    for (auto entry = graph.begin; entry != graph.end && entry->row < rows; ++entry)
        rows_[entry->row].push_back({entry->column, entry->shifts[set] % size});
}

void LdpcCode::encode(const Byte* data, Byte* bits) const {
    const Index size = lifting_, first = data_columns_, core = first + core_rows;
    Buffer<Byte> word((first + rows_.size()) * size), twice(2 * core * size);
    std::fill(word.begin() + 8 * bytes_, word.end(), 0);
    for (Index i = 0; i < bytes_; ++i) unpack_bits(data[i], &word[8 * i]);

    // With a column twice in a row, any shift of it is contiguous.
    const auto keep = [&](Index column) {
        for (const Index copy : {0, 1})
            std::copy_n(&word[column * size], size, &twice[(2 * column + copy) * size]);
    };
    const auto add_row = [&](Index row, Index before, Byte* __restrict sum) {
        for (const Edge edge : rows_[row]) {
            if (edge.column >= before) break;
            const Byte* from = &twice[2 * edge.column * size + edge.shift];
            for (Index i = 0, count = size; i < count; ++i) sum[i] ^= from[i];
        }
    };
    for (Index column = 0; column < first; ++column) keep(column);

    // In the sum of the core rows all parity cancels, but for one shift of the first column.
    Byte* const parity = &word[first * size];
    Index shift = 0;
    for (Index row = 0; row < core_rows; ++row) {
        add_row(row, first, parity);
        for (const Edge edge : rows_[row]) shift ^= edge.column == first ? edge.shift : 0;
    }
    std::rotate(parity, parity + (size - shift) % size, parity + size);
    keep(first);
    for (Index row = 1; row < static_cast<Index>(rows_.size()); ++row) {
        add_row(row < core_rows ? row - 1 : row, first + row, parity + row * size);
        if (row < core_rows) keep(first + row);
    }
    for (const Span span : spans_) bits = std::copy_n(&word[span.first], span.count, bits);
}

}  // namespace ftnslp
