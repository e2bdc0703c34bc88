#include "text/rows.hpp"

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <string_view>

#include "text/floats.hpp"

namespace tmfg {
namespace {

constexpr int kAhead = 8;

char* put(char* out, std::string_view text) { return std::copy(text.begin(), text.end(), out); }

char* put(char* out, const Numbers<std::int64_t>& column, std::int64_t row) {
  return std::to_chars(out, out + kMostForNumber, column[row]).ptr;
}

char* put(char* out, const Picked& column, std::int64_t row) {
  const std::int64_t* ends = &column.offsets[column.places[row]];
  return std::copy(column.bytes.data() + ends[0], column.bytes.data() + ends[1], out);
}

template <class Float>
char* put(char* out, const Numbers<Float>& column, std::int64_t row) {
  return put_float(out, column[row]);
}

std::int64_t bytes_of(const Picked& column, std::int64_t count) {
  std::int64_t bytes = 0;
  for (std::int64_t row = 0; row < count; ++row) {
    const std::int64_t place = column.places[row];
    if (place < 0 || place >= std::ssize(column.offsets) - 1) {
      throw std::invalid_argument("no such text");
    }
    const std::int64_t begin = column.offsets[place], end = column.offsets[place + 1];
    if (begin < 0 || end < begin || end > std::ssize(column.bytes)) {
      throw std::invalid_argument("a text lies outside its bytes");
    }
    bytes += end - begin;
  }
  return bytes;
}

}  // namespace

std::int64_t Rows::most_bytes() const {
  std::int64_t bytes = 0;
  for (const std::string& piece : pieces) bytes += count * std::ssize(piece);
  for (const TextColumn& column : columns) {
    const Picked* picked = std::get_if<Picked>(&column);
    bytes += picked ? bytes_of(*picked, count) : count * kMostForNumber;
  }
  return bytes;
}

char* Rows::write(char* out) const {
  for (std::int64_t row = 0; row < count; ++row) {
    // The names at the ends of edges lie all over the memory.
    for (const TextColumn& column : columns) {
      const Picked* picked = std::get_if<Picked>(&column);
      if (!picked || row + 2 * kAhead >= count) continue;
      __builtin_prefetch(&picked->offsets[picked->places[row + 2 * kAhead]]);
      __builtin_prefetch(picked->bytes.data() + picked->offsets[picked->places[row + kAhead]]);
    }
    for (std::size_t at = 0; at < columns.size(); ++at) {
      out = put(out, pieces[at]);
      out = std::visit([&](const auto& column) { return put(out, column, row); }, columns[at]);
    }
    out = put(out, pieces.back());
  }
  return out;
}

}  // namespace tmfg
