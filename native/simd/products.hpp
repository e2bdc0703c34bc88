// Dot products of a few series with a panel of series, held in registers.
#pragma once

#include "simd/tiles.hpp"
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
                   int length, const T* penalty, bool absolute, Hit<T>* hits) {
  constexpr int kWidth = kPanelWidth<T>;
  int count = 0;
  for (int panel = 0; panel < panel_count; ++panel) {
    Tile<T> tile;
    whole_products(rows, panels + std::int64_t{panel} * length * kWidth, length, tile);
    if (absolute) TMFG_EACH_ROW TMFG_EACH_VECTOR tile[r][c] = size_of(tile[r][c]);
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
void panels_in_reach(const T* const* rows, const T* floors, const T* panels, int panel_count,
                     int axes, const T* penalty, bool absolute, std::uint64_t* reached) {
  constexpr int kWidth = kPanelWidth<T>;
  TMFG_EACH_ROW reached[r] = 0;
  for (int panel = 0; panel < panel_count; ++panel) {
    const T* sketches = panels + std::int64_t{panel} * (axes + 1) * kWidth;
    Tile<T> tile;
    chain(rows, sketches, 0, axes, tile);
    if (absolute) TMFG_EACH_ROW TMFG_EACH_VECTOR tile[r][c] = size_of(tile[r][c]);
    TMFG_EACH_ROW {
      const Vec<T> left = splat(rows[r][axes]);
      Vec<T> top = splat(-kInfinity<T>);
      TMFG_EACH_VECTOR {
        const int at = c * kLanes<T>;
        const Vec<T> bound = multiply_add(left, load(sketches + axes * kWidth + at), tile[r][c]);
        top = larger(top, bound + load(penalty + panel * kWidth + at));
      }
      const bool below = lanes_at_least(splat(floors[r]), top) == (1u << kLanes<T>)-1;
      reached[r] |= std::uint64_t{!below} << panel;
    }
  }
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

template <class T>
void sum_sizes_above(const T* const* rows, T floor, const T* panels, int panel_count, int length,
                     bool squared, double* sums, double* totals) {
  T above[kProductRows][kLanes<T>] = {}, all[kProductRows][kLanes<T>] = {};
  for (int panel = 0; panel < panel_count; ++panel) {
    Tile<T> tile;
    whole_products(rows, panels + std::int64_t{panel} * length * kPanelWidth<T>, length, tile);
    TMFG_EACH_ROW {
      Vec<T> sum = load(above[r]), total = load(all[r]);
      TMFG_EACH_VECTOR {
        const Vec<T> size = squared ? tile[r][c] * tile[r][c] : size_of(tile[r][c]);
        sum = size > floor ? sum + size : sum;
        total += size;
      }
      store(above[r], sum);
      store(all[r], total);
    }
  }
  TMFG_EACH_ROW sums[r] += sum_of_lanes<T>(load(above[r]));
  TMFG_EACH_ROW totals[r] += sum_of_lanes<T>(load(all[r]));
}

template <class T>
void refine_panel(const T* series, const T* panel, int length, T near_one, T* values) {
  constexpr int kWidth = kPanelWidth<T>, kParts = kWidth / kWide;
  Vec<double> signs[kParts], apart[kParts] = {};
  for (int part = 0; part < kParts; ++part) {
    signs[part] = load_doubles(values + part * kWide) < 0 ? splat(1.0) : splat(-1.0);
  }
  for (std::int64_t time = 0; time < length; ++time) {
    const Vec<double> value = splat<double>(series[time]);
#pragma GCC unroll 8
    for (int part = 0; part < kParts; ++part) {
      const Vec<double> gap =
          multiply_add(signs[part], load_doubles(panel + time * kWidth + part * kWide), value);
      apart[part] += gap * gap;
    }
  }
  for (int part = 0; part < kParts; ++part) {
    const Vec<double> product = load_doubles(values + part * kWide), size = 1 - apart[part] / 2;
    const Vec<double> clamped = smaller(size_of(product), splat(1.0));
    const Vec<double> refined = (size < double{2 * near_one - 1} ? clamped : size) * -signs[part];
    store_doubles(values + part * kWide, size_of(product) <= double{near_one} ? product : refined);
  }
}

template <class T>
void refined_products(const T* series, const T* panel, int length, T near_one, T* out) {
  Vec<T> totals[kPanelVectors] = {}, top{};
  for (std::int64_t begin = 0; begin < length; begin += kProductChain) {
    Vec<T> parts[kPanelVectors] = {};
    for (std::int64_t time = begin; time < length && time < begin + kProductChain; ++time) {
      const T* columns = panel + time * kPanelWidth<T>;
      TMFG_EACH_VECTOR {
        parts[c] = multiply_add(splat(series[time]), load(columns + c * kLanes<T>), parts[c]);
      }
    }
    TMFG_EACH_VECTOR totals[c] += parts[c];
  }
  TMFG_EACH_VECTOR {
    store(out + c * kLanes<T>, totals[c]);
    top = larger(top, size_of(totals[c]));
  }
  if (largest_lane<T>(top) > near_one) refine_panel(series, panel, length, near_one, out);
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

// Each multiply-add waits for the one before, so the three chains run side by side.
template <class T>
void three_dots(const T* const* three, const T* one, int length, T* out) {
  const T *a = three[0], *b = three[1], *c = three[2];
  out[0] = out[1] = out[2] = 0;
  for (int begin = 0; begin < length; begin += kProductChain) {
    const int end = smaller(length, begin + kProductChain);
    T to_a = 0, to_b = 0, to_c = 0;
    for (int time = begin; time < end; ++time) {
      to_a = multiply_add_one(a[time], one[time], to_a);
      to_b = multiply_add_one(b[time], one[time], to_b);
      to_c = multiply_add_one(c[time], one[time], to_c);
    }
    out[0] += to_a, out[1] += to_b, out[2] += to_c;
  }
}

template <class T>
TMFG_INLINE void prefetch_rows(const T* rows, int length, const int* chosen, int count) {
  const int bytes = smaller<int>(length * sizeof(T), 512);
  for (int index = 0; index < count; ++index) {
    const T* row = rows + std::int64_t{chosen[index]} * length;
    for (int byte = 0; byte < bytes + 63; byte += 64) prefetch_ahead(row, smaller(byte, bytes - 1));
  }
}

#define TMFG_EACH_OF_FOUR _Pragma("GCC unroll 4") for (int at = 0; at < 4; ++at)

// The products of one series with four others.
template <class T>
TMFG_INLINE void one_with_four(const T* one, const T* const* four, int length, T* out) {
  Vec<T> lanes[4] = {};
  int time = 0;
  for (; time + kLanes<T> <= length; time += kLanes<T>) {
    const Vec<T> value = load(one + time);
    TMFG_EACH_OF_FOUR lanes[at] = multiply_add(value, load(four[at] + time), lanes[at]);
  }
  if (time < length) {
    const Vec<T> value = load_first(one + time, length - time);
    TMFG_EACH_OF_FOUR {
      lanes[at] = multiply_add(value, load_first(four[at] + time, length - time), lanes[at]);
    }
  }
  if constexpr (kLanes<T> < 4) {
    TMFG_EACH_OF_FOUR out[at] = sum_of_lanes<T>(lanes[at]);
  } else {
    // After two perfect shuffles, lane i holds a part of sum i mod 4.
    const auto fold = [](Vec<T> a, Vec<T> b) { return interleave<0>(a, b) + interleave<1>(a, b); };
    const Vec<T> mixed = fold(fold(lanes[0], lanes[2]), fold(lanes[1], lanes[3]));
    typename VectorOf<T, 4 * sizeof(T)>::Type parts[kLanes<T> / 4];
    __builtin_memcpy(parts, &mixed, sizeof mixed);
    for (int part = 1; part < kLanes<T> / 4; ++part) parts[0] += parts[part];
    __builtin_memcpy(out, parts, sizeof parts[0]);
  }
}

template <class T>
void rough_dots(const T* query, const T* rows, int length, const int* chosen, int count, T* out) {
  prefetch_rows(rows, length, chosen, count);
  for (int index = 0; index < count; index += 4) {
    const T* four[4];
    TMFG_EACH_OF_FOUR four[at] =
        rows + std::int64_t{chosen[smaller(index + at, count - 1)]} * length;
    T products[4];
    one_with_four(query, four, length, products);
    TMFG_EACH_OF_FOUR if (index + at < count) out[index + at] = products[at];
  }
}

template <class T>
void four_rough_dots(const T* const* queries, const T* rows, int length, const int* chosen,
                     int count, T* out) {
  prefetch_rows(rows, length, chosen, count);
  for (int index = 0; index < count; ++index) {
    one_with_four(rows + std::int64_t{chosen[index]} * length, queries, length, out + 4 * index);
  }
}

#undef TMFG_EACH_OF_FOUR

}  // namespace
}  // namespace tmfg
