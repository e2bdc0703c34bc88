// Aligned arrays that are not zeroed first, and a view of a matrix.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>

namespace tmfg {

template <class T>
class Buffer {
 public:
  Buffer() = default;

  explicit Buffer(std::size_t count) {
    constexpr std::size_t kHugePage = 2 << 20;
    const std::size_t wanted = std::max<std::size_t>(count * sizeof(T), 1);
    const std::size_t alignment = wanted >= kHugePage ? kHugePage : 64;
    const std::size_t bytes = (wanted + alignment - 1) / alignment * alignment;
    data_.reset(static_cast<T*>(std::aligned_alloc(alignment, bytes)));
    if (!data_) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == kHugePage) madvise(data_.get(), bytes, MADV_HUGEPAGE);
#endif
  }

  Buffer(std::size_t count, T value) : Buffer(count) { std::fill_n(data(), count, value); }

  T* data() const { return data_.get(); }
  T& operator[](std::size_t index) const { return data_.get()[index]; }

 private:
  struct Free {
    void operator()(T* data) const { std::free(data); }
  };
  std::unique_ptr<T, Free> data_;
};

// Row-major and contiguous.
template <class T>
struct Matrix {
  T* data;
  int rows, columns;

  T* operator[](std::int64_t row) const { return data + row * columns; }
};

}  // namespace tmfg
