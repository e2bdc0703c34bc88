// Where each subtree starts when a tree is written out from left to right.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <stdexcept>

#include "support/buffer.hpp"

namespace tmfg {

// The linkage is SciPy's. A leaf takes one place, and any other node takes `own` places after its
// children.
inline void first_places(Matrix<const double> linkage, int own, std::span<std::int64_t> places) {
  const std::int64_t n = linkage.rows + 1;
  std::ranges::fill(places, 0);
  for (int row = linkage.rows - 1; row >= 0; --row) {
    const double* merge = linkage[row];
    if (!(merge[0] >= 0 && merge[1] >= 0 && merge[0] < n + row && merge[1] < n + row)) {
      throw std::invalid_argument("a merge names a later one");
    }
    const auto left = static_cast<std::int64_t>(merge[0]);
    const auto leaves = left < n ? 1 : static_cast<std::int64_t>(linkage[left - n][3]);
    places[left] = places[n + row];
    places[static_cast<std::int64_t>(merge[1])] = places[n + row] + leaves + own * (leaves - 1);
  }
}

}  // namespace tmfg
