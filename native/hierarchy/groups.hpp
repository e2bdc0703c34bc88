// The two partitions of the DBHT (Song, Di Matteo and Aste, 2012; Yu and Shun, 2023).
#pragma once

#include <vector>

#include "distances/bubble_tree.hpp"
#include "support/buffer.hpp"

namespace tmfg {

// Graph distances between vertices named by position: stored ones, or else the exact ones.
template <class T>
struct Distances {
  const BubbleTree& tree;
  Matrix<const T> stored;  // In input order. Its data is null if nothing is stored.

  // The vertices must share a bubble, unless distances are stored.
  T between(int a, int b) const {
    if (stored.data) return stored[tree.vertex_of[a]][tree.vertex_of[b]];
    return static_cast<T>(tree.distance(a, b));
  }
};

// For each vertex, the converging bubble that it joins.
template <class T>
std::vector<int> converging_bubble_of(const Distances<T>& distances);

// For each vertex, the bubble of its own in which it holds the largest share of the weight.
std::vector<int> home_bubble_of(const BubbleTree& tree);

}  // namespace tmfg
