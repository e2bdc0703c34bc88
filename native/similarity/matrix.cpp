// Computes the tiles on and above the diagonal in cache, and writes each twice.
#include <numeric>
#include <vector>

#include "simd/dispatch.hpp"
#include "similarity/similarity.hpp"

namespace tmfg {
namespace {

// A multiple of kProductRows and of every panel width.
constexpr int kSide = 192;

// A shift that pushes out most of a series must not match on the little that is left.
constexpr double kLeastEnergy = 0.5;

// For each series, the factors that bring its head and its tail to unit length.
template <class T>
struct Overlap {
  int lag;
  Buffer<T> head, tail;
};

template <class T>
std::vector<Overlap<T>> overlaps_at(Matrix<const T> unit, std::span<const int> lags, Run& run) {
  const std::size_t padded = divide_up(unit.rows, kSide) * kSide;
  const auto scale_without = [](const T* lost, int count) {
    const double energy = 1 - std::transform_reduce(lost, lost + count, 0.0, std::plus(),
                                                    [](double value) { return value * value; });
    return static_cast<T>(1 / std::sqrt(std::max(kLeastEnergy, energy)));
  };
  std::vector<Overlap<T>> overlaps(lags.size());
  run.for_each(lags.size(), [&](std::int64_t index, int) {
    const int lag = lags[index];
    Overlap<T>& overlap = overlaps[index] = {lag, Buffer<T>(padded, 0), Buffer<T>(padded, 0)};
    for (int row = 0; row < unit.rows; ++row) {
      overlap.head[row] = scale_without(unit[row] + unit.columns - lag, lag);
      overlap.tail[row] = scale_without(unit[row], lag);
    }
  });
  return overlaps;
}

template <class T>
class TileMaker {
 public:
  TileMaker(Matrix<const T> unit, const T* panels, std::span<const Overlap<T>> overlaps,
            Transform transform)
      : unit_(unit), panels_(panels), overlaps_(overlaps), transform_(transform) {}

  void write(int top, int left, Matrix<T> out) {
    top_ = top;
    left_ = left;
    rows_ = std::min(kSide, unit_.rows - top);
    columns_ = std::min(kSide, unit_.rows - left);
    multiply(0, 0, tile_.data());
    const bool absolute = transform_ != Transform::kSigned;
    if (absolute) kernels_.keep_larger(tile_.data(), rows_ * kSide, true, tile_.data());
    const auto try_lag = [&](int row_lag, const T* row_scales, int column_lag, const T* scales) {
      multiply(row_lag, column_lag, lagged_.data());
      for (int row = 0; row < rows_; ++row) {
        kernels_.keep_larger_scaled(&lagged_[row * kSide], row_scales[top + row], scales + left,
                                    kSide, absolute, &tile_[row * kSide]);
      }
    };
    for (const auto& [lag, head, tail] : overlaps_) {
      try_lag(lag, tail.data(), 0, head.data());
      try_lag(0, head.data(), lag, tail.data());
    }
    for (int row = 0; row < rows_; ++row) {
      finish_row(row);
      std::copy_n(&tile_[row * kSide], columns_, out[top + row] + left);
    }
    if (top != left) {
      kernels_.transpose(tile_.data(), kSide, rows_, columns_, out[left] + top, out.columns);
    }
  }

 private:
  void multiply(int row_lag, int column_lag, T* tile) const {
    const int width = kernels_.panel_width, length = unit_.columns;
    const int overlap = length - row_lag - column_lag;
    // On the diagonal, without lags, the lower half is the upper half's mirror image.
    const bool half = top_ == left_ && overlaps_.empty();
    for (int begin = 0; begin < overlap; begin += kProductChain) {
      for (int row = 0; row < rows_; row += kProductRows) {
        const T* rows[kProductRows];
        for (int r = 0; r < kProductRows; ++r) {
          rows[r] = unit_[top_ + std::min(row + r, rows_ - 1)] + row_lag + begin;
        }
        for (int column = half ? row / width * width : 0; column < columns_; column += width) {
          const T* panel = panels_ + std::int64_t{left_ + column} * length +
                           std::int64_t{column_lag + begin} * width;
          kernels_.products(rows, panel, std::min(kProductChain, overlap - begin), begin > 0,
                            tile + row * kSide + column, kSide);
        }
      }
    }
    for (int row = width; half && row < rows_; row += width) {
      kernels_.transpose(tile + row, kSide, row, std::min(width, rows_ - row), tile + row * kSide,
                         kSide);
    }
  }

  void finish_row(int row) {
    T* values = &tile_[row * kSide];
    if (top_ == left_) values[row] = 0;
    if (kernels_.any_size_above(values, kSide, kNearOne<T>)) {
      for (int column = 0; column < columns_; ++column) {
        values[column] = refine_near_one(values[column], unit_[top_ + row], unit_[left_ + column],
                                         unit_.columns);
      }
    }
    if (top_ == left_) values[row] = 1;
    if (transform_ == Transform::kSquared) {
      for (int column = 0; column < columns_; ++column) values[column] *= values[column];
    }
  }

  const Kernels<T>& kernels_ = kernels<T>();
  Matrix<const T> unit_;
  const T* panels_;
  std::span<const Overlap<T>> overlaps_;
  Transform transform_;
  Buffer<T> tile_{kSide * kSide, 0}, lagged_{overlaps_.empty() ? 0u : kSide * kSide, 0};
  int top_ = 0, left_ = 0, rows_ = 0, columns_ = 0;
};

}  // namespace

template <class T>
void similarity_matrix(Matrix<const T> unit, std::span<const int> lags, Transform transform,
                       Matrix<T> out, Run& run) {
  const int n = unit.rows, length = unit.columns, width = kernels<T>().panel_width;
  const std::int64_t panel_count = divide_up(n, width), side = divide_up(n, kSide);
  run.begin("similarity", side * (side + 1) / 2);

  Buffer<T> panels(panel_count * width * length);
  run.for_each(panel_count, [&](std::int64_t panel, int) {
    const int first = static_cast<int>(panel * width);
    pack_panel([&](int column) { return unit[first + column]; }, n - first, length, width,
               &panels[std::int64_t{first} * length]);
  });

  const std::vector<Overlap<T>> overlaps = overlaps_at(unit, lags.subspan(1), run);
  std::vector<TileMaker<T>> makers;
  for (int thread = 0; thread < run.threads(); ++thread) {
    makers.emplace_back(unit, panels.data(), overlaps, transform);
  }
  run.for_each(side * side, [&](std::int64_t tile, int thread) {
    const int top = static_cast<int>(tile / side), left = static_cast<int>(tile % side);
    if (left < top) return;
    makers[thread].write(top * kSide, left * kSide, out);
    run.advance();
  });
}

template void similarity_matrix(Matrix<const float>, std::span<const int>, Transform, Matrix<float>,
                                Run&);
template void similarity_matrix(Matrix<const double>, std::span<const int>, Transform,
                                Matrix<double>, Run&);

}  // namespace tmfg
