// The precoded part of a frame: where its pilots and data lie.
#pragma once

#include <algorithm>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// Indices count symbols without the guards. After `lead_in` free ones, every `spacing`th is a
// pilot and the others are data, until `tail` free ones.
struct Slots {
    Index size, guard, blocks, lead_in, tail, spacing;

    Index used() const { return std::max<Index>(blocks * size - lead_in - tail, 0); }
    Index pilots() const { return (used() + spacing - 1) / spacing; }
    Index data() const { return used() - pilots(); }
    Index time(Index index) const { return index + index / size * guard; }
    Index pilot_time(Index pilot) const { return time(lead_in + pilot * spacing); }
};

constexpr Index slot_spare_bytes = 16;

// One user's data: bytes, high bit first, with `slot_spare_bytes` readable after their end. The
// first `head` symbols take `head_bits` each. The others take `bits`, and their labels count from
// `first`.
struct SlotData {
    const Byte* bytes;
    Index head;
    int head_bits, bits;
    Label first;
};

// The slots that are used hold their data at their end. Each run moves down to follow its pilot.
void insert_pilots(const Slots& slots, const Label* pilots, Label* used);

void fill_slots(const Slots& slots, const SlotData& data, const Label* pilots, Label absent,
                Label* labels);

}  // namespace ftnslp
