#include "ftnslp/phy/data_field.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

Index packet_size(const Code& code, const DataField& field, const PayloadRun& run) {
    return field.encoded ? run.size : code.coded_size(run.size + packet_overhead);
}

void write_bytes(const Code& code, const DataField& field, Byte* bytes) {
    if (field.header.empty()) return;
    protect(field.header.data(), field.header.size(), bytes);
    bytes += protected_size(field.header.size());
    std::vector<Byte> table;
    for (const PayloadRun& run : field.runs) {
        Byte entry[length_bytes];
        write_big_endian(static_cast<std::uint32_t>(packet_size(code, field, run)), length_bytes,
                         entry);
        for (Index i = 0; i < run.count; ++i)
            table.insert(table.end(), entry, entry + length_bytes);
    }
    if (table.empty()) return;
    protect(table.data(), table.size(), bytes);
    bytes += protected_size(table.size());
    for (const PayloadRun& run : field.runs) {
        if (field.encoded)
            std::copy_n(run.payloads, run.count * run.size, bytes);
        else
            encode_packets(code, run, bytes);
        bytes += run.count * packet_size(code, field, run);
    }
}

// The soft bits of the bytes from `first` up to `end`, without their whitening.
Buffer<Byte> soft_bits(const DataFormat& format, DataSymbols received, Index first, Index end) {
    Buffer<Byte> soft(8 * (end - first));
    const Index head_bits = format.head_symbols * format.head->bits();
    const Index from = 8 * first, to = 8 * end, middle = std::clamp(head_bits, from, to);
    format.head->demap_bits(received.symbols, from, middle, soft.data());
    if (middle < to)
        format.body->demap_bits(received.symbols + format.head_symbols, middle - head_bits,
                                to - head_bits, soft.data() + (middle - from));
    Byte* const bits = soft.data();
    for (Index i = 0; i < end - first; ++i) {
        const std::uint64_t flips =
            format.whitening[first + i] * 0x8040201008040201ULL >> 7 & 0x0101010101010101;
        store(bits + 8 * i, load<std::uint64_t>(bits + 8 * i) ^ flips * 255);
    }
    return soft;
}

std::optional<std::vector<Byte>> decode_protected(const DataFormat& format, DataSymbols received,
                                                  Index first, Index size) {
    const Index end = first + protected_size(size);
    if (end > format.capacity(received.count)) return {};
    return unprotect(soft_bits(format, received, first, end).data(), size);
}

}  // namespace

Index preface_size(Index header_size, Index packets) {
    return protected_size(header_size) + (packets ? protected_size(length_bytes * packets) : 0);
}

Index DataFormat::capacity(Index symbols) const {
    const Index first = std::min(head_symbols, symbols);
    return (first * head->bits() + (symbols - first) * body->bits()) / 8;
}

Index DataField::size(const Code& code) const {
    Index packets = 0, bytes = 0;
    for (const PayloadRun& run : runs)
        packets += run.count, bytes += run.count * packet_size(code, *this, run);
    return header.empty() ? 0 : preface_size(header.size(), packets) + bytes;
}

void encode_field(const Slots& slots, const DataFormat& format, const DataField& field,
                  const Labelling& labelling, Label* labels) {
    const Index capacity = format.capacity(slots.data());
    const Index count = std::min(capacity + 1, slots.data() * format.body->bits() / 8);
    Buffer<Byte> bytes(capacity + 1 + slot_spare_bytes);
    write_bytes(*format.code, field, bytes.data());
    std::fill(bytes.begin() + field.size(*format.code), bytes.end(), 0);
    Byte* __restrict const data = bytes.data();
    const Byte* const whitening = format.whitening;
    for (Index i = 0; i < count; ++i) data[i] ^= whitening[i];
    fill_slots(
        slots,
        {data, format.head_symbols, format.head->bits(), format.body->bits(), labelling.first},
        labelling.pilots, labelling.absent, labels);
}

std::optional<std::vector<Byte>> decode_header(const DataFormat& format, DataSymbols received,
                                               Index header_size) {
    return decode_protected(format, received, 0, header_size);
}

SoftPackets demap_packets(const DataFormat& format, DataSymbols received, Index header_size,
                          Index packets) {
    SoftPackets result;
    const auto table = packets ? decode_protected(format, received, protected_size(header_size),
                                                  length_bytes * packets)
                               : std::nullopt;
    if (!table) return result;
    const Index first = preface_size(header_size, packets);
    Index end = first;
    for (Index i = 0; i < packets; ++i) {
        const Index size = read_big_endian(table->data() + i * length_bytes, length_bytes);
        if (end + size > format.capacity(received.count)) break;
        result.sizes.push_back(size);
        end += size;
    }
    result.soft = soft_bits(format, received, first, end);
    return result;
}

}  // namespace ftnslp
