// Series packed for matrix products, in tiles of nearby series.
//
// Each tile lies within an angle of its centre, which bounds every product with it.
#pragma once

#include <limits>
#include <span>
#include <vector>

#include "matrix_free/sketches.hpp"
#include "simd/dispatch.hpp"
#include "support/buffer.hpp"
#include "support/run.hpp"

namespace tmfg {

template <class T>
struct Columns {
  static constexpr int kTileWidth = 256;

  struct Tile {
    std::int64_t first;  // Its first column.
    int first_rank;      // The place of that column's vertex in `nearby_order`.
    int width, panels, live;
    T cosine, sine;   // Of the angle that holds it.
    int parted_from;  // The size of the set whose split came just before it.
  };

  // Any sketches must outlive it.
  Columns(Matrix<const T> unit, std::vector<int> vertices, Run& run,
          const Sketches<T>* of_all = nullptr);

  const T* panels_of(const Tile& tile) const { return &panels[tile.first * length]; }

  // Leaves a vertex out of later products.
  void retire(int vertex) {
    penalty[column_of[vertex]] = -std::numeric_limits<T>::infinity();
    --tiles[tile_of[vertex]].live;
  }

  int length, count;
  std::vector<Tile> tiles;
  const Sketches<T>* sketches;
  Buffer<T> panels, sketch_panels, centres, centre_panels;
  std::vector<T> penalty;               // Per column: 0, or -inf for padding and retired vertices.
  std::vector<int> vertex_at;           // Per column.
  std::vector<int> column_of, tile_of;  // Per vertex.
  std::vector<int> nearby_order;        // The vertices, tile after tile.
};

// out[r][column] for kProductRows rows and whole panels.
template <class T>
void multiply_panels(const T* const* rows, const T* panels, int columns, int length, T* out,
                     int stride) {
  const Kernels<T>& simd = kernels<T>();
  for (int begin = 0; begin < length; begin += kProductChain) {
    const T* moved[kProductRows];
    for (int r = 0; r < kProductRows; ++r) moved[r] = rows[r] + begin;
    for (int column = 0; column < columns; column += simd.panel_width) {
      const T* panel =
          panels + std::int64_t{column} * length + std::int64_t{begin} * simd.panel_width;
      simd.products(moved, panel, std::min(kProductChain, length - begin), begin > 0, out + column,
                    stride);
    }
  }
}

// The rows of vertices [first, first + kProductRows). The last one fills any gap.
template <class T>
void point_at_rows(Matrix<const T> unit, std::span<const int> vertices, std::size_t first,
                   const T** rows) {
  for (int r = 0; r < kProductRows; ++r) {
    rows[r] = unit[vertices[std::min(first + r, vertices.size() - 1)]];
  }
}

// More than a product of two unit series can be out by, however it was summed.
template <class T>
T product_error(int length) {
  return (length + 16) * std::numeric_limits<T>::epsilon();
}

}  // namespace tmfg
