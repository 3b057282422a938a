#include "ftnslp/vector/slots.hpp"

namespace ftnslp {

void fill_slots(const Slots& slots, const std::uint8_t* bytes, Index byte_count, int bits,
                const Label* pilots, Label absent, Label* labels) {
    const Index used = slots.used(), total = slots.blocks * slots.size;
    const Index lead_in = std::min(slots.lead_in, total);
    std::fill_n(labels, lead_in, absent);
    std::fill(labels + lead_in + used, labels + total, absent);
    labels += lead_in;
    const Index most = 56 / bits;  // symbols in eight bytes, wherever in the first they begin
    Index bit = 0;
    for (Index start = 0; start < used; start += slots.spacing) {
        labels[start] = *pilots++;
        const Index end = std::min(start + slots.spacing, used);
        for (Index i = start + 1; i < end; i += most) {
            std::uint64_t word = 0;
            for (Index at = bit / 8; at < bit / 8 + 8; ++at)
                word = word << 8 | (at < byte_count ? bytes[at] : 0);
            word <<= bit % 8;
            const Index count = std::min(most, end - i);
            for (Index j = 0; j < count; ++j)
                labels[i + j] = static_cast<Label>(word << j * bits >> (64 - bits));
            bit += count * bits;
        }
    }
}

}  // namespace ftnslp
