// Passes over a finished tile of products. Counts are whole vectors, but for `transpose`.
#pragma once

#include "simd/vector.hpp"

namespace tmfg {
namespace {

template <class T>
void keep_larger(const T* values, int count, bool absolute, T* best) {
  for (int at = 0; at < count; at += kLanes<T>) {
    const Vec<T> value = load(values + at);
    store(best + at, larger(load(best + at), absolute ? size_of(value) : value));
  }
}

template <class T>
void keep_larger_scaled(const T* values, T scale, const T* scales, int count, bool absolute,
                        T* best) {
  for (int at = 0; at < count; at += kLanes<T>) {
    const Vec<T> value = load(values + at) * (load(scales + at) * scale);
    store(best + at, larger(load(best + at), absolute ? size_of(value) : value));
  }
}

template <class T>
bool any_size_above(const T* values, int count, T limit) {
  Vec<T> top{};
  for (int at = 0; at < count; at += kLanes<T>) top = larger(top, size_of(load(values + at)));
  return largest_lane<T>(top) > limit;
}

// Interleaves the low or the high halves of two vectors.
template <int Half, class V, int... Lane>
TMFG_INLINE V interleave(V a, V b) {
  constexpr int kCount = sizeof a / sizeof a[0];
  if constexpr (sizeof...(Lane) < kCount) {
    return interleave<Half, V, Lane..., sizeof...(Lane)>(a, b);
  } else {
#ifdef __clang__
    return __builtin_shufflevector(a, b, (Half * kCount / 2 + Lane / 2 + Lane % 2 * kCount)...);
#else
    return __builtin_shuffle(
        a, b, decltype(a > b){(Half * kCount / 2 + Lane / 2 + Lane % 2 * kCount)...});
#endif
  }
}

// log2(lanes) perfect shuffles of the rows transpose a square.
template <class T>
TMFG_INLINE void transpose_square(const T* in, int in_stride, T* out, std::int64_t stride) {
  constexpr int kSide = kLanes<T>;
  Vec<T> rows[kSide], mixed[kSide];
#pragma GCC unroll 16
  for (int row = 0; row < kSide; ++row) rows[row] = load(in + row * in_stride);
#pragma GCC unroll 4
  for (int round = 0; round < __builtin_ctz(kSide); ++round) {
#pragma GCC unroll 8
    for (int row = 0; row < kSide / 2; ++row) {
      mixed[2 * row] = interleave<0>(rows[row], rows[row + kSide / 2]);
      mixed[2 * row + 1] = interleave<1>(rows[row], rows[row + kSide / 2]);
    }
#pragma GCC unroll 16
    for (int row = 0; row < kSide; ++row) rows[row] = mixed[row];
  }
#pragma GCC unroll 16
  for (int row = 0; row < kSide; ++row) store(out + row * stride, rows[row]);
}

template <class T>
void transpose(const T* in, int in_stride, int rows, int columns, T* out, std::int64_t stride) {
  constexpr int kSide = kLanes<T>;
  const int whole_rows = rows / kSide * kSide, whole_columns = columns / kSide * kSide;
  for (int column = 0; column < whole_columns; column += kSide) {
    for (int row = 0; row < whole_rows; row += kSide) {
      transpose_square(in + std::int64_t{row} * in_stride + column, in_stride,
                       out + column * stride + row, stride);
    }
  }
  for (int column = 0; column < columns; ++column) {
    for (int row = column < whole_columns ? whole_rows : 0; row < rows; ++row) {
      out[column * stride + row] = in[std::int64_t{row} * in_stride + column];
    }
  }
}

}  // namespace
}  // namespace tmfg
