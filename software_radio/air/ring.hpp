// A transmitter's samples in shared memory. Sample i is on the air at epoch + i / rate.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include "air/basics.hpp"

namespace ftnslp::air {

class Ring {
public:
    static constexpr int64_t capacity = 1 << 21, page = 1 << 10;
    static constexpr size_t most_channels = 4;

    struct Header {
        uint64_t version, channels;
        double rate, epoch;
        std::atomic<double> frequency, phases[most_channels];
        std::atomic<uint64_t> tunings;  // counts the changes of those two
        // Which page of the endless stream each place holds, from 1. All others are silence.
        std::atomic<int64_t> pages[capacity / page];
    };

    /// A new, silent ring, which takes the place of any in `folder`.
    static std::unique_ptr<Ring> create(const std::string& folder, size_t channels, double rate);
    /// The ring in `folder`, if there is one and it is not `known`.
    static std::unique_ptr<Ring> newer(const std::string& folder, const Ring* known);
    ~Ring();
    Ring(const Ring&) = delete;

    Header& header() const { return *static_cast<Header*>(memory_); }
    double index_at(double time) const { return (time - header().epoch) * header().rate; }
    double time_of(double index) const { return header().epoch + index / header().rate; }

    /// Converts `count` samples of each channel, from `offset` on, and puts them at `first`.
    void write(int64_t first, const Sample* const* channels, size_t offset, size_t count);
    /// One channel's samples from `first` on. False if all are silence.
    bool read(size_t channel, int64_t first, size_t count, float* real, float* imag) const;

private:
    Ring(int file, size_t bytes, int protection);
    int16_t* place(size_t channel, int64_t index) const;

    void* memory_;
    size_t bytes_;
    ino_t inode_ = 0;
};

/// An open file, closed with its owner.
struct File {
    File(const std::string& name, int flags);
    ~File();
    File(const File&) = delete;
    int descriptor;
};

}  // namespace ftnslp::air
