// The edges of a TMFG as sorted pairs in sorted order, by a counting sort on the lower end.
#pragma once

#include <cstdint>
#include <span>

#include "support/buffer.hpp"

namespace tmfg {

// Row i of `parents` has the rows that the vertex order[i] was joined to. `places` gets where each
// edge is in the flattened parents.
void sort_edges(std::span<const int> order, Matrix<const int> parents, Matrix<std::int64_t> edges,
                std::span<std::int64_t> places);

}  // namespace tmfg
