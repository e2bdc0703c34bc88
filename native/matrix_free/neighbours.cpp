#include "matrix_free/neighbours.hpp"

#include <atomic>
#include <cmath>
#include <numeric>
#include <utility>

#include "matrix_free/shortlist.hpp"

namespace tmfg {
namespace {

constexpr std::size_t kMostRowsPerTask = 16 * kProductRows;
// Each row starts with its own nearest tiles, and then all take the nearest to any of them. That
// soon gives every row a floor worth pruning with.
constexpr std::size_t kOwnTiles = 2, kNearestTiles = 128;

// Refinement moves products of nearly unit size, so none of those may be filtered out.
template <class T>
T floor_before_refinement(T floor) {
  constexpr T kInfinity = std::numeric_limits<T>::infinity();
  if (floor < -kNearOne<T> + 64 * std::numeric_limits<T>::epsilon()) return -kInfinity;
  return floor < 1 ? std::min(floor, kNearOne<T>) : kInfinity;
}

// The search for the neighbours of a few vertices.
template <class T>
class RowSearch {
 public:
  RowSearch(Matrix<const T> unit, Transform transform, const Columns<T>& columns,
            std::span<const int> vertices, std::vector<NeighbourList<T>>& lists)
      : unit_(unit), transform_(transform), columns_(columns), vertices_(vertices), lists_(lists) {
    for (const int vertex : vertices) shortlists_.emplace_back(lists[vertex].capacity, kWidth);
    std::fill_n(floors_, kMostRowsPerTask, kInfinity);
    std::fill_n(floors_, rows_, -kInfinity);
    for (std::size_t first = 0; first < vertices.size(); first += kProductRows) {
      const T* rows[kProductRows];
      point_at_rows(unit, vertices, first, rows);
      multiply_panels(rows, columns.centre_panels.data(), static_cast<int>(columns.tiles.size()),
                      unit.columns, &by_row_[first * stride_], stride_);
    }
    if (absolute_) simd_.keep_larger(by_row_.data(), rows_ * stride_, true, by_row_.data());
  }

  // Returns the number of products that it took.
  std::int64_t run() {
    std::vector<int> live;
    std::vector<T> unless_live(stride_, -kInfinity);
    for (int tile = 0; tile < std::ssize(columns_.tiles); ++tile) {
      if (columns_.tiles[tile].live == 0) continue;
      live.push_back(tile);
      unless_live[tile] = 0;
    }
    for (std::size_t turn = 0; turn < std::min(kOwnTiles, live.size()); ++turn) {
      search_own_nearest(unless_live);
    }
    simd_.transpose(by_row_.data(), stride_, rows_, stride_, by_tile_.data(), kMostRowsPerTask);
    put_nearest_first(live);
    for (const int index : live) {
      const auto& tile = columns_.tiles[index];
      int open[kMostRowsPerTask];
      const int count =
          simd_.rows_in_reach(&by_tile_[index * kMostRowsPerTask], floors_, rows_, tile.cosine,
                              tile.sine, product_error<T>(unit_.columns), open);
      search(tile, {open, open + count});
    }
    for (int row = 0; row < rows_; ++row) finish(shortlists_[row], lists_[vertices_[row]]);
    return products_;
  }

 private:
  using Tile = typename Columns<T>::Tile;
  static constexpr int kWidth = Columns<T>::kTileWidth;
  static constexpr T kInfinity = std::numeric_limits<T>::infinity();
  static constexpr T kSearched = -3;  // In place of a row's product with a tile's centre.

  // Each row searches the nearest tile that it has not searched yet.
  void search_own_nearest(const std::vector<T>& unless_live) {
    std::vector<int> tile_of(rows_), rows(rows_);
    for (int row = 0; row < rows_; ++row) {
      T* to_centres = &by_row_[std::size_t(row) * stride_];
      tile_of[row] = simd_.first_largest(to_centres, unless_live.data(), stride_);
      to_centres[tile_of[row]] = kSearched;
      rows[row] = row;
    }
    std::ranges::sort(rows, {}, [&](int row) { return tile_of[row]; });
    for (int begin = 0, end = 1; begin < rows_; begin = end++) {
      while (end < rows_ && tile_of[rows[end]] == tile_of[rows[begin]]) ++end;
      search(columns_.tiles[tile_of[rows[begin]]], std::span(rows).subspan(begin, end - begin));
    }
  }

  void put_nearest_first(std::vector<int>& tiles) const {
    std::vector<T> nearest(stride_, kSearched);
    for (int row = 0; row < rows_; ++row) {
      simd_.keep_larger(&by_row_[std::size_t(row) * stride_], stride_, false, nearest.data());
    }
    const auto nearer = [&](int a, int b) { return nearest[a] > nearest[b]; };
    const auto end = tiles.begin() + std::min(kNearestTiles, tiles.size());
    std::nth_element(tiles.begin(), end, tiles.end(), nearer);
    std::sort(tiles.begin(), end, nearer);
  }

  template <class Step>
  static void in_groups(std::span<const int> rows, Step&& step) {
    for (std::size_t first = 0; first < rows.size(); first += kProductRows) {
      step(first, rows.subspan(first, std::min<std::size_t>(kProductRows, rows.size() - first)));
    }
  }

  void search(const Tile& tile, std::span<const int> rows) {
    if (!columns_.sketches || rows.empty()) return multiply(tile, 0, tile.panels, rows);
    std::uint64_t reached[kMostRowsPerTask + kProductRows];
    in_groups(rows, [&](std::size_t first, auto some) { sift(tile, some, reached + first); });
    for (int panel = 0; panel < tile.panels; ++panel) {
      int open[kMostRowsPerTask], count = 0;
      for (std::size_t at = 0; at < rows.size(); ++at) {
        open[count] = rows[at];
        count += reached[at] >> panel & 1;
      }
      multiply(tile, panel, 1, {open, open + count});
    }
  }

