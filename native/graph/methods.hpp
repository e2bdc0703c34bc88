// The ways to grow a TMFG from a similarity matrix. Its values must be finite and moderate.
#pragma once

#include "graph/growth.hpp"
#include "support/buffer.hpp"
#include "support/run.hpp"

namespace tmfg {

struct SortedRowOptions {
  bool vector_scan, vector_sort;
};

template <class T>
Growth grow_exact(Matrix<const T> similarity, const Clique& first, Run& run);

// Yu and Shun (2023).
template <class T>
Growth grow_par(Matrix<const T> similarity, const Clique& first, int prefix, Run& run);

// Raphael and Shun (2024), Algorithms 1 and 2.
template <class T>
Growth grow_corr(Matrix<const T> similarity, const Clique& first, int prefix,
                 SortedRowOptions options, Run& run);
template <class T>
Growth grow_heap(Matrix<const T> similarity, const Clique& first, SortedRowOptions options,
                 Run& run);

}  // namespace tmfg
