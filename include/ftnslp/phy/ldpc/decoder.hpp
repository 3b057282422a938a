// A layered decoder of the LDPC code, on 8-bit values.
#pragma once

#include "ftnslp/buffer.hpp"
#include "ftnslp/phy/ldpc/code.hpp"

namespace ftnslp {

// A log-likelihood ratio: positive for a zero, with `llr_scale` steps per neper.
using Llr = std::int8_t;
constexpr int llr_scale = 6, max_llr = 63;

// One thread's workspace, for one code. The data must end in their CRC.
class LdpcDecoder {
public:
    static constexpr int max_iterations = 30;

    explicit LdpcDecoder(const LdpcCode& code);

    // Takes a ratio per bit that was sent. It stops as soon as the CRC holds, and returns the
    // iterations that this took, or 0 if it never did.
    int decode(const Llr* llrs, Byte* data);

    // Where an edge's column starts in `columns_`, and where its first check reads from.
    struct Place {
        std::int32_t column, read;
    };

private:
    void begin(const Llr* llrs);
    void iterate();
    bool core_is_satisfied() const;
    bool read_data(Byte* data);

    const LdpcCode& code_;
    Index padded_, stride_;        // a column in whole registers, and its room in `columns_`
    std::vector<Place> places_;    // by edge
    std::vector<Index> turns_;     // by column: the shift in which it is held between iterations
    Buffer<Llr> word_, columns_, messages_;
};

}  // namespace ftnslp
