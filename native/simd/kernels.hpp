// The hot loops, as plain functions. target.cpp compiles them once per instruction set.
//
// They use raw pointers and no library templates: the linker keeps one copy of a template, and
// might keep the one that needs AVX-512.
#pragma once

#include <cstdint>

namespace tmfg {

// Products are computed for this many rows at a time.
inline constexpr int kProductRows = 6;
// A dot product is a sum of chains of this many fused multiply-adds, wherever it is computed.
inline constexpr int kProductChain = 128;
// The exact search tracks its best vertex per block of this many.
inline constexpr int kBlock = 256;
// A sweep serves this many sources at once.
inline constexpr int kSweepLanes = 32;
// A sorting network sorts this many series at once, laid out as [slot][series].
inline constexpr int kSortLanes = 16;
// A word has this many bits. Words too are spelt for kSortLanes series at once.
inline constexpr int kWordBits = 8;

// How a window becomes a word. Bit b is set if the window's product with filter b is above
// thresholds[b] times the root of (floor + contrast * the window's variance).
struct Spelling {
  int width, dilation, step;  // A window starts at every step-th time point.
  float floor, contrast;
  const float* filters;  // [tap][bit]
  const float* thresholds;
};

template <class T>
struct RowScan {
  double sum, sum_above;
  T largest_size;
  std::uint32_t asymmetry;  // Adds up to 0 over the rows of a symmetric matrix.
};

// Per vertex, for the exact search. Padded to whole blocks.
template <class T>
struct Waiting {
  double* gain;  // Best gain; an upper bound once `face` is used up. -inf if inserted.
  std::int64_t* face;
  T* nearest;          // Largest similarity to an inserted vertex.
  T* need;             // A new vertex less similar than this changes nothing. +inf if inserted.
  double* block_gain;  // Per block: the largest gain,
  int* block_vertex;   // and the first vertex that has it.
};

// Vertex v has gone into face (a, b, c), which makes (a, b, v), (a, c, v) and (b, c, v).
template <class T>
struct Insertion {
  const T *a, *b, *c, *v;
  int first_face;
};

template <class T>
struct Hit {
  int row, column;
  T value;
};

template <class T>
struct Kernels {
  // Series are packed in panels of this many: [panel][time][series].
  int panel_width;

  // out[r][c] = (add ? out[r][c] : 0) + the products over `length` <= kProductChain time points.
  void (*products)(const T* const* rows, const T* panel, int length, bool add, T* out, int stride);
  // best = max(best, values), or of their sizes.
  void (*keep_larger)(const T* values, int count, bool absolute, T* best);
  // The same, once each value is multiplied by `scale` and by its own entry in `scales`.
  void (*keep_larger_scaled)(const T* values, T scale, const T* scales, int count, bool absolute,
                             T* best);
  bool (*any_size_above)(const T* values, int count, T limit);
  void (*transpose)(const T* in, int in_stride, int rows, int columns, T* out, std::int64_t stride);
  // The dot product, rounded as `products` rounds it.
  T (*dot)(const T* a, const T* b, int length);
  // The same for three series with one, in little more time.
  void (*three_dots)(const T* const* three, const T* one, int length, T* out);
  // Rounded alike on every instruction set.
  double (*squared_distance)(const double* a, const T* b, int length);
  // Dot products of `query` with chosen rows, rounded in any order.
  void (*rough_dots)(const T* query, const T* rows, int length, const int* chosen, int count,
                     T* out);
  // The same for four queries at once: out[index][query].
  void (*four_rough_dots)(const T* const* queries, const T* rows, int length, const int* chosen,
                          int count, T* out);
  // The products of one series with a panel, rounded as `products` and refine_near_one round them.
  void (*refined_products)(const T* series, const T* panel, int length, T near_one, T* out);
  // Lists the products, or their sizes, that are above their row's floor once the column's penalty
  // is added.
  int (*products_above)(const T* const* rows, const T* floors, const T* panels, int panel_count,
                        int length, const T* penalty, bool absolute, Hit<T>* hits);
  // For each of up to 64 panels of sketches, a bit in reached[r] if the bound on a product with row
  // r is above its floor. A sketch has `axes` coordinates, and then the length of what is left.
  void (*panels_in_reach)(const T* const* rows, const T* floors, const T* panels, int panel_count,
                          int axes, const T* penalty, bool absolute, std::uint64_t* reached);
  // Adds to sums[r] the products of row r that are above `floor` >= 0.
  void (*sum_products_above)(const T* const* rows, T floor, const T* panels, int panel_count,
                             int length, double* sums);
  // The same for the sizes of the products, or their squares. `totals` gets those below it too.
  void (*sum_sizes_above)(const T* const* rows, T floor, const T* panels, int panel_count,
                          int length, bool squared, double* sums, double* totals);

