// Graph-ward on all threads, for a TMFG too large for the cache.
//
// With each vertex hung from its newest parent, a TMFG is a tree in which none has over four
// children. Cut into subtrees, it gives connected pieces that touch one another only at a few
// triangles. Each piece merges by itself until its clusters are some dozens of vertices each, and
// all those clusters then merge together. The merges are listed as one queue would have made them.
//
// A graph that grew in cells has few edges across their borders, even where a natural group lies on
// both sides. So each of those clusters is also joined to the few whose centroids are nearest.
#include "hierarchy/graph_ward_centroids.hpp"
#include "hierarchy/graph_ward_merging.hpp"
#include "near/near.hpp"
#include "near/near_lists.hpp"
#include "support/sorted_runs.hpp"

namespace tmfg {
namespace {

constexpr int kVerticesPerCluster = 64, kNearestClusters = 4;

// Pairs each point with about its nearest. One more coordinate, as large as a typical point, keeps
// the neighbourhoods as they were when all are scaled to unit length.
std::vector<VertexPair> pairs_of_nearest(Matrix<const double> points, Run& run) {
  const int length = points.columns + 1;
  std::vector<double> norms(points.rows);
  run.for_each_of_many(points.rows, [&](int at) {
    norms[at] = std::sqrt(std::inner_product(points[at], points[at + 1], points[at], 0.0));
  });
  std::vector<double> sorted = norms;
  std::ranges::nth_element(sorted, sorted.begin() + points.rows / 2);
  const double height = sorted[points.rows / 2] > 0 ? sorted[points.rows / 2] : 1;
  const Buffer<float> rows(std::size_t(points.rows) * length);
  run.for_each_of_many(points.rows, [&](std::int64_t at) {
    const double norm = std::hypot(norms[at], height);
    std::transform(points[at], points[at + 1], &rows[at * length],
                   [&](double value) { return static_cast<float>(value / norm); });
    rows[(at + 1) * length - 1] = static_cast<float>(height / norm);
  });
  const Matrix<const float> unit{rows.data(), points.rows, length};
  const Columns<float> columns = seeded_columns(unit, 0, run);
  const NearLists<float> lists(unit, columns, kNearestClusters, run, {.worthwhile_share = 1});
  std::vector<VertexPair> pairs;
  for (int rank = 0; rank < points.rows; ++rank) {
    for (const int other : lists.nearest(rank)) {
      pairs.push_back({columns.nearby_order[rank], columns.nearby_order[other]});
    }
  }
  return pairs;
}

// Merges are numbered piece after piece, and those between pieces last.
struct Turn {
  double cost;  // The greatest that had to be paid before it could be made.
  int merge;

  bool operator<(const Turn& other) const {
    return cost != other.cost ? cost < other.cost : merge < other.merge;
  }
};

template <class T>
class PiecewiseWard {
 public:
  PiecewiseWard(Matrix<const T> vectors, const int* order, Matrix<const int> parents,
                std::span<const double> sizes, Run& run)
      : vectors_(vectors), order_(order), parents_(parents), sizes_(sizes), run_(run) {}

  void build(int piece_size, Matrix<double> linkage) {
    cut_into_pieces(piece_size);
    const int count = pieces_.back().first_cluster + pieces_.back().clusters;
    centroids_ = Buffer<double>(std::size_t(count) * vectors_.columns);
    clusters_.resize(count);
    weights_.resize(count);
    turns_.resize(pieces_.size() + 1);
    run_.for_each(pieces_.size(), [&](std::int64_t piece, int) { merge_within(piece); });
    merge_across();
    list_in_turn(linkage);
    accumulate_heights(linkage);
  }

 private:
  struct Piece {
    int first, size;  // In `members_`.
    int first_cluster, clusters;
    std::vector<VertexPair> pairs;    // Of its clusters.
    std::vector<VertexPair> leaving;  // One of its clusters, and a position outside.
  };

  // A node is a vertex, or n + the number of a merge.
  struct Cluster {
    int node, leaves;
    double cost;  // Of its turn.
  };

  struct Merge {
    int left, right, leaves;
    double cost;
  };

  // The first three vertices have fewer than three.
  std::span<const int> parents_of(int position) const {
    static constexpr int kFirstTwo[] = {0, 1};
    return {position < 3 ? kFirstTwo : parents_[position], std::size_t(std::min(position, 3))};
  }

  void cut_into_pieces(int piece_size) {
    int* below = place_.data();
    std::fill_n(below, n_, 1);
    for (int position = n_ - 1; position > 0; --position) {
      if (below[position] < piece_size) below[parents_of(position).back()] += below[position];
    }
    std::vector<int> next;
    for (int position = 0, first = 0, clusters = 0; position < n_; ++position) {
      if (const int size = below[position]; position == 0 || size >= piece_size) {
        const int left = static_cast<int>(divide_up(size, kVerticesPerCluster));
        piece_of_[position] = static_cast<int>(pieces_.size());
        pieces_.push_back({first, size, clusters, left, {}, {}});
        next.push_back(first);
        first += size, clusters += left;
      } else {
        piece_of_[position] = piece_of_[parents_of(position).back()];
      }
      place_[position] = next[piece_of_[position]]++;
      members_[place_[position]] = position;
    }
  }

