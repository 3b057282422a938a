#include "ftnslp/phy/ldpc/field.hpp"

#include <algorithm>
#include <numeric>

#include "ftnslp/phy/bits.hpp"

namespace ftnslp {
namespace {

// Gives the packets of some runs, one at a time.
class Packets {
public:
    explicit Packets(const std::vector<PayloadRun>& runs) : run_(runs.begin()), end_(runs.end()) {}

    bool done() {
        for (; run_ != end_ && row_ == run_->count; ++run_) row_ = 0;
        return run_ == end_;
    }

    // Fills a block of `size` bytes with as many as fit. False if none does.
    bool fill(Byte* block, Index size) {
        Byte* const end = block + size - crc_bytes;
        Byte* at = block + block_number_bytes;
        write_big_endian(number_, block_number_bytes, block);
        for (; !done() && packet_length_bytes + run_->size <= end - at; ++row_, ++number_) {
            write_big_endian(static_cast<std::uint32_t>(run_->size), packet_length_bytes, at);
            at = std::copy_n(run_->payloads + row_ * run_->size, run_->size,
                             at + packet_length_bytes);
        }
        std::fill(at, end, 0);
        append_crc(block, end - block);
        return at > block + block_number_bytes;
    }

private:
    std::vector<PayloadRun>::const_iterator run_, end_;
    Index row_ = 0;
    std::uint32_t number_ = 0;
};

void unpack_block(const Byte* block, Index size, std::uint32_t sequence,
                  std::vector<DecodedRun>& runs) {
    const Byte* const end = block + size - crc_bytes;
    sequence += read_big_endian(block, block_number_bytes);
    for (const Byte* at = block + block_number_bytes; end - at > packet_length_bytes; ++sequence) {
        const Index length = read_big_endian(at, packet_length_bytes);
        if (!length || length > end - (at += packet_length_bytes)) return;
        if (runs.empty() || runs.back().size != length ||
            runs.back().sequence + static_cast<std::uint32_t>(runs.back().count) != sequence)
            runs.push_back({sequence, 0, length, {}});
        runs.back().payloads.insert(runs.back().payloads.end(), at, at + length);
        ++runs.back().count, at += length;
    }
}

// The header's bits are interleaved as a block's are, and then over its symbols with this stride,
// so that a burst costs scattered bits. Each copy starts a quarter further on.
Index header_place(Index symbol, Index copy, Index symbols) {
    return (61 * symbol + copy * symbols / 4 + copy / 4) % symbols;
}

}  // namespace

bool encode_blocks(const Slots& slots, const BlockLayout& layout, const std::vector<Byte>& header,
                   const std::vector<PayloadRun>& runs, const IndexLabels& tables, Label* labels) {
    const LdpcCode& code = *layout.code;
    const Index count = slots.data(), length = header_symbols(header.size());
    Buffer<Byte> indices(count), block(code.bytes()), bits(std::max(code.sent_bits(), 2 * length));
    std::fill(indices.begin(), indices.end(), 0);
    if (!header.empty()) {
        std::vector<Byte> coded(length / 4);
        protect(header.data(), header.size(), coded.data());
        for (Index i = 0; i < length / 4; ++i) unpack_bits(coded[i], &bits[8 * i]);
        for (Index at = 0; at < layout.first; ++at) {
            const Index place = header_place(at % length, at / length, length);
            indices[at] = static_cast<Byte>(2 * bits[place] + bits[length + place]);
        }
    }
    Packets packets(runs);
    const Index symbols = layout.block_symbols();
    for (Index first = layout.first; first < layout.end(); first += symbols) {
        if (!packets.fill(block.data(), code.bytes())) return false;
        code.encode(block.data(), bits.data());
        interleave(bits.data(), symbols, layout.width, &indices[first]);
    }

    const Byte *const index = indices.data(), *const scrambling = layout.scrambling;
    const auto label = [=](const Label* table, int mask, Index at) {
        return table[(index[at] ^ scrambling[at]) & mask];
    };
    const Label* const body = tables.body;
    const int mask = (1 << layout.width) - 1;
    const Index first = layout.first, blocks = layout.blocks;
    Label* const data = labels + slots.pilots();
    for (Index at = 0; at < first; ++at) data[at] = label(tables.head, 3, at);
    for (Index number = 0; number < blocks; ++number)
        for (Index j = 0; j < symbols; ++j)
            data[first + j * blocks + number] = label(body, mask, first + number * symbols + j);
    for (Index at = layout.end(); at < count; ++at) data[at] = label(body, mask, at);
    insert_pilots(slots, tables.pilots, labels);
    return packets.done();
}

std::optional<std::vector<Byte>> decode_copies(const SoftDemapper& demapper, const Sample* symbols,
                                               const Byte* scrambling, Index header_size,
                                               Index copies) {
    const Index length = header_symbols(header_size);
    std::vector<float> ones(2 * length);
    for (Index copy = 0, at = 0; copy < copies; ++copy) {
        for (Index symbol = 0; symbol < length; ++symbol, ++at) {
            const Index place = header_place(symbol, copy, length);
            const Sample weighted = symbols[at] / demapper.noise_at(at);
            ones[place] += scrambling[at] & 2 ? weighted.real() : -weighted.real();
            ones[length + place] += scrambling[at] & 1 ? weighted.imag() : -weighted.imag();
        }
        if (auto header = unprotect(to_soft_bits(ones).data(), header_size)) return header;
    }
    return {};
}

std::vector<DecodedRun> decode_blocks(SoftDemapper& demapper, const BlockLayout& layout,
                                      std::uint32_t sequence) {
    std::vector<DecodedRun> runs;
    if (!layout.blocks) return runs;
    const LdpcCode& code = *layout.code;
    LdpcDecoder decoder(code);
    Buffer<Llr> llrs(code.sent_bits());
    Buffer<Byte> block(code.bytes());
    const Index symbols = layout.block_symbols();
    demapper.demap(layout.width, layout.first, layout.end());
    for (Index number = 0; number < layout.blocks; ++number) {
        const Byte* scrambling = layout.scrambling + layout.first + number * symbols;
        demapper.gather(layout.first + number, layout.blocks, symbols, scrambling, llrs.data());
        if (decoder.decode(llrs.data(), block.data()))
            unpack_block(block.data(), code.bytes(), sequence, runs);
    }
    return runs;
}

}  // namespace ftnslp
