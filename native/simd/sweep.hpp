// Shortest paths from one source per lane: three adds and two mins for each vertex.
#pragma once

#include "simd/vector.hpp"

namespace tmfg {
namespace {

constexpr int kSweepVectors = kSweepLanes / kLanes<double>;
using SweepRow = Vec<double>[kSweepVectors];

#define TMFG_EACH_PART                                                        \
  _Pragma("GCC unroll 16") for (int part = 0, lane = 0; part < kSweepVectors; \
                                ++part, lane += kLanes<double>)

TMFG_INLINE double* row_of(double* rows, std::int64_t row) { return rows + row * kSweepLanes; }

void sweep_up(const SweepStep* steps, SweepSeeds seeds, int seed_count, const int* seed_of) {
  for (int seed = seed_count - 1; seed > 0; --seed) {
    const SweepStep& step = steps[seeds.positions[seed]];
    const double* child = row_of(seeds.lanes, seed);
    for (int which = 0; which < 3; ++which) {
      double* parent = row_of(seeds.lanes, seed_of[step.position_of_parent[which]]);
      const Vec<double> length = splat(step.length[which]);
      TMFG_EACH_PART store(parent + lane,
                           smaller(load(parent + lane), load(child + lane) + length));
    }
  }
}

TMFG_INLINE void sweep_down(const SweepStep& step, int position, SweepSeeds& seeds, double* slots,
                            SweepRow& distances) {
  const double *a = row_of(slots, step.from[0]), *b = row_of(slots, step.from[1]),
               *c = row_of(slots, step.from[2]);
  double* to = row_of(slots, step.to);
  const Vec<double> to_a = splat(step.length[0]), to_b = splat(step.length[1]),
                    to_c = splat(step.length[2]);
  TMFG_EACH_PART {
    distances[part] =
        smaller(smaller(load(a + lane) + to_a, load(b + lane) + to_b), load(c + lane) + to_c);
  }
  if (position == *seeds.positions) [[unlikely]] {
    TMFG_EACH_PART distances[part] = smaller(distances[part], load(seeds.lanes + lane));
    ++seeds.positions;
    seeds.lanes += kSweepLanes;
  }
  TMFG_EACH_PART store(to + lane, distances[part]);
}

template <class T>
void sweep_to(const SweepStep* steps, int count, SweepSeeds seeds, double* slots,
              const int* vertex_of, T* out) {
  for (int position = 0; position < count; ++position) {
    SweepRow distances;
    sweep_down(steps[position], position, seeds, slots, distances);
    T* row = out + std::int64_t{vertex_of[position]} * kSweepLanes;
    TMFG_EACH_PART store_doubles(row + lane, distances[part]);
  }
}

template <bool Sum, class V>
TMFG_INLINE V fold_two(V a, V b) {
  if constexpr (Sum) return a + b;
  return larger(a, b);
}

template <bool Sum>
void fold_clusters(const SweepStep* steps, SweepSeeds seeds, double* slots, const SweepFold fold) {
  int position = 0;
  for (int cluster = 0; cluster < fold.clusters; ++cluster) {
    double* total = nullptr;
    for (const int end = fold.cluster_ends[cluster]; position < end; ++position) {
      SweepRow distances;
      sweep_down(steps[position], position, seeds, slots, distances);
      total = row_of(fold.totals, steps[position].total);
      TMFG_EACH_PART store(total + lane, fold_two<Sum>(load(total + lane), distances[part]));
    }
    // The last step closed this cluster, which frees its slot for another.
    for (int source = 0, lane = 0; source < fold.source_clusters; ++source) {
      double& cell = fold.rows[source * fold.stride + cluster];
      double even = cell, odd = 0;
      const int end = fold.lane_ends[source];
      for (; lane + 1 < end; lane += 2) {
        even = fold_two<Sum>(even, total[lane]);
        odd = fold_two<Sum>(odd, total[lane + 1]);
      }
      if (lane < end) odd = fold_two<Sum>(odd, total[lane++]);
      cell = fold_two<Sum>(even, odd);
    }
    TMFG_EACH_PART store(total + lane, Vec<double>{});
  }
}

#undef TMFG_EACH_PART

void sweep_fold(const SweepStep* steps, SweepSeeds seeds, double* slots, const SweepFold& fold) {
  (fold.sum ? fold_clusters<true> : fold_clusters<false>)(steps, seeds, slots, fold);
}

}  // namespace
}  // namespace tmfg
