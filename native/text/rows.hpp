// Rows of a table as text: fixed pieces, with a cell between each two.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <variant>

namespace tmfg {

template <class T>
struct Numbers {
  const T* first;
  std::ptrdiff_t stride;
  T operator[](std::int64_t row) const { return first[row * stride]; }
};

// Cells that are chosen from some texts. Text i is the bytes from offsets[i] to offsets[i + 1].
struct Picked {
  std::span<const char> bytes;
  std::span<const std::int64_t> offsets;
  Numbers<std::int64_t> places;
};

using TextColumn = std::variant<Numbers<std::int64_t>, Numbers<float>, Numbers<double>, Picked>;

struct Rows {
  std::span<const std::string> pieces;
  std::span<const TextColumn> columns;
  std::int64_t count;

  // It throws if a place or an offset is out of range, so call it before `write`.
  std::int64_t most_bytes() const;
  // Gives the end of the text.
  char* write(char* out) const;
};

}  // namespace tmfg
