// Dijkstra's algorithm from every vertex, in full or cut short by hubs.

#include <limits>
#include <numeric>
#include <optional>
#include <utility>

#include "distances/apsp.hpp"
#include "simd/dispatch.hpp"

namespace tmfg {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Vertices are numbered depth-first here, which keeps neighbours close in memory.
struct Adjacency {
  explicit Adjacency(const BubbleTree& tree)
      : begin(tree.size() + 1), node_of(tree.size()), vertex_of(tree.size()) {
    const auto each_arc = [&](auto&& visit) {
      for (int v = 1; v < tree.size(); ++v) {
        for (int slot = 0; slot < std::min(v, 3); ++slot) {
          const int a = tree.rank[v], b = tree.rank[tree.parents[v][slot]];
          visit(a, b, tree.lengths[v][slot]);
          visit(b, a, tree.lengths[v][slot]);
        }
      }
    };
    each_arc([&](int from, int, double) { ++begin[from]; });
    std::partial_sum(begin.begin(), begin.end(), begin.begin());
    heads.resize(begin.back());
    lengths.resize(begin.back());
    each_arc([&](int from, int to, double length) {
      heads[--begin[from]] = to;
      lengths[begin[from]] = length;
    });
    for (int v = 0; v < tree.size(); ++v) {
      node_of[tree.vertex_of[v]] = tree.rank[v];
      vertex_of[tree.rank[v]] = tree.vertex_of[v];
    }
  }

  std::vector<int> begin, heads, node_of, vertex_of;
  std::vector<double> lengths;
};

// A 4-ary heap whose steps down do not branch on the keys.
class Queue {
 public:
  explicit Queue(std::size_t capacity) : keys_(capacity + 8, kInfinity), nodes_(capacity + 8) {}

  bool empty() const { return size_ == 0; }
  double top_key() const { return keys_[0]; }
  int top_node() const { return nodes_[0]; }

  void clear() { std::fill_n(keys_.begin(), std::exchange(size_, 0), kInfinity); }
  void push(double key, int node) { rise(size_++, key, node); }

  void pop() {
    const double key = std::exchange(keys_[--size_], kInfinity);
    if (size_ == 0) return;
    std::size_t hole = 0;
    for (std::size_t first = 1; first < size_; first = 4 * hole + 1) {
      const double* keys = &keys_[first];
      const std::size_t left = keys[1] < keys[0], right = 2 + (keys[3] < keys[2]);
      const double low = std::min(keys[0], keys[1]), high = std::min(keys[2], keys[3]);
      const std::size_t child = first + left + (right - left) * (high < low);
      keys_[hole] = std::min(low, high);
      nodes_[hole] = nodes_[child];
      hole = child;
    }
    rise(hole, key, nodes_[size_]);
  }

 private:
  void rise(std::size_t hole, double key, int node) {
    while (hole > 0 && key < keys_[(hole - 1) / 4]) {
      const std::size_t parent = (hole - 1) / 4;
      keys_[hole] = keys_[parent];
      nodes_[hole] = nodes_[parent];
      hole = parent;
    }
    keys_[hole] = key;
    nodes_[hole] = node;
  }

  std::vector<double> keys_;
  std::vector<int> nodes_;
  std::size_t size_ = 0;
};

class Search {
 public:
  explicit Search(const Adjacency& graph)
      : graph_(graph), queue_(graph.heads.size()), seen_(graph.node_of.size()) {}

  // Writes the distances seen, infinite elsewhere. go_on(vertex, distance) hears of each vertex
  // as it is settled, and may end the search.
  template <class T, class GoOn>
  void from(int source, T* row, GoOn&& go_on) {
    std::fill(seen_.begin(), seen_.end(), kInfinity);
    queue_.clear();
    queue_.push(seen_[graph_.node_of[source]] = 0, graph_.node_of[source]);
    while (!queue_.empty()) {
      const double distance = queue_.top_key();
      const int node = queue_.top_node();
      queue_.pop();
      if (distance > seen_[node]) continue;
      if (!go_on(graph_.vertex_of[node], distance)) break;
      for (int arc = graph_.begin[node], end = graph_.begin[node + 1]; arc < end; ++arc) {
        const double through = distance + graph_.lengths[arc];
        const int head = graph_.heads[arc];
        if (through < seen_[head]) queue_.push(seen_[head] = through, head);
      }
    }
    for (const int node : graph_.node_of) *row++ = static_cast<T>(seen_[node]);
  }

