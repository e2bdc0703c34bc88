#include "hierarchy/cluster_rows.hpp"

#include <numeric>
#include <optional>

#include "simd/dispatch.hpp"

namespace tmfg {
namespace {

// The steps of each cluster, ascending.
struct Members {
  Members(const std::vector<int>& cluster_at, int clusters) : begin(clusters + 1), ends(clusters) {
    for (const int cluster : cluster_at) {
      if (cluster >= 0) ++begin[cluster];
    }
    std::partial_sum(begin.begin(), begin.end(), begin.begin());
    steps.resize(begin.back());
    for (int step = static_cast<int>(cluster_at.size()) - 1; step >= 0; --step) {
      const int cluster = cluster_at[step];
      if (cluster < 0) continue;
      steps[--begin[cluster]] = step;
      ends[cluster] = std::max(ends[cluster], step + 1);
    }
  }

  std::vector<int> begin, steps, ends;
};

// Gives each cluster a slot for its running total, from its first step to its last.
int assign_totals(Region& region, const Members& members) {
  Slots slots;
  const int discarded = slots.take();
  std::vector<int> slot_of(members.ends.size(), -1);
  for (int step = 0; step < std::ssize(region.cluster_at); ++step) {
    const int cluster = region.cluster_at[step];
    if (cluster >= 0 && slot_of[cluster] < 0) slot_of[cluster] = slots.take();
    region.plan.steps[step].total = cluster >= 0 ? slot_of[cluster] : discarded;
    if (cluster >= 0 && members.ends[cluster] == step + 1) slots.give_back(slot_of[cluster]);
  }
  return slots.count();
}

// Runs of whole clusters that fill their lanes well. One thread does each, so that sums are
// added in the same order on any number of threads. Cluster 0 has no row.
std::vector<int> runs_of_clusters(const Members& members) {
  const int clusters = static_cast<int>(members.ends.size());
  std::vector<int> starts = {1};
  for (int end = 2; end <= clusters; ++end) {
    const int count = members.begin[end] - members.begin[starts.back()];
    const auto idle = divide_up(count, kSweepLanes) * kSweepLanes - count;
    if (end == clusters || idle * 16 <= count) starts.push_back(end);
  }
  return starts;
}

class RowSweeper {
 public:
  RowSweeper(const Region& region, const Members& members, int total_slots, bool sum)
      : region_(region),
        members_(members),
        sum_(sum),
        sweeper_(region.plan),
        total_size_(std::size_t{kSweepLanes} * total_slots),
        totals_(total_size_) {}

  // The rows of clusters [first, last), each `last` long.
  const double* rows(int first, int last, Run& run) {
    rows_.assign(std::size_t(last - first) * last, 0);
    for (int at = members_.begin[first]; at < members_.begin[last]; at += kSweepLanes) {
      const int lanes = std::min(kSweepLanes, members_.begin[last] - at);
      const auto sources = std::span(members_.steps).subspan(at, lanes);
      const int low = region_.cluster_at[sources.front()],
                high = region_.cluster_at[sources.back()];
      int lane_ends[kSweepLanes];
      for (int cluster = low; cluster <= high; ++cluster) {
        lane_ends[cluster - low] = std::min(lanes, members_.begin[cluster + 1] - at);
      }
      std::fill_n(totals_.data(), total_size_, 0);
      instruction_set().common.sweep_fold(
          region_.plan.steps.data(), sweeper_.seed(sources), sweeper_.slots(),
          {members_.ends.data(), high, totals_.data(), lane_ends, high - low + 1,
           &rows_[std::size_t(low - first) * last], last, sum_});
      if (members_.ends[high] > kQuietSteps) run.advance(std::int64_t{lanes} * members_.ends[high]);
    }
    return rows_.data();
  }

 private:
  static constexpr int kQuietSteps = 1024;

  const Region& region_;
  const Members& members_;
  bool sum_;
  Sweeper sweeper_;
  std::size_t total_size_;
  Buffer<double> totals_;
  std::vector<double> rows_;
};

template <class T>
void each_stored_row(const Region& region, const Members& members, Matrix<const T> stored, bool sum,
                     Run& run, const RowVisitor& visit) {
  const int n = stored.rows;
  std::vector<int> vertices;
  for (const int step : members.steps) vertices.push_back(region.vertex_at[step]);
  const auto fold = [sum](double a, double b) { return sum ? a + b : std::max(a, b); };
  run.for_each(members.ends.size(), [&](std::int64_t cluster, int thread) {
    const int targets = members.begin[cluster];
    // Where most cache lines of a row are wanted, whole rows are faster than their entries.
    const bool whole_rows = targets > n / 8;
    std::vector<double> totals(whole_rows ? n : targets), row(cluster);
    for (int at = targets; at < members.begin[cluster + 1]; ++at) {
      const T* distances = stored[vertices[at]];
      if (whole_rows) {
        for (int to = 0; to < n; ++to) totals[to] = fold(totals[to], distances[to]);
      } else {
        for (int to = 0; to < targets; ++to) totals[to] = fold(totals[to], distances[vertices[to]]);
      }
      if (whole_rows) run.advance(targets);
    }
    for (int other = 0; other < cluster; ++other) {
      for (int to = members.begin[other]; to < members.begin[other + 1]; ++to) {
        row[other] = fold(row[other], totals[whole_rows ? vertices[to] : to]);
      }
    }
    visit(static_cast<int>(cluster), row.data(), thread);
  });
}

}  // namespace

template <class T>
void each_cluster_row(Region& region, int clusters, Matrix<const T> stored, bool sum, Run& run,
                      const RowVisitor& visit) {
  const Members members(region.cluster_at, clusters);
  if (stored.data) return each_stored_row(region, members, stored, sum, run, visit);
  const int total_slots = assign_totals(region, members);
  const std::vector<int> starts = runs_of_clusters(members);
  std::vector<std::optional<RowSweeper>> sweepers(run.threads());
  run.for_each(starts.size() - 1, [&](std::int64_t index, int thread) {
    // The last runs are the longest, so they start first.
    const int last = starts[starts.size() - 1 - index], first = starts[starts.size() - 2 - index];
    if (!sweepers[thread]) sweepers[thread].emplace(region, members, total_slots, sum);
    const double* rows = sweepers[thread]->rows(first, last, run);
    for (int cluster = first; cluster < last; ++cluster, rows += last) visit(cluster, rows, thread);
  });
}

template void each_cluster_row(Region&, int, Matrix<const float>, bool, Run&, const RowVisitor&);
template void each_cluster_row(Region&, int, Matrix<const double>, bool, Run&, const RowVisitor&);

}  // namespace tmfg
