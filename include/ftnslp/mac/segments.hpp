// Cutting a stream of bytes into payloads, and finding where received ones join up again.
#pragma once

#include <vector>

#include "ftnslp/buffer.hpp"
#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Each payload starts with its place in the stream, whose top bit marks the end of a file or
// record.
constexpr Index place_bytes = 5;

// A big-endian field of a payload's header, which is `first` + i `step` in row i.
struct Counter {
    std::uint64_t first, step;
    Index bytes;
};

// `count` rows, each of which has the fields and then the next `size` bytes of `data`.
Buffer<Byte> cut_rows(const Byte* data, Index count, Index size,
                      const std::vector<Counter>& fields);

// Rows that follow each other in the stream. The end's mark takes up one place.
struct Stretch {
    Index first_row, end_row;
    std::int64_t start, end;
    bool last;
};

std::vector<Stretch> find_stretches(const Byte* rows, Index count, Index width, Index header_bytes);

}  // namespace ftnslp
