// The four vertices of highest score, scoring only those that an upper bound leaves in the race.
#pragma once

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include "graph/growth.hpp"

namespace tmfg {

// score(vertices, scores) fills in the exact scores of a batch. The lower vertex wins a tie.
template <class Score>
Clique four_leaders(const std::vector<double>& bounds, std::size_t first_batch, Score&& score) {
  std::vector<int> rest(bounds.size());
  std::iota(rest.begin(), rest.end(), 0);
  std::vector<Offer> leaders;
  for (std::size_t size = first_batch; !rest.empty(); size *= 4) {
    const auto batch = rest.end() - std::min(size, rest.size());
    std::nth_element(rest.begin(), batch, rest.end(),
                     [&](int a, int b) { return bounds[a] < bounds[b]; });
    const std::span<const int> vertices(batch, rest.end());
    std::vector<double> scores(vertices.size());
    score(vertices, scores.data());
    for (std::size_t index = 0; index < vertices.size(); ++index) {
      leaders.push_back({scores[index], vertices[index], 0});
    }
    std::partial_sort(leaders.begin(), leaders.begin() + 4, leaders.end(),
                      [](const auto& a, const auto& b) { return b < a; });
    leaders.resize(4);
    rest.erase(batch, rest.end());
    std::erase_if(rest, [&](int vertex) { return bounds[vertex] < leaders[3].gain; });
  }
  return {leaders[0].vertex, leaders[1].vertex, leaders[2].vertex, leaders[3].vertex};
}

}  // namespace tmfg
