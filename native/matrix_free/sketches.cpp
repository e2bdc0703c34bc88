// The axes come from subspace iteration on a sample. Only the speed depends on how good they are,
// but the bound needs them orthonormal, so all of this is in double.
#include "matrix_free/sketches.hpp"

#include <cmath>
#include <numeric>
#include <vector>

#include "matrix_free/columns.hpp"
#include "similarity/similarity.hpp"
#include "support/checksum.hpp"

namespace tmfg {
namespace {

constexpr int kFewestSeries = 2048, kShortest = 48, kSample = 1024, kRounds = 2;
constexpr int kValuesPerAxis = 6, kMostAxes = 95, kRowsPerTask = 8 * kProductRows;
constexpr double kMostShareLeft = 0.25;

using Axes = std::vector<std::vector<double>>;

double dot_of(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// By Gram and Schmidt, twice over. An axis that the earlier ones span becomes zeros.
void make_orthonormal(Axes& axes) {
  for (std::size_t index = 0; index < axes.size(); ++index) {
    std::vector<double>& axis = axes[index];
    const double before = dot_of(axis, axis);
    for (std::size_t turn = 0; turn < 2 * index; ++turn) {
      const std::vector<double>& other = axes[turn % index];
      const double along = dot_of(axis, other);
      for (std::size_t time = 0; time < axis.size(); ++time) axis[time] -= along * other[time];
    }
    const double after = dot_of(axis, axis);
    const double scale = after > 1e-20 * before ? 1 / std::sqrt(after) : 0;
    for (double& value : axis) value *= scale;
  }
}

// Calls take(index, coordinates, squared length of the rest) for the series row_of(index).
template <class RowOf, class Take>
void project(const Axes& axes, int count, RowOf&& row_of, Take&& take, Run& run) {
  const int length = static_cast<int>(axes[0].size()), width = kernels<double>().panel_width;
  const int axis_count = static_cast<int>(axes.size());
  const int padded = static_cast<int>(divide_up(axis_count, width)) * width;
  const Buffer<double> panels(std::size_t(padded) * length);
  for (int at = 0; at < padded; at += width) {
    pack_panel([&](int column) { return axes[at + column].data(); }, axis_count - at, length, width,
               &panels[std::size_t(at) * length]);
  }
  run.for_each(divide_up(count, kRowsPerTask), [&](std::int64_t task, int) {
    std::vector<double> wide(std::size_t{kProductRows} * length), found(kProductRows * padded);
    const int end = static_cast<int>(std::min<std::int64_t>(count, (task + 1) * kRowsPerTask));
    for (int first = static_cast<int>(task) * kRowsPerTask; first < end; first += kProductRows) {
      const double* rows[kProductRows];
      for (int r = 0; r < kProductRows; ++r) {
        double* row = &wide[std::size_t(r) * length];
        std::copy_n(row_of(std::min(first + r, end - 1)), length, row);
        rows[r] = row;
      }
      multiply_panels(rows, panels.data(), padded, length, found.data(), padded);
      for (int r = 0; r < kProductRows && first + r < end; ++r) {
        const double* along = &found[r * padded];
        const double left = std::inner_product(rows[r], rows[r] + length, rows[r], 0.0) -
                            std::inner_product(along, along + axis_count, along, 0.0);
        take(first + r, along, std::max(left, 0.0));
      }
    }
    run.advance(0);
  });
}

}  // namespace

template <class T>
std::optional<Sketches<T>> sketch(Matrix<const T> unit, Run& run) {
  const int n = unit.rows, length = unit.columns;
  if (n < kFewestSeries || length < kShortest) return std::nullopt;
  const int count = std::min(length / kValuesPerAxis - 1, kMostAxes);
  const auto sampled = [&](int index) { return unit[scramble(index) % n]; };

  Axes axes;
  for (int index = 0; index < count; ++index) {
    axes.emplace_back(sampled(index), sampled(index) + length);
  }
  make_orthonormal(axes);
  std::vector<double> along(std::size_t{kSample} * count), left(kSample);
  for (int round = 0; round < kRounds; ++round) {
    const auto keep = [&](int index, const double* found, double) {
      std::copy_n(found, count, &along[index * count]);
    };
    project(axes, kSample, sampled, keep, run);
    run.for_each(count, [&](std::int64_t axis, int) {
      std::vector<double> sum(length);
      for (int index = 0; index < kSample; ++index) {
        const T* row = sampled(index);
        const double weight = along[index * count + axis];
        for (int time = 0; time < length; ++time) sum[time] += weight * row[time];
      }
      axes[axis] = std::move(sum);
    });
    make_orthonormal(axes);
  }
  const auto fresh = [&](int index) { return sampled(kSample + index); };
  const auto keep_left = [&](int index, const double*, double rest) { left[index] = rest; };
  project(axes, kSample, fresh, keep_left, run);
  const double share_left = std::accumulate(left.begin(), left.end(), 0.0) / kSample;
  if (share_left > kMostShareLeft) return std::nullopt;

  // The squared rest is a difference, whose rounding its root would magnify.
  const double doubt = 4.0 * count * product_error<double>(length);
  const auto error = static_cast<T>(product_error<T>(length) + product_error<T>(count) + doubt);
  Sketches<T> found{n, count, Buffer<T>(std::size_t(n) * (count + 1)), share_left, error};
  const auto store = [&](int vertex, const double* coordinates, double rest) {
    T* row = &found.values[std::size_t(vertex) * (count + 1)];
    for (int axis = 0; axis < count; ++axis) row[axis] = static_cast<T>(coordinates[axis]);
    row[count] = static_cast<T>(std::sqrt(rest + doubt));
  };
  project(axes, n, [&](int vertex) { return unit[vertex]; }, store, run);
  return found;
}

template std::optional<Sketches<float>> sketch(Matrix<const float>, Run&);
template std::optional<Sketches<double>> sketch(Matrix<const double>, Run&);

}  // namespace tmfg
