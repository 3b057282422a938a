#include "ftnslp/mac/segments.hpp"

#include <algorithm>

namespace ftnslp {

Buffer<Byte> cut_rows(const Byte* data, Index count, Index size,
                      const std::vector<Counter>& fields) {
    Index width = size;
    for (const Counter& field : fields) width += field.bytes;
    Buffer<Byte> rows(count * width);
    Byte* to = rows.data();
    for (Index row = 0; row < count; ++row) {
        for (const Counter& field : fields)
            for (Index byte = field.bytes - 1; byte >= 0; --byte)
                *to++ = static_cast<Byte>((field.first + row * field.step) >> 8 * byte);
        to = std::copy_n(data + row * size, size, to);
    }
    return rows;
}

std::vector<Stretch> find_stretches(const Byte* rows, Index count, Index width,
                                    Index header_bytes) {
    std::vector<Stretch> found;
    for (Index row = 0; row < count; ++row, rows += width) {
        const bool last = rows[0] >> 7;
        std::int64_t start = rows[0] & 127;
        for (Index byte = 1; byte < place_bytes; ++byte) start = start << 8 | rows[byte];
        if (found.empty() || found.back().last || found.back().end != start)
            found.push_back({row, row, start, start, false});
        Stretch& stretch = found.back();
        stretch.end_row = row + 1, stretch.end = start + width - header_bytes + last,
        stretch.last = last;
    }
    return found;
}

}  // namespace ftnslp
