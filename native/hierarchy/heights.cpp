#include "hierarchy/heights.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>

namespace tmfg {
namespace {

// Merges are made in this order. The index puts a merge after those beneath it.
struct Ranked {
  double height, cost;
  int index;

  bool operator<(const Ranked& other) const {
    return std::tie(height, cost, index) < std::tie(other.height, other.cost, other.index);
  }
};

std::vector<Ranked> unranked(std::span<const Merge> merges) {
  std::vector<Ranked> ranked(merges.size());
  for (int index = 0; index < std::ssize(merges); ++index) {
    ranked[index] = {0, merges[index].cost, index};
  }
  return ranked;
}

// A group's m merges get 1/m, ..., 1/2, 1. A merge of groups gets the number of groups under it.
std::vector<Ranked> rank_complete(std::span<const Merge> merges,
                                  std::span<const GroupMerges> groups) {
  const int n = static_cast<int>(merges.size()) + 1, top = groups.back().end;
  std::vector<Ranked> ranked = unranked(merges);
  for (const auto& [begin, middle, end] : groups) {
    std::sort(ranked.begin() + middle, ranked.begin() + end);
    for (int at = begin; at < end; ++at) ranked[at].height = 1.0 / (end - at);
  }
  const auto groups_under = [&](int node) { return node < n + top ? 1 : ranked[node - n].height; };
  for (int at = top; at < n - 1; ++at) {
    ranked[at].height = groups_under(merges[at].left) + groups_under(merges[at].right);
  }
  std::sort(ranked.begin(), ranked.end());
  return ranked;
}

// Groups are completed first, cheapest merge first. A height is the total spread of all the
// clusters that exist after that merge.
std::vector<Ranked> rank_ward(std::span<const Merge> merges, std::span<const GroupMerges> groups) {
  const int n = static_cast<int>(merges.size()) + 1, top = groups.back().end;
  std::vector<Ranked> ranked = unranked(merges);
  for (int at = 0; at < top; ++at) {
    for (const int node : {merges[at].left, merges[at].right}) {
      if (node >= n) ranked[at].cost = std::max(ranked[at].cost, ranked[node - n].cost);
    }
  }
  std::sort(ranked.begin(), ranked.begin() + top);
  std::sort(ranked.begin() + top, ranked.end());
  double spread = 0;
  for (Ranked& merge : ranked) merge.height = spread += merges[merge.index].cost;
  return ranked;
}

}  // namespace

void write_linkage(std::span<const Merge> merges, std::span<const GroupMerges> groups,
                   Linkage linkage, Matrix<double> out) {
  const int n = static_cast<int>(merges.size()) + 1;
  const std::vector<Ranked> ranked =
      linkage == Linkage::kWard ? rank_ward(merges, groups) : rank_complete(merges, groups);
  std::vector<int> name(2 * std::size_t(n) - 1);
  std::iota(name.begin(), name.begin() + n, 0);
  const auto size_of = [&](int node) { return node < n ? 1 : out[node - n][3]; };
  // Ties are raised by the last digit, so that a cut at a height gives every number of clusters.
  // Heights start clear of the subnormal numbers, which some programs read as 0.
  double height = 1e-300;
  for (int row = 0; row < n - 1; ++row) {
    const Merge& merge = merges[ranked[row].index];
    const auto [left, right] = std::minmax(name[merge.left], name[merge.right]);
    height =
        std::max(ranked[row].height, std::nextafter(height, std::numeric_limits<double>::max()));
    out[row][0] = left;
    out[row][1] = right;
    out[row][2] = height;
    out[row][3] = size_of(left) + size_of(right);
    name[n + ranked[row].index] = n + row;
  }
}

}  // namespace tmfg
