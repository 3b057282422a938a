#include "ftnslp/buffer.hpp"

#include <algorithm>
#include <mutex>

namespace ftnslp {
namespace {

constexpr std::align_val_t alignment{64};
constexpr std::size_t max_kept_bytes = 48 << 20, max_kept_blocks = 64;
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t min_kept_bytes = ~std::size_t{0};  // reuse would hide faults from it
#else
constexpr std::size_t min_kept_bytes = 32 << 10;
#endif

struct Block {
    void* memory;
    std::size_t bytes;
};

struct Shelf {
    std::mutex mutex;
    std::vector<Block> blocks;  // the oldest first
    std::size_t bytes = 0;
};

Shelf& shelf() {
    static auto& only = *new Shelf;  // threads may outlive static objects
    return only;
}

// To four steps per octave, so that frames of nearly the same length share their blocks.
std::size_t rounded_up(std::size_t bytes) {
    const std::size_t step = std::size_t{1} << (61 - __builtin_clzll(bytes));
    return (bytes + step - 1) / step * step;
}

}  // namespace

void* take_memory(std::size_t bytes) {
    if (bytes < min_kept_bytes || bytes > max_kept_bytes) return operator new(bytes, alignment);
    bytes = rounded_up(bytes);
    const std::lock_guard lock(shelf().mutex);
    auto& blocks = shelf().blocks;
    const auto found = std::find_if(blocks.rbegin(), blocks.rend(),
                                    [=](Block block) { return block.bytes == bytes; });
    if (found == blocks.rend()) return operator new(bytes, alignment);
    void* const memory = found->memory;
    shelf().bytes -= bytes;
    blocks.erase(std::next(found).base());
    return memory;
}

void return_memory(void* memory, std::size_t bytes) {
    if (bytes < min_kept_bytes || bytes > max_kept_bytes) return operator delete(memory, alignment);
    const std::lock_guard lock(shelf().mutex);
    auto& blocks = shelf().blocks;
    blocks.push_back({memory, rounded_up(bytes)});
    shelf().bytes += blocks.back().bytes;
    while (shelf().bytes > max_kept_bytes || blocks.size() > max_kept_blocks) {
        operator delete(blocks.front().memory, alignment);
        shelf().bytes -= blocks.front().bytes;
        blocks.erase(blocks.begin());
    }
}

}  // namespace ftnslp
