// Agglomerative clustering on graph distances, by complete linkage or Ward's criterion.
#pragma once

#include <span>
#include <vector>

#include "hierarchy/cluster_rows.hpp"

namespace tmfg {

enum class Linkage { kComplete, kWard };

struct Cluster {
  int node;  // A vertex in input order, or n + the index of the merge that made it.
  int size = 1;
  double spread = 0;  // For Ward: the sum of the distances between its pairs, over its size.
  double cost = 0;    // Of the merge that made it.
  double least_next_cost = 0;  // As of the last pass that looked for its nearest.
};

// `cost` is the largest distance across, or the rise in spread. It is never below the cost of a
// merge that was made beneath it at the same level.
struct Merge {
  int left, right;
  double cost;
};

// Writes merges one after another, from a given index.
class MergeLog {
 public:
  MergeLog(std::span<Merge> merges, int next) : merges_(merges), next_(next) {}

  Cluster join(const Cluster& a, const Cluster& b, double cost) {
    const double monotone = std::max({cost, a.cost, b.cost});
    merges_[next_] = {a.node, b.node, monotone};
    return {static_cast<int>(merges_.size()) + 1 + next_++, a.size + b.size,
            a.spread + b.spread + cost, monotone};
  }
  int next() const { return next_; }

 private:
  std::span<Merge> merges_;
  int next_;
};

// For complete linkage in a region of so many steps. Both give the same merges.
inline bool separators_beat_sweeps(std::int64_t steps, int threads) {
  constexpr int kSweptStepsPerThread = 2000, kMostSweepingThreads = 8;
  return steps > kSweptStepsPerThread * std::min(threads, kMostSweepingThreads);
}

// Joins up to four vertices of one bubble.
template <class T>
Cluster link_few(std::span<const int> vertices, const Distances<T>& distances, Linkage linkage,
                 MergeLog& log);

// Joins the clusters of a region. A table of their distances is made only once there are at most
// `table_limit` of them. Until then, each pass over the region joins mutual nearest neighbours.
// Complete linkage on distances that are not stored needs neither table nor passes.
template <class T>
Cluster link_region(Region& region, std::vector<Cluster> clusters, Matrix<const T> stored,
                    Linkage linkage, int table_limit, MergeLog& log, Run& run);

}  // namespace tmfg
