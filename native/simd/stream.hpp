// The passes along matrix rows that the graph searches and the linkage make.
#pragma once

#include "simd/vector.hpp"

namespace tmfg {
namespace {

template <class T>
void rank_block(const Waiting<T>& waiting, int block) {
  const T* gains = waiting.gain + block * kBlock;
  Vec<T> top = load(gains);
  for (int at = kLanes<T>; at < kBlock; at += kLanes<T>) top = larger(top, load(gains + at));
  const T best = largest_lane<T>(top);
  int at = 0;
  while (!lanes_at_least(load(gains + at), splat(best))) at += kLanes<T>;
  waiting.block_gain[block] = best;
  waiting.block_vertex[block] =
      block * kBlock + at + __builtin_ctz(lanes_at_least(load(gains + at), splat(best)));
}

template <class T>
TMFG_INLINE void offer_vector(const Waiting<T>& waiting, int at, int first_face, Vec<T> a, Vec<T> b,
                              Vec<T> c, Vec<T> v) {
  using Faces = decltype(a > b);
  const auto face_at = waiting.face + at * Waiting<T>::kFaceStride;
  const Vec<T> before = load(waiting.gain + at);
  const auto inserted = before == -kInfinity<T>;
  Vec<T> best = inserted ? splat(kInfinity<T>) : before;
  Faces face = reinterpret_cast<Faces>(load(face_at));
  const Vec<T> gains[] = {(a + b) + v, (a + c) + v, (b + c) + v};
  for (int which = 0; which < 3; ++which) {
    face = gains[which] > best ? Faces{} + (first_face + which) : face;
    best = larger(gains[which], best);
  }
  const Vec<T> nearest = larger(load(waiting.nearest + at), v);
  store(face_at, reinterpret_cast<Vec<std::int32_t>>(face));
  store(waiting.nearest + at, nearest);
  store(waiting.need + at, inserted ? best : smaller(best - (nearest + nearest), nearest));
  best = inserted ? before : best;
  store(waiting.gain + at, best);

  const int block = at / kBlock;
  const Vec<T> raised = best > before ? best : splat(-kInfinity<T>);
  unsigned rivals = lanes_at_least(raised, splat(waiting.block_gain[block]));
  for (; rivals; rivals &= rivals - 1) {
    const int vertex = at + __builtin_ctz(rivals);
    const T gain = waiting.gain[vertex], top = waiting.block_gain[block];
    if (gain > top || (gain == top && vertex < waiting.block_vertex[block])) {
      waiting.block_gain[block] = gain;
      waiting.block_vertex[block] = vertex;
    }
  }
}

// Only the new vertex's row is streamed. The other three are read where it is near enough.
template <class T>
void offer(const Insertion<T>& insertion, const Waiting<T>& state, int begin, int end,
           int* scratch) {
  const Waiting<T> waiting = state;
  const auto [a, b, c, v, first_face] = insertion;
  const int whole_end = end - (end - begin) % kLanes<T>;
  int count = 0;
  for (int block = begin; block < whole_end; block += kBlock) {
    if (waiting.block_gain[block / kBlock] == -kInfinity<T>) continue;
    const int block_end = smaller(block + kBlock, whole_end), earlier = count;
    for (int at = block; at < block_end; at += kLanes<T>) {
      prefetch_ahead(v + at, 2048);
      scratch[count] = at;
      count += lanes_at_least(load(v + at), load(waiting.need + at)) != 0;
    }
    for (int hit = earlier; hit < count; ++hit) {
      const int at = scratch[hit];
      prefetch_ahead(a + at, 0), prefetch_ahead(a + at, kVectorBytes - 1);
      prefetch_ahead(b + at, 0), prefetch_ahead(b + at, kVectorBytes - 1);
      prefetch_ahead(c + at, 0), prefetch_ahead(c + at, kVectorBytes - 1);
    }
  }
  for (int hit = 0; hit < count; ++hit) {
    const int at = scratch[hit];
    offer_vector(waiting, at, first_face, load(a + at), load(b + at), load(c + at), load(v + at));
  }
  if (const int at = whole_end, rest = end - at; rest > 0) {
    offer_vector(waiting, at, first_face, load_first(a + at, rest), load_first(b + at, rest),
                 load_first(c + at, rest), load_first(v + at, rest));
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
    const auto set = reinterpret_cast<Vec<int>>(flags) != 0;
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
