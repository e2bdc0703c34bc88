#include "graph/sorted_edges.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace tmfg {

void sort_edges(std::span<const int> order, Matrix<const int> parents, Matrix<std::int64_t> edges,
                std::span<std::int64_t> places) {
  const int n = parents.rows;
  const auto checked = [n](int index) {
    if (index < 0 || index >= n) throw std::invalid_argument("an edge leads to no vertex");
    return index;
  };
  const auto for_each_edge = [&](auto&& visit) {
    for (int row = 1; row < n; ++row) {
      for (int at = 0; at < std::min(row, 3); ++at) {
        const int a = checked(order[row]), b = checked(order[checked(parents[row][at])]);
        visit(std::min(a, b), std::max(a, b), 3 * row + at);
      }
    }
  };
  std::vector<int> next(n + 1);
  for_each_edge([&](int low, int, int) { ++next[low + 1]; });
  std::partial_sum(next.begin(), next.end(), next.begin());
  // Until it is sorted, a place has the higher end in its upper half.
  for_each_edge(
      [&](int low, std::int64_t high, int place) { places[next[low]++] = high << 32 | place; });
  for (int low = 0, edge = 0; low < n; ++low) {
    std::sort(places.begin() + edge, places.begin() + next[low]);
    for (; edge < next[low]; ++edge) {
      edges[edge][0] = low;
      edges[edge][1] = places[edge] >> 32;
      places[edge] &= 0xFFFFFFFF;
    }
  }
}

}  // namespace tmfg
