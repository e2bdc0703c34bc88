// The first clique without the matrix.
//
// Over a cell of nearby series, the mean and the variance of a row's products follow from the
// cell's own mean and covariance. They bound the sum of the products above any floor, by Scarf's
// and Cantelli's inequalities. Only rows that the bound leaves in the race are multiplied out.
#include <cmath>
#include <numeric>

#include "graph/leaders.hpp"
#include "matrix_free/matrix_free.hpp"

namespace tmfg {
namespace {

constexpr int kRowsPerTask = 16 * kProductRows;
constexpr int kFinalists = 12;
constexpr double kMostShareLeft = 0.01;

template <class T>
std::vector<double> mean_of(Matrix<const T> unit, std::span<const int> vertices) {
  std::vector<double> mean(unit.columns);
  for (const int vertex : vertices) {
    for (int time = 0; time < unit.columns; ++time) mean[time] += unit[vertex][time];
  }
  for (double& value : mean) value /= vertices.size();
  return mean;
}

// The rows of a cell's covariance and then its mean, packed as panels.
template <class T>
Buffer<T> moments_of(Matrix<const T> unit, std::span<const int> cell, int padded) {
  const std::size_t length = unit.columns;
  const std::vector<double> mean = mean_of(unit, cell);
  std::vector<double> sums(length * length), offset(length);
  for (const int vertex : cell) {
    for (std::size_t time = 0; time < length; ++time)
      offset[time] = unit[vertex][time] - mean[time];
    for (std::size_t a = 0; a < length; ++a) {
      for (std::size_t b = 0; b < length; ++b) sums[a * length + b] += offset[a] * offset[b];
    }
  }
  std::vector<T> rows;
  for (const double sum : sums) rows.push_back(static_cast<T>(sum / cell.size()));
  for (const double value : mean) rows.push_back(static_cast<T>(value));
  const int width = kernels<T>().panel_width;
  Buffer<T> panels(padded * length);
  for (int at = 0; at < padded; at += width) {
    pack_panel([&](int column) -> const T* { return &rows[(at + column) * length]; },
               unit.columns + 1 - at, unit.columns, width, &panels[at * length]);
  }
  return panels;
}

// The most that E[x; x > floor] can be, for floor >= 0.
double most_above(double mean, double variance, double floor) {
  const double gap = mean - floor, spread = variance + gap * gap;
  return (gap + std::sqrt(spread)) / 2 + floor * (gap >= 0 ? 1 : variance / spread);
}

template <class T>
std::vector<double> bound_sums_above(Matrix<const T> unit, const Columns<T>& columns, double floor,
                                     Run& run) {
  // Sketches that leave little out allow many more cells, and so tighter bounds.
  const Sketches<T>* sketches = columns.sketches;
  const bool sketched = sketches && sketches->share_left < kMostShareLeft;
  const double error = sketched ? sketches->error : product_error<T>(unit.columns);
  if (sketched) unit = sketches->rows();
  const int n = unit.rows, length = unit.columns, width = kernels<T>().panel_width;
  const int padded = static_cast<int>(divide_up(length + 1, width)) * width;
  // Few enough cells that the bounds cost a small part of what all the products would.
  const int cell_count = std::min(256, n / 32 / padded);
  if (cell_count < 4) return std::vector<double>(n, std::numeric_limits<double>::infinity());

  const std::span<const int> order = columns.nearby_order;
  const auto cell = [&](std::int64_t index) {
    const std::int64_t begin = index * n / cell_count;
    return order.subspan(begin, (index + 1) * n / cell_count - begin);
  };
  std::vector<Buffer<T>> moments(cell_count);
  run.for_each(cell_count, [&](std::int64_t index, int) {
    moments[index] = moments_of(unit, cell(index), padded);
    run.advance(0);
  });

  std::vector<double> bounds(n);
  run.for_each(divide_up(n, kRowsPerTask), [&](std::int64_t task, int) {
    const auto vertices = order.subspan(
        task * kRowsPerTask, std::min<std::int64_t>(kRowsPerTask, n - task * kRowsPerTask));
    std::vector<T> products(kProductRows * padded);
    for (int index = 0; index < cell_count; ++index) {
      for (std::size_t first = 0; first < vertices.size(); first += kProductRows) {
        const T* rows[kProductRows];
        point_at_rows(unit, vertices, first, rows);
        multiply_panels(rows, moments[index].data(), padded, length, products.data(), padded);
        for (std::size_t r = 0; r < kProductRows && first + r < vertices.size(); ++r) {
          const T* product = &products[r * padded];
          T variance;
          kernels<T>().rough_dots(product, unit.data, length, &vertices[first + r], 1, &variance);
          bounds[vertices[first + r]] +=
              cell(index).size() *
              most_above(product[length] + 2 * error, std::max<T>(variance, 0) + 2 * error, floor);
        }
      }
    }
    run.advance(0);
  });
  return bounds;
}

// Sizes and squares also give `totals`, the sums with no floor.
template <class T>
void sum_rows_above(Matrix<const T> unit, Transform transform, const Columns<T>& columns, T floor,
                    std::span<const int> vertices, double* sums, double* totals, Run& run) {
  run.for_each(divide_up(vertices.size(), kRowsPerTask), [&](std::int64_t task, int) {
    const std::size_t begin = task * kRowsPerTask;
    const auto some =
        vertices.subspan(begin, std::min<std::size_t>(kRowsPerTask, vertices.size() - begin));
    double above[kRowsPerTask] = {}, all[kRowsPerTask] = {};
    for (const auto& tile : columns.tiles) {
      for (std::size_t first = 0; first < some.size(); first += kProductRows) {
        const T* rows[kProductRows];
        point_at_rows(unit, some, first, rows);
        if (transform == Transform::kSigned) {
          kernels<T>().sum_products_above(rows, floor, columns.panels_of(tile), tile.panels,
                                          unit.columns, above + first);
        } else {
          kernels<T>().sum_sizes_above(rows, floor, columns.panels_of(tile), tile.panels,
                                       unit.columns, transform == Transform::kSquared,
                                       above + first, all + first);
        }
      }
    }
    std::copy_n(above, some.size(), sums + begin);
    if (totals) std::copy_n(all, some.size(), totals + begin);
    run.advance(some.size());
  });
}

// The sums of near-copies differ only by rounding. A finalist costs a pass over all series.
template <class T>
NearTies near_ties(Matrix<const T> unit) {
  return {unit.rows * double{product_error<T>(unit.columns)} / 4, 1024};
}

// Scores the finalists as the scan of a matrix would, so that rounding settles ties alike.
template <class T>
Clique settle(Matrix<const T> unit, Transform transform, const Columns<T>& columns,
              std::vector<Candidate> finalists, T floor, Run& run) {
  const Kernels<T>& simd = kernels<T>();
  run.for_each(finalists.size(), [&](std::int64_t index, int) {
    Buffer<T> row(unit.rows);
    T products[Columns<T>::kTileWidth];
    for (const auto& tile : columns.tiles) {
      for (int at = 0; at < tile.width; at += simd.panel_width) {
        simd.refined_products(unit[finalists[index].vertex],
                              columns.panels_of(tile) + std::int64_t{at} * unit.columns,
                              unit.columns, kNearOne<T>, products + at);
      }
      for (int at = 0; at < tile.width; ++at) {
        row[columns.vertex_at[tile.first + at]] = transformed(products[at], transform);
      }
    }
    row[finalists[index].vertex] = 1;
    finalists[index].gain = simd.sum_above(row.data(), unit.rows, floor);
    run.advance(0);
  });
  return best_four(std::move(finalists));
}

template <class T>
Clique first_clique_by_sums(Matrix<const T> unit, Transform transform, const Columns<T>& columns,
                            const std::vector<double>& sums, Run& run) {
  const auto look_up = [&](std::span<const int> vertices, double* scores) {
    for (const int vertex : vertices) *scores++ = sums[vertex];
  };
  return settle(unit, transform, columns,
                find_leaders(sums, kFinalists, kFinalists, look_up, near_ties(unit)),
                -std::numeric_limits<T>::infinity(), run);
}

template <class T>
Clique first_clique_above(Matrix<const T> unit, Transform transform, const Columns<T>& columns,
                          const std::vector<double>& bounds, T floor, Run& run) {
  const auto multiply_out = [&](std::span<const int> vertices, double* scores) {
    sum_rows_above(unit, transform, columns, floor, vertices, scores, nullptr, run);
  };
  return settle(unit, transform, columns,
                find_leaders(bounds, kFinalists, 2 * kRowsPerTask, multiply_out, near_ties(unit)),
                floor, run);
}

// The mean of sizes takes every product. That pass also sums each row above a floor that a sample
// puts just short of the mean, which bounds its sum above the mean.
template <class T>
Clique first_clique_of_sizes(Matrix<const T> unit, Transform transform, const Columns<T>& columns,
                             bool above_mean, Run& run) {
  const int n = unit.rows;
  const T guess =
      floor_short_of_mean<T>(n, [&](int a, int b) { return similarity_of(unit, a, b, transform); });
  std::vector<int> vertices(n);
  std::iota(vertices.begin(), vertices.end(), 0);
  std::vector<double> bounds(n), totals(n);
  sum_rows_above(unit, transform, columns, guess, vertices, bounds.data(), totals.data(), run);
  if (!above_mean) return first_clique_by_sums(unit, transform, columns, totals, run);
  const T floor = static_cast<T>(std::accumulate(totals.begin(), totals.end(), 0.0) / n / n);
  if (guess > floor) bounds = totals;
  for (double& bound : bounds) bound += n * product_error<T>(unit.columns);
  return first_clique_above(unit, transform, columns, bounds, floor, run);
}

}  // namespace

template <class T>
Clique first_clique_matrix_free(Matrix<const T> unit, Transform transform,
                                const Columns<T>& columns, bool above_mean, Run& run) {
  if (transform != Transform::kSigned) {
    return first_clique_of_sizes(unit, transform, columns, above_mean, run);
  }
  const std::vector<double> mean = mean_of<T>(unit, columns.nearby_order);
  if (!above_mean) {
    std::vector<double> sums(unit.rows);
    for (int vertex = 0; vertex < unit.rows; ++vertex) {
      sums[vertex] = unit.rows * std::inner_product(mean.begin(), mean.end(), unit[vertex], 0.0);
    }
    return first_clique_by_sums(unit, transform, columns, sums, run);
  }
  const double floor = std::inner_product(mean.begin(), mean.end(), mean.begin(), 0.0);
  return first_clique_above(unit, transform, columns, bound_sums_above(unit, columns, floor, run),
                            static_cast<T>(floor), run);
}

// Each round scores the rows still in the race against an even sample of the columns. The next
// has fewer rows and more columns, and the last has all the columns.
template <class T>
Clique first_clique_from_samples(Matrix<const T> unit, const Columns<T>& columns, bool above_mean,
                                 Run& run) {
  constexpr Transform kSigned = Transform::kSigned;
  constexpr std::int64_t kFirstSample = 256, kGrowth = 8;
  if (!above_mean) return first_clique_matrix_free(unit, kSigned, columns, false, run);
  const std::vector<double> mean = mean_of<T>(unit, columns.nearby_order);
  const T floor = static_cast<T>(std::inner_product(mean.begin(), mean.end(), mean.begin(), 0.0));
  const std::int64_t n = unit.rows;
  std::vector<int> racing = columns.nearby_order;
  for (std::int64_t size = kFirstSample;; size *= kGrowth) {
    const bool last = 2 * size >= n;
    std::vector<double> sums(racing.size());
    const auto score = [&](const Columns<T>& against) {
      sum_rows_above(unit, kSigned, against, floor, racing, sums.data(), nullptr, run);
    };
    if (last) {
      score(columns);
    } else {
      std::vector<int> sample(size);
      for (std::int64_t at = 0; at < size; ++at) {
        sample[at] = columns.nearby_order[(2 * at + 1) * n / (2 * size)];
      }
      score(Columns<T>(unit, std::move(sample), run));
    }
    std::vector<Candidate> ranked(racing.size());
    for (std::size_t at = 0; at < racing.size(); ++at) ranked[at] = {sums[at], racing[at], 0};
    const std::size_t kept = std::min<std::size_t>(
        ranked.size(),
        last ? kFinalists : std::max<std::size_t>(ranked.size() / kGrowth, 4 * kRowsPerTask));
    std::nth_element(ranked.begin(), ranked.end() - kept, ranked.end());
    ranked.erase(ranked.begin(), ranked.end() - kept);
    if (last) return settle(unit, kSigned, columns, std::move(ranked), floor, run);
    racing.resize(kept);
    std::ranges::transform(ranked, racing.begin(), &Candidate::vertex);
  }
}

template Clique first_clique_matrix_free(Matrix<const float>, Transform, const Columns<float>&,
                                         bool, Run&);
template Clique first_clique_matrix_free(Matrix<const double>, Transform, const Columns<double>&,
                                         bool, Run&);
template Clique first_clique_from_samples(Matrix<const float>, const Columns<float>&, bool, Run&);
template Clique first_clique_from_samples(Matrix<const double>, const Columns<double>&, bool, Run&);

}  // namespace tmfg
