// The passes along matrix rows that the graph searches and the linkage make.
#pragma once

#include "simd/vector.hpp"

namespace tmfg {
namespace {

// Rows are streamed in stretches of so many entries.
constexpr int kWord = 64;

template <class T>
void rank_block(const Waiting<T>& waiting, int block) {
  const double* gains = waiting.gain + block * kBlock;
  Vec<double> even = load(gains), odd = even;
  for (int at = 0; at < kBlock; at += 2 * kWide) {
    even = larger(even, load(gains + at));
    odd = larger(odd, load(gains + at + kWide));
  }
  const double best = largest_lane<double>(larger(even, odd));
  int at = 0;
  while (!lanes_at_least(load(gains + at), splat(best))) at += kWide;
  waiting.block_gain[block] = best;
  waiting.block_vertex[block] =
      block * kBlock + at + __builtin_ctz(lanes_at_least(load(gains + at), splat(best)));
}

// Tries the three new faces for a vector of vertices, whose similarities start at a, b, c and v.
template <class T>
TMFG_INLINE void update_vector(const Waiting<T>& waiting, int at, std::int64_t first_face,
                               const T* to_a, const T* to_b, const T* to_c, const T* to_v) {
  constexpr double kNever = kInfinity<double>;
  const Vec<double> a = load_doubles(to_a), b = load_doubles(to_b), c = load_doubles(to_c),
                    v = load_doubles(to_v), before = load(waiting.gain + at);
  Vec<double> best = before == -kNever ? splat(kNever) : before;
  Vec<std::int64_t> face = load(waiting.face + at);
  const Vec<double> gains[] = {(a + b) + v, (a + c) + v, (b + c) + v};
  for (int which = 0; which < 3; ++which) {
    face = gains[which] > best ? splat(first_face + which) : face;
    best = larger(gains[which], best);
  }
  const Vec<double> nearest = larger(load_doubles(waiting.nearest + at), v);
  store(waiting.face + at, face);
  store_doubles(waiting.nearest + at, nearest);
  store_doubles(waiting.need + at,
                before == -kNever ? best : smaller(best - (nearest + nearest), nearest));
  best = before == -kNever ? before : best;
  store(waiting.gain + at, best);

  const int block = static_cast<unsigned>(at) / kBlock;
  unsigned rivals =
      lanes_at_least(best, splat(waiting.block_gain[block])) & ~lanes_at_least(before, best);
  for (; rivals; rivals &= rivals - 1) {
    const int vertex = at + __builtin_ctz(rivals);
    const double gain = waiting.gain[vertex], top = waiting.block_gain[block];
    if (gain > top || (gain == top && vertex < waiting.block_vertex[block])) {
      waiting.block_gain[block] = gain;
      waiting.block_vertex[block] = vertex;
    }
  }
}

// Lists the vectors in [begin, end) where the new vertex is similar enough to matter.
template <class T>
int list_near_vectors(const T* to_v, const Waiting<T>& waiting, int begin, int end, int* out) {
  constexpr int kLine = 64 / sizeof(T);
  int count = 0;
  for (int word = begin; word < end; word += kWord) {
    if (waiting.block_gain[word / kBlock] == -kInfinity<double>) continue;
    const T *values = to_v + word, *need = waiting.need + word;
#pragma GCC unroll 32
    for (int at = 0; at < kWord; at += kLanes<T>) {
      if (at % kLine == 0) prefetch_ahead(values + at, 4096);
      out[count] = word + at;
      count += lanes_at_least(load(values + at), load(need + at)) != 0;
    }
  }
  return count;
}

// The lanes where a new face may gain more, or the new vertex may be the nearest. Few do, and sums
// in T, with room for their rounding, rule out the rest at less cost than update_vector.
template <class T>
TMFG_INLINE unsigned lanes_that_may_change(const Insertion<T>& rows, const Waiting<T>& waiting,
                                           int at) {
  constexpr T kRounding = 4 * (sizeof(T) == sizeof(float) ? __FLT_EPSILON__ : __DBL_EPSILON__);
  const Vec<T> a = load(rows.a + at), b = load(rows.b + at), c = load(rows.c + at),
               v = load(rows.v + at), need = load(waiting.need + at),
               nearest = load(waiting.nearest + at);
  const Vec<T> pair = larger(a + b, larger(a, b) + c), twice = nearest + nearest;
  const Vec<T> room = kRounding * ((size_of(pair) + size_of(v)) + (size_of(need) + size_of(twice)));
  const unsigned loses = lanes_at_least((need + twice) - room, pair + v);
  return lanes_at_least(v, need) & (~loses | lanes_at_least(v, nearest));
}

// Only the new vertex's row is streamed. The other three are read where it is near enough.
template <class T>
void update_gains(const Insertion<T>& given, const Waiting<T>& state, int begin, int end,
                  int* scratch) {
  constexpr int kAhead = 8;
  const Waiting<T> waiting = state;
  const Insertion<T> insertion = given;
  const auto [a, b, c, v, first_face] = insertion;
  const int whole_end = end - (end - begin) % kWord;
  const int near = list_near_vectors(v, waiting, begin, whole_end, scratch);
  int *changing = scratch + near, count = 0;
  for (int hit = 0; hit < near; ++hit) {
    const int at = scratch[hit], later = scratch[smaller(hit + kAhead, near - 1)];
    prefetch_ahead(a + later, 0), prefetch_ahead(b + later, 0), prefetch_ahead(c + later, 0);
    const unsigned lanes = lanes_that_may_change(insertion, waiting, at);
    for (int lane = 0; lane < kLanes<T>; lane += kWide) {
      changing[count] = at + lane;
      count += (lanes >> lane & ((1u << kWide) - 1)) != 0;
    }
  }
  for (int hit = 0; hit < count; ++hit) {
    const int at = changing[hit];
    update_vector(waiting, at, first_face, a + at, b + at, c + at, v + at);
  }
  int at = whole_end;
  for (; at + kWide <= end; at += kWide) {
    if (lanes_at_least(load_doubles(v + at), load_doubles(waiting.need + at))) {
      update_vector(waiting, at, first_face, a + at, b + at, c + at, v + at);
    }
  }
  if (at < end) {
    T rest[4][kWide] = {};
    for (int lane = 0; lane < end - at && lane < kWide; ++lane) {
      rest[0][lane] = a[at + lane], rest[1][lane] = b[at + lane];
      rest[2][lane] = c[at + lane], rest[3][lane] = v[at + lane];
    }
    update_vector(waiting, at, first_face, rest[0], rest[1], rest[2], rest[3]);
  }
}

template <class T>
int columns_from(const T* row, const T* penalty, T floor, int begin, int end, int* out) {
  int count = 0, at = begin;
  for (; at + kLanes<T> <= end; at += kLanes<T>) {
    prefetch_ahead(row + at, 2048);
    unsigned lanes = lanes_at_least(load(row + at) + load(penalty + at), splat(floor));
    for (; lanes; lanes &= lanes - 1) out[count++] = at + __builtin_ctz(lanes);
  }
  for (; at < end; ++at) {
    if (row[at] + penalty[at] >= floor) out[count++] = at;
  }
  return count;
}

template <class T>
int first_smallest(const T* values, const T* penalty, int count) {
  Vec<T> least = splat(kInfinity<T>);
  for (int at = 0; at < count; at += kLanes<T>) {
    least = smaller(load(values + at) + load(penalty + at), least);
  }
  least = splat(-largest_lane<T>(-least));
  for (int at = 0; at < count; at += kLanes<T>) {
    const unsigned lanes = lanes_at_least(least, load(values + at) + load(penalty + at));
    if (lanes) return at + __builtin_ctz(lanes);
  }
  return 0;
}

int next_waiting(const int* vertices, int at, [[maybe_unused]] int n, const int* waiting) {
#if defined(__AVX512F__)
  for (; at + 16 <= n; at += 16) {
    const __m512i flags = _mm512_mask_i32gather_epi32(
        _mm512_setzero_si512(), 0xffff, _mm512_loadu_si512(vertices + at), waiting, 4);
    if (const unsigned lanes = _mm512_test_epi32_mask(flags, flags)) {
      return at + __builtin_ctz(lanes);
    }
  }
#elif defined(__AVX2__)
  for (; at + 8 <= n; at += 8) {
    const __m256i flags =
        _mm256_i32gather_epi32(waiting, reinterpret_cast<__m256i>(load(vertices + at)), 4);
    const auto set = reinterpret_cast<Vec<int> >(flags) != 0;
    if (const unsigned lanes = _mm256_movemask_ps(reinterpret_cast<__m256>(set))) {
      return at + __builtin_ctz(lanes);
    }
  }
#endif
  while (!waiting[vertices[at]]) ++at;
  return at;
}

}  // namespace
}  // namespace tmfg