  // `keys` holds a random word for each 32 bits of a row, padded to 64 bytes.
  RowScan<T> (*scan_row)(const T* row, int n, T floor, const std::uint32_t* keys,
                         std::uint32_t row_key);
  // The same on every instruction set.
  double (*sum_above)(const T* row, int n, T floor);

  // Tries the three new faces for the waiting vertices in [begin, end), which starts a block.
  void (*update_gains)(const Insertion<T>& insertion, const Waiting<T>& waiting, int begin, int end,
                       int* scratch);
  // Recomputes a block's largest gain.
  void (*rank_block)(const Waiting<T>& waiting, int block);
  // Lists the columns in [begin, end) with row + penalty >= floor.
  int (*columns_from)(const T* row, const T* penalty, T floor, int begin, int end, int* out);
  // The first index of the smallest values + penalty. `count` is a multiple of 16.
  int (*first_smallest)(const T* values, const T* penalty, int count);
  int (*first_largest)(const T* values, const T* penalty, int count);

  // These two take finite values, padded with -inf to a multiple of 16. The largest has place 0.
  T (*nth_largest)(const T* values, int count, int place);
  // For each value, how many are at least as large.
  void (*count_at_least)(const T* values, int count, int* out);
  // Lists the rows whose product with some series in a tile could reach their floor. A floor above
  // 1, which pads them to a multiple of 16, or a product below -2 rules a row out.
  int (*rows_in_reach)(const T* to_centre, const T* floors, int count, T cosine, T sine, T error,
                       int* out);
};

// One vertex of a sweep. Distances live in slots, which are reused so that they stay in cache.
struct SweepStep {
  double length[3];
  int from[3], to;
  int total;  // The slot of its cluster's running total.
  int position_of_parent[3];
};

// The distances that a sweep starts from: a row of lanes for each of some ascending positions.
struct SweepSeeds {
  const int* positions;  // Ends with one that is past every step.
  double* lanes;
};

// Where a sweep folds its distances, by cluster of sources and cluster of targets.
struct SweepFold {
  const int* cluster_ends;  // The step after each target cluster's last.
  int clusters;
  double* totals;
  const int* lane_ends;  // The lane after each source cluster's last.
  int source_clusters;
  double* rows;  // [source cluster][target cluster]
  std::int64_t stride;
  bool sum;  // Otherwise the maximum.
};

struct CommonKernels {
  // Relaxes the seeds towards their parents. `seed_of` gives a position's row of lanes.
  void (*sweep_up)(const SweepStep* steps, SweepSeeds seeds, int seed_count, const int* seed_of);
  // out[vertex_of[step]][lane] = distance.
  void (*sweep_to_float)(const SweepStep* steps, int count, SweepSeeds seeds, double* slots,
                         const int* vertex_of, float* out);
  void (*sweep_to_double)(const SweepStep* steps, int count, SweepSeeds seeds, double* slots,
                          const int* vertex_of, double* out);
  void (*sweep_fold)(const SweepStep* steps, SweepSeeds seeds, double* slots,
                     const SweepFold& fold);
  // The first index from `at` whose vertex is waiting. There must be one.
  int (*next_waiting)(const int* vertices, int at, int n, const int* waiting);

  // How often a + b + c - baseline is above the threshold. It reads up to 15 values past `count`.
  int (*count_responses_above)(const float* a, const float* b, const float* c,
                               const float* baseline, int count, float threshold);
  // Merges each pair of sorted runs in every lane. `run` is a power of two.
  void (*merge_sorted_runs)(float* slots, std::int64_t count, std::int64_t run);
  // words[place][series] for the first `places` windows of a panel, laid out as [time][series].
  void (*spell_words)(const Spelling& spelling, const float* panel, int places, int* words);
};

struct InstructionSet {
  const char* name;
  Kernels<float> for_float;
  Kernels<double> for_double;
  CommonKernels common;
};

}  // namespace tmfg
