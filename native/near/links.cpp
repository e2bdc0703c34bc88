#include "near/links.hpp"

#include <numeric>

#include "near/listings.hpp"
#include "support/disjoint_sets.hpp"

namespace tmfg {
namespace {

constexpr int kSampledOneIn = 32, kRanksPerTask = 1024;

// The lists of a sample, with the ranks that its members have among all series.
struct Level {
  std::vector<int> members, lists;
};

// The first of each component, and evenly spaced others.
std::vector<int> sample_of(std::span<const int> members, DisjointSets& components, int n) {
  std::vector<bool> sampled(n);
  std::vector<int> sample;
  for (std::size_t at = 0; at < members.size(); ++at) {
    const int root = components.find(members[at]);
    if (!sampled[root] || at % kSampledOneIn == 0) sample.push_back(members[at]);
    sampled[root] = true;
  }
  return sample;
}

// Of the ranks in [first, end), which are numbered from `first` until they are returned.
template <class T>
std::vector<Level> bridging_levels(const NearLists<T>& lists, int first, int end,
                                   std::int64_t& products, Run& run) {
  const Matrix<const T> unit{lists.unit()[first], end - first, lists.length};
  DisjointSets components(unit.rows);
  for (int rank = first; rank < end; ++rank) {
    for (const int other : lists.nearest(rank)) {
      if (other >= first && other < end) components.join(rank - first, other - first);
    }
    if (rank % 65536 == 0) run.advance(0);
  }
  std::vector<Level> levels;
  std::vector<int> members(unit.rows);
  std::iota(members.begin(), members.end(), 0);
  const auto is_apart = [&](int rank) { return components.find(rank) != components.find(0); };
  // Groups that only an outlier connects need bridges too, so this goes on to the smallest sample.
  while (std::ssize(members) > kSampledOneIn * lists.size ||
         std::ranges::any_of(members, is_apart)) {
    const Columns<T> columns(unit, sample_of(members, components, unit.rows), run);
    const NearLists<T> sparser(unit, columns, lists.size, run);
    products += sparser.products;
    members = columns.nearby_order;
    Level& level = levels.emplace_back(Level{members, {}});
    for (int rank = 0; rank < sparser.count; ++rank) {
      for (const int other : sparser.nearest(rank)) {
        level.lists.push_back(first + members[other]);
        components.join(members[rank], members[other]);
      }
      level.members[rank] += first;
    }
  }
  return levels;
}

template <class T>
void sort_by_similarity(Matrix<const T> unit, Links& links, Run& run) {
  run.for_each(divide_up(unit.rows, kRanksPerTask), [&](std::int64_t task, int) {
    std::vector<T> products;
    std::vector<std::pair<T, int>> keyed;
    const int first = static_cast<int>(task * kRanksPerTask);
    for (int rank = first; rank < std::min(unit.rows, first + kRanksPerTask); ++rank) {
      const std::span<int> targets = links.of(rank);
      const int count = static_cast<int>(targets.size());
      products.resize(count);
      kernels<T>().rough_dots(unit[rank], unit.data, unit.columns, targets.data(), count,
                              products.data());
      keyed.resize(count);
      for (int at = 0; at < count; ++at) keyed[at] = {-products[at], targets[at]};
      std::sort(keyed.begin(), keyed.end());
      keyed.erase(std::unique(keyed.begin(), keyed.end()), keyed.end());
      std::ranges::transform(keyed, targets.begin(), &std::pair<T, int>::second);
      links.end[rank] = links.begin[rank] + std::ssize(keyed);
    }
    run.advance(0);
  });
}

}  // namespace

template <class T>
Links link_neighbours(const NearLists<T>& lists, std::span<const int> cell_starts, Run& run) {
  const std::size_t cells = cell_starts.size() - 1;
  std::vector<std::vector<Level>> levels(cells);
  std::vector<std::int64_t> products(cells);
  run.for_each(cells, [&](std::int64_t cell, int) {
    Run aside;
    levels[cell] = bridging_levels(lists, cell_starts[cell], cell_starts[cell + 1], products[cell],
                                   cells > 1 ? aside : run);
    run.advance(0);
  });
  const Listings listings(lists.all(), run);
  // Every link but those on the lists themselves.
  const auto each_added_link = [&](auto&& visit) {
    listings.visit([&](int listed, int rank) {
      if (!holds(lists.nearest(listed), rank)) visit(listed, rank);
    });
    run.for_each(cells, [&](std::int64_t cell, int) {
      for (const auto& [members, others] : levels[cell]) {
        const std::size_t size = others.size() / members.size();
        for (std::size_t at = 0; at < others.size(); ++at) {
          visit(members[at / size], others[at]), visit(others[at], members[at / size]);
        }
      }
    });
  };
  const int rows = lists.count + lists.spare_rows;
  Links links{Buffer<std::int64_t>(rows),
              Buffer<std::int64_t>(rows),
              {},
              std::accumulate(products.begin(), products.end(), std::int64_t{0})};
  run.for_each_of_many(lists.count, [&](int rank) { links.begin[rank] = lists.size; });
  each_added_link([&](int from, int) { ++links.begin[from]; });
  std::int64_t total = 0;
  for (int rank = 0; rank < lists.count; ++rank) total += std::exchange(links.begin[rank], total);
  for (int spare = lists.count; spare < rows; ++spare) links.begin[spare] = links.end[spare] = 0;
  links.targets = Buffer<int>(total + 1);
  run.for_each_of_many(lists.count, [&](int rank) {
    std::ranges::copy(lists.nearest(rank), &links.targets[links.begin[rank]]);
    links.end[rank] = links.begin[rank] + lists.size;
  });
  each_added_link([&](int from, int to) { links.targets[links.end[from]++] = to; });
  sort_by_similarity(lists.unit(), links, run);
  return links;
}

template Links link_neighbours(const NearLists<float>&, std::span<const int>, Run&);
template Links link_neighbours(const NearLists<double>&, std::span<const int>, Run&);

}  // namespace tmfg
