#include "air/ring.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <system_error>

namespace ftnslp::air {
namespace {

constexpr uint64_t ring_version = 1;

size_t ring_bytes(size_t channels) {
    return sizeof(Ring::Header) + channels * Ring::capacity * 2 * sizeof(int16_t);
}

[[noreturn]] void throw_system_error(int code, const std::string& what) {
    throw std::system_error(code, std::generic_category(), what);
}

}  // namespace

File::File(const std::string& name, int flags)
    : descriptor(open(name.c_str(), flags | O_CLOEXEC, 0600)) {
    if (descriptor < 0) throw_system_error(errno, name);
}

File::~File() { close(descriptor); }

Ring::Ring(int file, size_t bytes, int protection)
    : memory_(mmap(nullptr, bytes, protection, MAP_SHARED | MAP_POPULATE, file, 0)), bytes_(bytes) {
    if (memory_ == MAP_FAILED) throw_system_error(errno, "mapping the air");
}

Ring::~Ring() { munmap(memory_, bytes_); }

std::unique_ptr<Ring> Ring::create(const std::string& folder, size_t channels, double rate) {
    const std::string name = folder + "/ring", scratch = name + ".new";
    const File file(scratch, O_RDWR | O_CREAT | O_TRUNC);
    // Reserved now, or a full disk would be a bus error later.
    if (const int code = posix_fallocate(file.descriptor, 0, ring_bytes(channels)))
        throw_system_error(code, scratch);
    std::unique_ptr<Ring> ring(
        new Ring(file.descriptor, ring_bytes(channels), PROT_READ | PROT_WRITE));
    Header& header = ring->header();
    header.version = ring_version;
    header.channels = channels;
    header.rate = rate;
    header.epoch = host_time();
    if (std::rename(scratch.c_str(), name.c_str())) throw_system_error(errno, name);
    return ring;
}

std::unique_ptr<Ring> Ring::newer(const std::string& folder, const Ring* known) {
    const std::string name = folder + "/ring";
    struct stat status;
    if (stat(name.c_str(), &status) || (known && known->inode_ == status.st_ino)) return nullptr;
    const File file(name, O_RDONLY);
    if (fstat(file.descriptor, &status) || size_t(status.st_size) < sizeof(Header)) return nullptr;
    std::unique_ptr<Ring> ring(new Ring(file.descriptor, status.st_size, PROT_READ));
    ring->inode_ = status.st_ino;
    const Header& header = ring->header();
    const bool sound = header.version == ring_version && header.channels <= most_channels &&
                       ring->bytes_ == ring_bytes(header.channels) && header.rate > 0;
    return sound ? std::move(ring) : nullptr;
}

int16_t* Ring::place(size_t channel, int64_t index) const {
    return reinterpret_cast<int16_t*>(&header() + 1) + 2 * (channel * capacity + index % capacity);
}

void Ring::write(int64_t first, const Sample* const* channels, size_t offset, size_t count) {
    for (const int64_t end = first + count; first < end;) {
        const int64_t run = std::min(end - first, page - first % page), number = first / page + 1;
        auto& held = header().pages[first % capacity / page];
        const bool fresh = held != number;
        if (fresh) held = 0;
        for (size_t channel = 0; channel < header().channels; ++channel) {
            if (fresh) std::fill_n(place(channel, first - first % page), 2 * page, 0);
            const float* parts = reinterpret_cast<const float*>(channels[channel] + offset);
            int16_t* out = place(channel, first);
            for (int64_t i = 0; i < 2 * run; ++i) out[i] = converted(parts[i]);
        }
        held = number;
        first += run;
        offset += run;
    }
}

bool Ring::read(size_t channel, int64_t first, size_t count, float* real, float* imag) const {
    bool heard = false;
    for (const int64_t end = first + count; first < end;) {
        const int64_t run = std::min(end - first, first < 0 ? -first : page - first % page);
        if (first >= 0 && header().pages[first % capacity / page] == first / page + 1) {
            const int16_t* parts = place(channel, first);
            for (int64_t i = 0; i < run; ++i) {
                real[i] = parts[2 * i] * (1.0f / levels);
                imag[i] = parts[2 * i + 1] * (1.0f / levels);
            }
            heard = true;
        } else {
            std::fill_n(real, run, 0.0f);
            std::fill_n(imag, run, 0.0f);
        }
        first += run;
        real += run;
        imag += run;
    }
    return heard;
}

}  // namespace ftnslp::air
