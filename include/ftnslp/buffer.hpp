// Vectors for work space. New items are left uninitialised, and large blocks of memory are reused.
#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace ftnslp {

// The system takes back large blocks when they are freed, and to touch fresh pages costs as much
// as to precode them. So these two keep a bounded number of such blocks for the next frame.
void* take_memory(std::size_t bytes);
void return_memory(void* memory, std::size_t bytes);

template <typename T>
struct WorkAllocator {
    using value_type = T;

    WorkAllocator() = default;
    template <typename U>
    WorkAllocator(const WorkAllocator<U>&) {}

    T* allocate(std::size_t count) { return static_cast<T*>(take_memory(count * sizeof(T))); }
    void deallocate(T* items, std::size_t count) { return_memory(items, count * sizeof(T)); }

    template <typename U, typename... Arguments>
    void construct(U* place, Arguments&&... arguments) {
        if constexpr (sizeof...(arguments) > 0)
            new (place) U(std::forward<Arguments>(arguments)...);
    }

    friend bool operator==(WorkAllocator, WorkAllocator) { return true; }
    friend bool operator!=(WorkAllocator, WorkAllocator) { return false; }
};

template <typename T>
using Buffer = std::vector<T, WorkAllocator<T>>;

}  // namespace ftnslp
