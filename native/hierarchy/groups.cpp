#include "hierarchy/groups.hpp"

#include <limits>
#include <numeric>

namespace tmfg {
namespace {

constexpr int kRoot = BubbleTree::kRoot;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
using Four = std::array<double, 4>;

// Whether the tree edge above each bubble points down to it: whether the vertices on its side of
// the shared triangle have more weight into that triangle than the others have.
std::vector<char> points_down(const BubbleTree& tree) {
  const int n = tree.size();
  std::vector<double> strength(n);
  for (int v = 1; v < n; ++v) {
    for (int slot = 0; slot < 3; ++slot) {
      strength[v] += tree.weights[v][slot];
      strength[tree.parents[v][slot]] += tree.weights[v][slot];
    }
  }
  std::vector<Triple> inside = tree.weights;
  std::vector<char> down(n);
  for (int bubble = n - 1; bubble > kRoot; --bubble) {
    const auto [a, b, c] = tree.parents[bubble];
    const double within = inside[bubble][0] + inside[bubble][1] + inside[bubble][2];
    const double triangle = tree.weight(a, b) + tree.weight(a, c) + tree.weight(b, c);
    down[bubble] = within > strength[a] + strength[b] + strength[c] - 2 * triangle - within;
    if (c <= kRoot) continue;
    inside[c][tree.slot_of(a, c)] += inside[bubble][0];
    inside[c][tree.slot_of(b, c)] += inside[bubble][1];
  }
  return down;
}

// For each member of a bubble, the sum of its three weights there, none counted below `floor`.
Four attachments(const BubbleTree& tree, int bubble, double floor) {
  const Clique members = tree.members(bubble);
  Four sums{};
  for (int second = 1; second < 4; ++second) {
    for (int first = 0; first < second; ++first) {
      const double weight = std::max(floor, tree.weight(members[first], members[second]));
      sums[first] += weight;
      sums[second] += weight;
    }
  }
  return sums;
}

// Gives each vertex the bubble where it scores highest; the later one, in a tie.
class Contest {
 public:
  explicit Contest(int n) : bubble_of(n, -1), best_(n, -kInfinity) {}

  void enter(const BubbleTree& tree, int bubble, const Four& scores) {
    const Clique members = tree.members(bubble);
    for (int index = 0; index < 4; ++index) {
      if (scores[index] < best_[members[index]]) continue;
      best_[members[index]] = scores[index];
      bubble_of[members[index]] = bubble;
    }
  }

  std::vector<int> bubble_of;

 private:
  std::vector<double> best_;
};

// Walks against the directions from a converging bubble. Each step crosses a triangle, which
// separates the one new vertex from the start, so three sums give its distance to each member.
class BasinWalk {
 public:
  BasinWalk(const BubbleTree& tree, const std::vector<char>& down)
      : tree_(tree), down_(down), reach_(tree.size()) {}

  // Calls visit(vertex, its distances to the four members) for each vertex beyond them.
  template <class Visit>
  void from(int start, Visit&& visit) {
    const Clique members = tree_.members(start);
    for (const int member : members) {
      for (int index = 0; index < 4; ++index) {
        reach_[member][index] = tree_.distance(member, members[index]);
      }
    }
    const auto cross = [&](const Triangle& triangle, int vertex, int into) {
      Four reach = {kInfinity, kInfinity, kInfinity, kInfinity};
      for (const int corner : triangle) {
        const double length = tree_.distance(corner, vertex);
        for (int index = 0; index < 4; ++index) {
          reach[index] = std::min(reach[index], reach_[corner][index] + length);
        }
      }
      visit(vertex, reach_[vertex] = reach);
      pending_.push_back(into);
    };
    for (pending_ = {start}; !pending_.empty();) {
      const int bubble = pending_.back();
      pending_.pop_back();
      for (const int child : tree_.children(bubble)) {
        if (!down_[child]) cross(tree_.parents[child], child, child);
      }
      if (!down_[bubble]) continue;
      const Triangle& triangle = tree_.parents[bubble];
      const int above = tree_.parent_bubble(bubble);
      const Clique wider = tree_.members(above);
      int fourth = wider[3];
      for (int index = 2; index >= 0; --index) {
        if (wider[index] != triangle[index]) fourth = wider[index];
      }
      cross(triangle, fourth, above);
    }
  }

 private:
  const BubbleTree& tree_;
  const std::vector<char>& down_;
  std::vector<Four> reach_;
  std::vector<int> pending_;
};

}  // namespace

template <class T>
std::vector<int> converging_bubble_of(const Distances<T>& distances) {
  const BubbleTree& tree = distances.tree;
  const int n = tree.size();
  const std::vector<char> down = points_down(tree);
  std::vector<char> has_exit(n);
  for (int bubble = kRoot + 1; bubble < n; ++bubble) {
    has_exit[down[bubble] ? tree.parent_bubble(bubble) : bubble] = true;
  }
  Contest core(n);
  for (int bubble = kRoot; bubble < n; ++bubble) {
    if (!has_exit[bubble]) core.enter(tree, bubble, attachments(tree, bubble, -kInfinity));
  }

  std::vector<int> joined = core.bubble_of;
  std::vector<double> nearest(n, kInfinity);
  BasinWalk walk(tree, down);
  for (int bubble = kRoot; bubble < n; ++bubble) {
    if (has_exit[bubble]) continue;
    const Clique members = tree.members(bubble);
    int cores[4], count = 0;
    for (int index = 0; index < 4; ++index) {
      if (core.bubble_of[members[index]] == bubble) cores[count++] = index;
    }
    walk.from(bubble, [&](int vertex, const Four& reach) {
      if (core.bubble_of[vertex] >= 0) return;
      double sum = 0;
      for (const int index : std::span(cores, count)) {
        sum += distances.stored.data ? distances.between(members[index], vertex)
                                     : static_cast<T>(reach[index]);
      }
      const double mean = count > 0 ? sum / count : kInfinity;
      if (joined[vertex] >= 0 && !(mean < nearest[vertex])) return;
      nearest[vertex] = mean;
      joined[vertex] = bubble;
    });
  }
  return joined;
}

std::vector<int> home_bubble_of(const BubbleTree& tree) {
  Contest home(tree.size());
  for (int bubble = kRoot; bubble < tree.size(); ++bubble) {
    // With negative weights in the total, the worst bubble could have the largest share.
    Four shares = attachments(tree, bubble, 0);
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares) share = total > 0 ? share / total : 0;
    home.enter(tree, bubble, shares);
  }
  return std::move(home.bubble_of);
}

template std::vector<int> converging_bubble_of(const Distances<float>&);
template std::vector<int> converging_bubble_of(const Distances<double>&);

}  // namespace tmfg