 private:
  const Adjacency& graph_;
  Queue queue_;
  std::vector<double> seen_;
};

// Calls visit(source, search) for every `stride`-th vertex.
template <class Visit>
void each_source(const Adjacency& graph, int stride, Run& run, Visit&& visit) {
  std::vector<std::optional<Search>> searches(run.threads());
  run.for_each(divide_up(graph.node_of.size(), stride), [&](std::int64_t index, int thread) {
    if (!searches[thread]) searches[thread].emplace(graph);
    visit(static_cast<int>(index * stride), *searches[thread]);
    run.advance();
  });
}

template <class T>
void search_in_full(const Adjacency& graph, int stride, Matrix<T> out, Run& run) {
  each_source(graph, stride, run, [&](int source, Search& search) {
    search.from(source, out[source], [](int, double) { return true; });
  });
}

// The value just above a positive one. Sums of two rounded distances use it to stay upper bounds.
template <class T>
T next_up(T value) {
  return value * (1 + 2 * std::numeric_limits<T>::epsilon());
}

template <class T>
void keep_smaller_of_mirror(Matrix<T> out, Run& run) {
  constexpr int kSide = 128;
  const int n = out.rows;
  run.for_each(divide_up(n, kSide), [&](std::int64_t band, int) {
    const int top = static_cast<int>(band * kSide), rows = std::min(kSide, n - top);
    Buffer<T> tile(kSide * kSide);
    for (int left = top; left < n; left += kSide) {
      const int columns = std::min(kSide, n - left);
      kernels<T>().transpose(out[left] + top, n, columns, rows, tile.data(), kSide);
      for (int row = 0; row < rows; ++row) {
        T *values = out[top + row] + left, *mirrored = &tile[row * kSide];
        for (int column = 0; column < columns; ++column) {
          values[column] = mirrored[column] = std::min(values[column], mirrored[column]);
        }
      }
      kernels<T>().transpose(tile.data(), kSide, rows, columns, out[left] + top, n);
    }
    run.advance(0);
  });
}

}  // namespace

template <class T>
void apsp_dijkstra(const BubbleTree& tree, Matrix<T> out, Run& run) {
  run.begin("distances", tree.size());
  search_in_full(Adjacency(tree), 1, out, run);
}

template <class T>
void apsp_hub(const BubbleTree& tree, int spacing, double radius, Matrix<T> out, Run& run) {
  const int n = tree.size();
  run.begin("distances", n + divide_up(n, spacing));
  const Adjacency graph(tree);
  search_in_full(graph, spacing, out, run);
  each_source(graph, 1, run, [&](int source, Search& search) {
    if (source % spacing == 0) return;
    int hub = -1;
    double reach = kInfinity;
    T* row = out[source];
    search.from(source, row, [&](int vertex, double distance) {
      if (hub < 0 && vertex % spacing == 0) {
        hub = vertex;
        reach = radius * distance;
      }
      return distance <= reach;
    });
    const T *beyond = out[hub], to_hub = beyond[source];
    for (int vertex = 0; vertex < n; ++vertex) {
      row[vertex] = std::min(row[vertex], next_up(to_hub + beyond[vertex]));
    }
  });
  keep_smaller_of_mirror(out, run);
}

template void apsp_dijkstra(const BubbleTree&, Matrix<float>, Run&);
template void apsp_dijkstra(const BubbleTree&, Matrix<double>, Run&);
template void apsp_hub(const BubbleTree&, int, double, Matrix<float>, Run&);
template void apsp_hub(const BubbleTree&, int, double, Matrix<double>, Run&);

}  // namespace tmfg