  void merge_within(std::int64_t index) {
    Piece& piece = pieces_[index];
    const int size = piece.size, length = vectors_.columns, *members = &members_[piece.first];
    const Buffer<T> rows(std::size_t(size) * length);
    std::vector<double> sizes(size);
    std::vector<Cluster> nodes(size);
    std::vector<VertexPair> pairs;
    for (int at = 0; at < size; ++at) {
      const int vertex = order_[members[at]];
      std::copy_n(vectors_[vertex], length, &rows[std::size_t(at) * length]);
      sizes[at] = sizes_[vertex];
      nodes[at] = {vertex, 1, 0};
    }
    for (int at = 0; at < size; ++at) {
      for (const int parent : parents_of(members[at])) {
        if (piece_of_[parent] == index) {
          pairs.push_back({place_[parent] - piece.first, at});
        } else {
          piece.leaving.push_back({at, parent});
        }
      }
    }
    Run aside;
    const int steps = size - piece.clusters;
    const Buffer<double> log(4 * std::size_t(steps));
    CentroidClusters<T> clusters({rows.data(), size, length}, sizes, aside);
    ConstrainedWard ward(clusters, size, {log.data(), steps, 4}, aside);
    ward.build(pairs);
    turns_[index] = record({log.data(), steps, 4}, piece.first - piece.first_cluster, nodes);

    std::vector<int> numbers(size);
    for (int at = 0, number = piece.first_cluster; at < size; ++at) {
      if (!clusters.is_cluster(at)) continue;
      std::ranges::copy(clusters.centroid_of(at), &centroids_[std::size_t(number) * length]);
      weights_[number] = clusters.size(at);
      clusters_[number] = nodes[ward.node_of(at)];
      numbers[at] = number++;
    }
    for (int at = 0; at < size; ++at) {
      cluster_of_[members[at]] = numbers[at] = numbers[clusters.find(at)];
    }
    for (auto& [a, b] : pairs) a = numbers[a], b = numbers[b];
    piece.pairs = distinct_pairs(pairs);
    for (auto& [own, outside] : piece.leaving) own = numbers[own];
    std::ranges::sort(piece.leaving);
    piece.leaving.erase(std::unique(piece.leaving.begin(), piece.leaving.end()),
                        piece.leaving.end());
    run_.advance(steps);
  }

  void merge_across() {
    const int count = static_cast<int>(clusters_.size());
    std::vector<VertexPair> pairs;
    if (count > 1) pairs = pairs_of_nearest({centroids_.data(), count, vectors_.columns}, run_);
    for (const Piece& piece : pieces_) {
      for (const auto& [own, outside] : piece.leaving) pairs.push_back({own, cluster_of_[outside]});
      pairs.insert(pairs.end(), piece.pairs.begin(), piece.pairs.end());
    }
    const Buffer<double> log(4 * std::size_t(count));
    CentroidClusters<double> clusters({centroids_.data(), count, vectors_.columns}, weights_, run_);
    ConstrainedWard(clusters, count, {log.data(), count - 1, 4}, run_).build(distinct_pairs(pairs));
    turns_.back() = record({log.data(), count - 1, 4}, n_ - count, clusters_);
    std::sort(turns_.back().begin(), turns_.back().end());
  }

  // Numbers the merges of `log` from `first`. `nodes` has its leaves, and gains its merges.
  std::vector<Turn> record(Matrix<const double> log, int first, std::vector<Cluster>& nodes) {
    std::vector<Turn> turns(log.rows);
    double dearest = 0;
    for (int step = 0; step < log.rows; ++step) {
      const Cluster a = nodes[static_cast<int>(log[step][0])];
      const Cluster b = nodes[static_cast<int>(log[step][1])];
      dearest = std::max(dearest, log[step][2]);
      turns[step] = {std::max({dearest, a.cost, b.cost}), first + step};
      merges_[first + step] = {a.node, b.node, a.leaves + b.leaves, log[step][2]};
      nodes.push_back({n_ + first + step, a.leaves + b.leaves, turns[step].cost});
    }
    return turns;
  }

  void list_in_turn(Matrix<double> linkage) {
    int* row_of = place_.data();
    rank_sorted_runs<Turn>(turns_, run_, [&](int row, Turn turn) { row_of[turn.merge] = row; });
    const auto renumbered = [&](int node) { return node < n_ ? node : n_ + row_of[node - n_]; };
    run_.for_each_of_many(n_ - 1, [&](int number) {
      const Merge& merge = merges_[number];
      const int left = renumbered(merge.left), right = renumbered(merge.right);
      double* row = linkage[row_of[number]];
      row[0] = std::min(left, right), row[1] = std::max(left, right);
      row[2] = merge.cost, row[3] = merge.leaves;
    });
  }

  const Matrix<const T> vectors_;
  const int* order_;
  const Matrix<const int> parents_;
  const std::span<const double> sizes_;
  Run& run_;
  const int n_ = vectors_.rows;
  // By position in the order: its piece, its place in `members_`, and its cluster once that is
  // made.
  Buffer<int> piece_of_{std::size_t(n_)}, place_{std::size_t(n_)}, cluster_of_{std::size_t(n_)};
  Buffer<int> members_{std::size_t(n_)};
  std::vector<Piece> pieces_;
  Buffer<Merge> merges_{std::size_t(n_)};
  std::vector<std::vector<Turn>> turns_;
  // What the pieces leave.
  std::vector<Cluster> clusters_;
  Buffer<double> centroids_;
  std::vector<double> weights_;
};

}  // namespace

template <class T>
void graph_ward_in_pieces(Matrix<const T> vectors, const int* order, Matrix<const int> parents,
                          std::span<const double> sizes, int piece_size, Matrix<double> linkage,
                          Run& run) {
  run.begin("dbht", linkage.rows, "merging along the graph");
  PiecewiseWard<T>(vectors, order, parents, sizes, run).build(piece_size, linkage);
}

template void graph_ward_in_pieces(Matrix<const float>, const int*, Matrix<const int>,
                                   std::span<const double>, int, Matrix<double>, Run&);
template void graph_ward_in_pieces(Matrix<const double>, const int*, Matrix<const int>,
                                   std::span<const double>, int, Matrix<double>, Run&);

}  // namespace tmfg