  // Marks the panels that the sketches cannot rule out.
  void sift(const Tile& tile, std::span<const int> some, std::uint64_t* reached) {
    const Sketches<T>& sketches = *columns_.sketches;
    const T* rows[kProductRows];
    T floors[kProductRows];
    for (std::size_t r = 0; r < kProductRows; ++r) {
      const int row = some[std::min(r, some.size() - 1)];
      rows[r] = sketches.rows()[vertices_[row]];
      floors[r] = floors_[row] - sketches.error;
    }
    simd_.panels_in_reach(rows, floors, &columns_.sketch_panels[tile.first * (sketches.axes + 1)],
                          tile.panels, sketches.axes, &columns_.penalty[tile.first], absolute_,
                          reached);
    products_ += std::ssize(some) * tile.width * sketches.axes / unit_.columns;
  }

  void multiply(const Tile& tile, int first_panel, int panels, std::span<const int> rows) {
    const std::int64_t first = tile.first + first_panel * simd_.panel_width;
    in_groups(rows, [&](std::size_t, auto some) { multiply_group(first, panels, some); });
    products_ += std::ssize(rows) * std::min(tile.width, panels * simd_.panel_width);
  }

  // `first` is a column.
  void multiply_group(std::int64_t first, int panel_count, std::span<const int> some) {
    const T* panels = &columns_.panels[first * unit_.columns];
    const T* rows[kProductRows];
    T floors[kProductRows];
    for (std::size_t r = 0; r < kProductRows; ++r) {
      rows[r] = unit_[vertices_[some[std::min(r, some.size() - 1)]]];
      floors[r] = r < some.size() ? floors_[some[r]] : kInfinity;
    }
    const int count = simd_.products_above(rows, floors, panels, panel_count, unit_.columns,
                                           &columns_.penalty[first], absolute_, hits_.data());
    if (count == 0) return;
    // Near-copies come in runs, so a whole panel is refined at once.
    std::pair<int, int> refined_at = {-1, -1};
    T refined[kWidth];
    for (Hit<T> hit : std::span(hits_.data(), count)) {
      if (std::abs(hit.value) > kNearOne<T>) {
        const std::pair at = {hit.row, hit.column & -simd_.panel_width};
        if (std::exchange(refined_at, at) != at) {
          const T* panel = panels + std::int64_t{at.second} * unit_.columns;
          simd_.refined_products(rows[hit.row], panel, unit_.columns, kNearOne<T>,
                                 refined + at.second);
        }
        hit.value = absolute_ ? std::abs(refined[hit.column]) : refined[hit.column];
      }
      shortlists_[some[hit.row]].consider(hit.value, columns_.vertex_at[first + hit.column]);
    }
    for (const int row : some) {
      shortlists_[row].tidy();
      floors_[row] = floor_before_refinement(shortlists_[row].floor());
    }
  }

  void finish(Shortlist<T>& shortlist, NeighbourList<T>& list) const {
    list.nearest.resize(shortlist.close());
    shortlist.hand_out([&](int place, T similarity, int vertex) {
      list.nearest[place] = {transformed(similarity, transform_), vertex};
    });
    const T floor = shortlist.floor();
    list.rest = std::isinf(floor) ? floor : transformed(floor, transform_);
    list.first = 0;
  }

  const Kernels<T>& simd_ = kernels<T>();
  Matrix<const T> unit_;
  Transform transform_;
  bool absolute_ = transform_ != Transform::kSigned;
  const Columns<T>& columns_;
  std::span<const int> vertices_;
  std::vector<NeighbourList<T>>& lists_;
  const int rows_ = static_cast<int>(vertices_.size());
  const int stride_ =
      static_cast<int>(divide_up(columns_.tiles.size(), simd_.panel_width)) * simd_.panel_width;
  // Products with the centres of the tiles.
  Buffer<T> by_row_{std::size_t(rows_ + kProductRows) * stride_},
      by_tile_{kMostRowsPerTask * stride_};
  Buffer<Hit<T>> hits_{kProductRows * kWidth};
  std::vector<Shortlist<T>> shortlists_;
  T floors_[kMostRowsPerTask];
  std::int64_t products_ = 0;
};

}  // namespace

template <class T>
std::int64_t find_neighbours(Matrix<const T> unit, const Columns<T>& columns,
                             std::span<const int> vertices, std::vector<NeighbourList<T>>& lists,
                             bool count_progress, Run& run, Transform transform) {
  const std::size_t per_task = std::min<std::size_t>(
      kMostRowsPerTask, divide_up(vertices.size(), run.threads() * kProductRows) * kProductRows);
  std::atomic<std::int64_t> products = 0;
  run.for_each(divide_up(vertices.size(), per_task), [&](std::int64_t task, int) {
    const auto rest = vertices.subspan(task * per_task);
    const auto some = rest.first(std::min(per_task, rest.size()));
    products += RowSearch<T>(unit, transform, columns, some, lists).run();
    run.advance(count_progress ? some.size() : 0);
  });
  return products;
}

template std::int64_t find_neighbours(Matrix<const float>, const Columns<float>&,
                                      std::span<const int>, std::vector<NeighbourList<float>>&,
                                      bool, Run&, Transform);
template std::int64_t find_neighbours(Matrix<const double>, const Columns<double>&,
                                      std::span<const int>, std::vector<NeighbourList<double>>&,
                                      bool, Run&, Transform);

}  // namespace tmfg
