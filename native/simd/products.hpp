// Dot products of a few series with a panel of series, held in registers.
#pragma once

#include "simd/vector.hpp"

namespace tmfg {
namespace {

constexpr int kPanelVectors = kVectorBytes == 64 ? 4 : 2;
template <class T>
constexpr int kPanelWidth = kPanelVectors * kLanes<T>;

#define TMFG_EACH_ROW _Pragma("GCC unroll 6") for (int r = 0; r < kProductRows; ++r)
#define TMFG_EACH_VECTOR _Pragma("GCC unroll 4") for (int c = 0; c < kPanelVectors; ++c)

template <class T>
using Tile = Vec<T>[kProductRows][kPanelVectors];

template <class T>
TMFG_INLINE void chain(const T* const* rows, const T* panel, int begin, int end, Tile<T>& tile) {
  TMFG_EACH_ROW TMFG_EACH_VECTOR tile[r][c] = Vec<T>{};
#pragma GCC unroll 2
  for (std::int64_t time = begin; time < end; ++time) {
    Vec<T> columns[kPanelVectors];
    TMFG_EACH_VECTOR columns[c] = load(panel + time * kPanelWidth<T> + c * kLanes<T>);
    TMFG_EACH_ROW {
      const Vec<T> value = splat(rows[r][time]);
      TMFG_EACH_VECTOR tile[r][c] = multiply_add(value, columns[c], tile[r][c]);
    }
  }
}

template <class T>
void products(const T* const* rows, const T* panel, int length, bool add, T* out, int stride) {
  Tile<T> tile;
  chain(rows, panel, 0, length, tile);
  if (add) TMFG_EACH_ROW TMFG_EACH_VECTOR tile[r][c] += load(out + r * stride + c * kLanes<T>);
  TMFG_EACH_ROW TMFG_EACH_VECTOR store(out + r * stride + c * kLanes<T>, tile[r][c]);
}

template <class T>
TMFG_INLINE void whole_products(const T* const* rows, const T* panel, int length, Tile<T>& tile) {
  T earlier[kProductRows][kPanelWidth<T>];
  int begin = 0;
  for (; begin + kProductChain < length; begin += kProductChain) {
    const T* moved[kProductRows];
    TMFG_EACH_ROW moved[r] = rows[r] + begin;
    products(moved, panel + std::int64_t{begin} * kPanelWidth<T>, kProductChain, begin > 0,
             &earlier[0][0], kPanelWidth<T>);
  }
  chain(rows, panel, begin, length, tile);
  if (begin > 0) TMFG_EACH_ROW TMFG_EACH_VECTOR tile[r][c] += load(&earlier[r][c * kLanes<T>]);
}

template <class T>
int products_above(const T* const* rows, const T* floors, const T* panels, int panel_count,
                   int length, const T* penalty, Hit<T>* hits) {
  constexpr int kWidth = kPanelWidth<T>;
  int count = 0;
  for (int panel = 0; panel < panel_count; ++panel) {
    Tile<T> tile;
    whole_products(rows, panels + std::int64_t{panel} * length * kWidth, length, tile);
    T values[kProductRows][kWidth];
    unsigned rows_hit = 0;
    TMFG_EACH_ROW {
      Vec<T> top = tile[r][0];
      TMFG_EACH_VECTOR if (c > 0) top = larger(top, tile[r][c]);
      rows_hit |= unsigned{lanes_at_least(top, splat(floors[r])) != 0} << r;
    }
    if (!rows_hit) continue;
    TMFG_EACH_ROW TMFG_EACH_VECTOR store(&values[r][c * kLanes<T>], tile[r][c]);
    for (; rows_hit; rows_hit &= rows_hit - 1) {
      const int row = __builtin_ctz(rows_hit);
      std::uint64_t below = 0;
      TMFG_EACH_VECTOR {
        const int at = c * kLanes<T>;
        const Vec<T> value = load(&values[row][at]) + load(penalty + panel * kWidth + at);
        below |= std::uint64_t{lanes_at_least(splat(floors[row]), value)} << at;
      }
      for (auto above = ~below & (~0ull >> (64 - kWidth)); above; above &= above - 1) {
        const int column = __builtin_ctzll(above);
        hits[count++] = {row, panel * kWidth + column, values[row][column]};
      }
    }
  }
  return count;
}

template <class T>
void sum_products_above(const T* const* rows, T floor, const T* panels, int panel_count, int length,
                        double* sums) {
  T totals[kProductRows][kLanes<T>] = {};
  for (int panel = 0; panel < panel_count; ++panel) {
    Tile<T> tile;
    whole_products(rows, panels + std::int64_t{panel} * length * kPanelWidth<T>, length, tile);
    TMFG_EACH_ROW {
      Vec<T> total = load(totals[r]);
      TMFG_EACH_VECTOR total = tile[r][c] > floor ? total + tile[r][c] : total;
      store(totals[r], total);
    }
  }
  TMFG_EACH_ROW sums[r] += sum_of_lanes<T>(load(totals[r]));
}

#undef TMFG_EACH_ROW
#undef TMFG_EACH_VECTOR

template <class T>
T dot(const T* a, const T* b, int length) {
  T total = 0;
  for (int begin = 0; begin < length; begin += kProductChain) {
    const int end = smaller(length, begin + kProductChain);
    T part = 0;
    for (int time = begin; time < end; ++time) part = multiply_add_one(a[time], b[time], part);
    total += part;
  }
  return total;
}

template <class T>
void rough_dots(const T* query, const T* rows, int length, const int* chosen, int count, T* out) {
  const int bytes = smaller<int>(length * sizeof(T), 512);
  for (int index = 0; index < count; ++index) {
    const T* row = rows + std::int64_t{chosen[index]} * length;
    for (int byte = 0; byte < bytes + 63; byte += 64) prefetch_ahead(row, smaller(byte, bytes - 1));
  }
  for (int index = 0; index < count; ++index) {
    const T* row = rows + std::int64_t{chosen[index]} * length;
    Vec<T> lanes{};
    int time = 0;
    for (; time + kLanes<T> <= length; time += kLanes<T>) {
      lanes = multiply_add(load(query + time), load(row + time), lanes);
    }
    T total = sum_of_lanes<T>(lanes);
    for (; time < length; ++time) total += query[time] * row[time];
    out[index] = total;
  }
}

}  // namespace
}  // namespace tmfg
