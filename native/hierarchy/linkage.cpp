// Both criteria are reducible: two clusters that are each other's nearest can be joined at once,
// in any order, and the dendrogram is the greedy one.
#include "hierarchy/linkage.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <tuple>

#include "hierarchy/separators.hpp"
#include "simd/dispatch.hpp"

namespace tmfg {
namespace {

// From the largest distance across two clusters or, for Ward, the total.
template <class T>
T cost_of(Linkage linkage, const Cluster& a, const Cluster& b, double across) {
  if (linkage == Linkage::kComplete) return static_cast<T>(across);
  return static_cast<T>((across - b.size * a.spread - a.size * b.spread) / (a.size + b.size));
}

// The nearest-neighbour chain, on a square table whose rows are padded to 16 entries. It makes no
// merge above `ceiling`. A union takes the lower place, and each cluster's last place is returned.
template <class T>
std::vector<int> link_table(T* table, std::size_t stride, std::span<Cluster> clusters,
                            Linkage linkage, T ceiling, MergeLog& log, Run& run) {
  constexpr T kInfinity = std::numeric_limits<T>::infinity();
  const int count = static_cast<int>(clusters.size());
  std::vector<T> unless_live(stride, kInfinity), sizes(count);
  std::vector<int> live(count), chain;
  std::iota(live.begin(), live.end(), 0);
  std::vector<int> into = live;
  for (int at = 0; at < count; ++at) {
    unless_live[at] = 0;
    sizes[at] = static_cast<T>(clusters[at].size);
    table[at * stride + at] = kInfinity;
    std::fill(table + at * stride + count, table + (at + 1) * stride, kInfinity);
  }
  while (live.size() > 1) {
    if (chain.empty()) chain.push_back(live.front());
    const T* tip = table + chain.back() * stride;
    const int nearest =
        kernels<T>().first_smallest(tip, unless_live.data(), static_cast<int>(stride));
    if (!std::isfinite(tip[nearest] + unless_live[nearest])) {
      throw std::invalid_argument("a distance is not finite");
    }
    if (chain.size() < 2 && tip[nearest] > ceiling) {
      unless_live[chain.back()] = kInfinity;
      live.erase(std::lower_bound(live.begin(), live.end(), chain.back()));
      chain.clear();
      continue;
    }
    if (chain.size() < 2 || tip[nearest] < tip[chain[chain.size() - 2]]) {
      chain.push_back(nearest);
      continue;
    }
    const auto [a, b] = std::minmax({chain.back(), chain[chain.size() - 2]});
    chain.resize(chain.size() - 2);
    T *kept = table + a * stride, *gone = table + b * stride;
    const T cost = kept[b], size_a = sizes[a], size_b = sizes[b];
    if (linkage == Linkage::kComplete) {
      for (int at = 0; at < count; ++at) kept[at] = std::max(kept[at], gone[at]);
    } else {
      for (int at = 0; at < count; ++at) {
        const T size = sizes[at];
        const T update = ((size_a + size) * kept[at] + (size_b + size) * gone[at] - size * cost) /
                         (size_a + size_b + size);
        // Rounding must not undercut both parts, or the chain could meet itself.
        kept[at] = std::max(update, std::min(kept[at], gone[at]));
      }
    }
    clusters[a] = log.join(clusters[a], clusters[b], cost);
    sizes[a] += size_b;
    into[b] = a;
    unless_live[b] = kInfinity;
    live.erase(std::lower_bound(live.begin(), live.end(), b));
    for (const int other : live) table[other * stride + a] = kept[other];
    if (live.size() % 256 == 0) run.advance(0);
  }
  for (int& place : into) place = into[place];
  return into;
}

void number_by_last_step(Region& region, std::vector<Cluster>& clusters, int count) {
  std::vector<int> number_of(clusters.size(), -1);
  std::vector<Cluster> numbered(count);
  for (auto cluster = region.cluster_at.rbegin(); cluster != region.cluster_at.rend(); ++cluster) {
    if (*cluster < 0) continue;
    if (number_of[*cluster] < 0) numbered[number_of[*cluster] = --count] = clusters[*cluster];
    *cluster = number_of[*cluster];
  }
  clusters = std::move(numbered);
}

// Returns how many pairs it joined.
template <class T>
int join_mutual_nearest(Region& region, std::vector<Cluster>& clusters, Matrix<const T> stored,
                        Linkage linkage, MergeLog& log, Run& run) {
  using Neighbour = std::pair<T, int>;
  const int count = static_cast<int>(clusters.size());
  std::vector<std::vector<Neighbour>> found(
      run.threads(), std::vector<Neighbour>(count, {std::numeric_limits<T>::infinity(), 0}));
  each_cluster_row(region, count, stored, linkage == Linkage::kWard, run,
                   [&](int a, const double* row, int thread) {
                     Neighbour* nearest = found[thread].data();
                     Neighbour own = nearest[a];
                     for (int b = 0; b < a; ++b) {
                       const T cost = cost_of<T>(linkage, clusters[a], clusters[b], row[b]);
                       if (cost <= own.first) own = std::min(own, {cost, b});
                       if (cost <= nearest[b].first) nearest[b] = std::min(nearest[b], {cost, a});
                     }
                     nearest[a] = own;
                   });
  std::vector<Neighbour>& nearest = found[0];
  for (const auto& part : found) {
    for (int a = 0; a < count; ++a) nearest[a] = std::min(nearest[a], part[a]);
  }
  std::vector<int> into(count);
  int joined = 0;
  for (int a = 0; a < count; ++a) {
    const auto [cost, b] = nearest[a];
    into[a] = b < a && nearest[b].second == a ? b : a;
    clusters[a].least_next_cost = cost;
    if (into[a] == a) continue;
    clusters[b] = log.join(clusters[b], clusters[a], cost);
    clusters[b].least_next_cost = cost;
    ++joined;
  }
  for (int& cluster : region.cluster_at) cluster = cluster < 0 ? cluster : into[cluster];
  number_by_last_step(region, clusters, count - joined);
  return joined;
}

template <class T>
std::vector<int> link_in_table(Region& region, std::vector<Cluster>& clusters,
                               Matrix<const T> stored, Linkage linkage, T ceiling, MergeLog& log,
                               Run& run) {
  const int count = static_cast<int>(clusters.size());
  // An odd number of cache lines, so that a column does not fall in one cache set.
  const std::size_t stride = (divide_up(count, 16) | 1) * 16;
  Buffer<T> table(count * stride);
  each_cluster_row(region, count, stored, linkage == Linkage::kWard, run,
                   [&](int a, const double* row, int) {
                     T* costs = &table[a * stride];
                     for (int b = 0; b < a; ++b) {
                       costs[b] = cost_of<T>(linkage, clusters[a], clusters[b], row[b]);
                     }
                   });
  constexpr int kBand = 64;
  run.for_each(divide_up(count, kBand), [&](std::int64_t band, int) {
    const int top = static_cast<int>(band * kBand), end = std::min(count, top + kBand);
    for (int a = top; a < end; ++a) {
      for (int b = top; b < a; ++b) table[b * stride + a] = table[a * stride + b];
    }
    if (end == count) return;
    kernels<T>().transpose(&table[end * stride + top], static_cast<int>(stride), count - end, kBand,
                           &table[top * stride + end], stride);
  });
  return link_table(table.data(), stride, std::span(clusters), linkage, ceiling, log, run);
}

// Makes a table of the clusters whose nearest are cheapest. No other can take part in a merge that
// costs less than its own nearest did, so the table settles all merges up to there. Returns how
// many.
template <class T>
int join_cheapest(Region& region, std::vector<Cluster>& clusters, Linkage linkage, int table_limit,
                  MergeLog& log, Run& run) {
  if (std::ssize(clusters) <= table_limit) return 0;
  std::vector<int> chosen(clusters.size()), place_of(clusters.size(), -1);
  std::iota(chosen.begin(), chosen.end(), 0);
  std::ranges::stable_sort(chosen, {},
                           [&](int cluster) { return clusters[cluster].least_next_cost; });
  const T ceiling = static_cast<T>(clusters[chosen[table_limit]].least_next_cost);
  chosen.resize(table_limit);
  std::ranges::sort(chosen);
  std::vector<Cluster> some;
  for (const int cluster : chosen) {
    place_of[cluster] = static_cast<int>(some.size());
    some.push_back(clusters[cluster]);
  }
  const std::vector<int> all_at = region.cluster_at;
  for (int& cluster : region.cluster_at) cluster = cluster < 0 ? cluster : place_of[cluster];
  const int first_merge = log.next();
  const std::vector<int> into = link_in_table<T>(region, some, {}, linkage, ceiling, log, run);
  for (std::size_t step = 0; step < all_at.size(); ++step) {
    int& cluster = region.cluster_at[step];
    cluster = cluster < 0 ? all_at[step] : chosen[into[cluster]];
  }
  for (int at = 0; at < table_limit; ++at) clusters[chosen[at]] = some[at];
  const int joined = log.next() - first_merge;
  number_by_last_step(region, clusters, static_cast<int>(clusters.size()) - joined);
  return joined;
}

// The chain of link_table, with the same ties, for complete linkage.
template <class T>
Cluster link_by_separators(const Region& region, std::vector<Cluster>& clusters, MergeLog& log,
                           Run& run) {
  constexpr int kPrevious = -1;
  const int count = static_cast<int>(clusters.size());
  SeparatedClusters separated(region, count, run);
  const auto work_per_merge =
      std::ssize(region.plan.steps) * std::ssize(region.plan.steps) / 2 / count;
  std::vector<std::pair<T, int>> chain;  // Each cluster, with its cost to the one before.
  for (int live = count; live > 1;) {
    if (chain.empty()) chain.emplace_back(std::numeric_limits<T>::infinity(), 0);
    const auto [cost, tip] = chain.back();
    const auto nearest = separated.nearest<T>(tip, {cost, kPrevious});
    if (nearest.second != kPrevious) {
      chain.push_back(nearest);
      continue;
    }
    if (chain.size() < 2) throw std::invalid_argument("a distance is not finite");
    const auto [a, b] = std::minmax({tip, chain[chain.size() - 2].second});
    chain.resize(chain.size() - 2);
    separated.merge(a, b);
    clusters[a] = log.join(clusters[a], clusters[b], cost);
    if (--live % 64 == 0) run.advance(64 * work_per_merge);
  }
  return clusters.front();
}

}  // namespace

template <class T>
Cluster link_few(std::span<const int> vertices, const Distances<T>& distances, Linkage linkage,
                 MergeLog& log) {
  int count = static_cast<int>(vertices.size());
  Cluster clusters[4] = {};
  double across[4][4] = {};
  for (int a = 0; a < count; ++a) {
    clusters[a] = {distances.tree.vertex_of[vertices[a]]};
    for (int b = 0; b < a; ++b)
      across[a][b] = across[b][a] = distances.between(vertices[a], vertices[b]);
  }
  for (unsigned live = (1u << count) - 1; count > 1; --count) {
    std::tuple<T, int, int> best{0, -1, -1};
    for (int b = 1; b < 4; ++b) {
      for (int a = 0; a < b; ++a) {
        if (!(live >> a & live >> b & 1)) continue;
        const T cost = cost_of<T>(linkage, clusters[a], clusters[b], across[a][b]);
        if (std::get<1>(best) < 0 || cost < std::get<0>(best)) best = {cost, a, b};
      }
    }
    const auto [cost, a, b] = best;
    clusters[a] = log.join(clusters[a], clusters[b], cost);
    live &= ~(1u << b);
    for (int other = 0; other < 4; ++other) {
      const double x = across[a][other], y = across[b][other];
      across[a][other] = across[other][a] = linkage == Linkage::kWard ? x + y : std::max(x, y);
    }
  }
  return clusters[0];
}

template <class T>
Cluster link_region(Region& region, std::vector<Cluster> clusters, Matrix<const T> stored,
                    Linkage linkage, int table_limit, MergeLog& log, Run& run) {
  for (Cluster& cluster : clusters) cluster.cost = 0;
  number_by_last_step(region, clusters, static_cast<int>(clusters.size()));
  const bool large = std::ssize(clusters) > table_limit ||
                     separators_beat_sweeps(std::ssize(region.plan.steps), run.threads());
  if (linkage == Linkage::kComplete && !stored.data && large) {
    return link_by_separators<T>(region, clusters, log, run);
  }
  while (std::ssize(clusters) > table_limit) {
    const int joined = join_mutual_nearest(region, clusters, stored, linkage, log, run);
    if (joined * 100 >= std::ssize(clusters)) continue;
    // Where few pairs are mutual and little else joins, only the whole table can finish.
    if (stored.data ||
        join_cheapest<T>(region, clusters, linkage, table_limit, log, run) * 16 < table_limit)
      break;
  }
  link_in_table(region, clusters, stored, linkage, std::numeric_limits<T>::infinity(), log, run);
  return clusters.front();
}

template Cluster link_few(std::span<const int>, const Distances<float>&, Linkage, MergeLog&);
template Cluster link_few(std::span<const int>, const Distances<double>&, Linkage, MergeLog&);
template Cluster link_region(Region&, std::vector<Cluster>, Matrix<const float>, Linkage, int,
                             MergeLog&, Run&);
template Cluster link_region(Region&, std::vector<Cluster>, Matrix<const double>, Linkage, int,
                             MergeLog&, Run&);

}  // namespace tmfg
