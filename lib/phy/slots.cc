#include "ftnslp/phy/slots.hpp"

#include "ftnslp/lanes.hpp"

namespace ftnslp {
namespace {

using Unsigned = std::uint32_t __attribute__((vector_size(4 * lanes)));

// The 32 bits from `bit` on.
std::uint32_t word_at(const Byte* bytes, Index bit) {
    return static_cast<std::uint32_t>(
        __builtin_bswap64(load<std::uint64_t>(bytes + bit / 8)) << bit % 8 >> 32);
}

// Cuts `bits` at a time into `count` labels, from `bit` on.
void cut_labels(const Byte* bytes, Index bit, int bits, Label first, Index count, Label* labels) {
    const Index step = std::min(lanes, 32 / bits);
    Unsigned shifts{};
    for (int lane = 0; lane < step; ++lane) shifts[lane] = lane * bits;
    Index done = 0;
    for (; done + lanes <= count; done += step)  // the lanes past `step` are written again
        store(labels + done,
              ((Unsigned{} + word_at(bytes, bit + done * bits)) << shifts >> (32 - bits)) + first);
    for (; done < count; ++done)
        labels[done] = first + static_cast<Label>(word_at(bytes, bit + done * bits) >> (32 - bits));
}

}  // namespace

void insert_pilots(const Slots& slots, const Label* pilots, Label* used) {
    const Label* from = used + slots.pilots();
    for (Index start = 0, count = slots.used(); start < count; start += slots.spacing) {
        const Index run = std::min(slots.spacing, count - start) - 1;
        std::memmove(used + start + 1, from, run * sizeof(Label));
        used[start] = *pilots++;
        from += run;
    }
}

void fill_slots(const Slots& slots, const SlotData& data, const Label* pilots, Label absent,
                Label* labels) {
    const Index used = slots.used(), total = slots.blocks * slots.size, count = slots.data();
    const Index lead_in = std::min(slots.lead_in, total), head = std::min(data.head, count);
    std::fill_n(labels, lead_in, absent);
    std::fill(labels + lead_in + used, labels + total, absent);
    labels += lead_in;
    Label* from = labels + slots.pilots();
    cut_labels(data.bytes, 0, data.head_bits, 0, head, from);
    cut_labels(data.bytes, head * data.head_bits, data.bits, data.first, count - head, from + head);
    insert_pilots(slots, pilots, labels);
}

}  // namespace ftnslp
