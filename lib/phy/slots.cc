#include "ftnslp/phy/slots.hpp"

namespace ftnslp {

void fill_slots(const Slots& slots, const SlotData& data, const Label* pilots, Label absent,
                Label* labels) {
    const Index used = slots.used(), total = slots.blocks * slots.size;
    const Index lead_in = std::min(slots.lead_in, total);
    std::fill_n(labels, lead_in, absent);
    std::fill(labels + lead_in + used, labels + total, absent);
    labels += lead_in;
    Index bit = 0, head = data.head;
    for (Index start = 0; start < used; start += slots.spacing) {
        labels[start] = *pilots++;
        const Index end = std::min(start + slots.spacing, used);
        for (Index i = start + 1; i < end;) {
            const int bits = head > 0 ? data.head_bits : data.bits;
            const Label first = head > 0 ? 0 : data.first;
            // As many as eight bytes hold, wherever in the first they begin.
            const Index count = std::min({Index{56 / bits}, end - i, head > 0 ? head : end});
            std::uint64_t word = 0;
            for (Index at = bit / 8; at < bit / 8 + 8; ++at)
                word = word << 8 | (at < data.byte_count ? data.bytes[at] : 0);
            word <<= bit % 8;
            for (Index j = 0; j < count; ++j)
                labels[i + j] = first + static_cast<Label>(word << j * bits >> (64 - bits));
            bit += count * bits, i += count, head -= count;
        }
    }
}

}  // namespace ftnslp
