// Works in double at a scale near 1, so that 1e200, 1e-200 and a mean of 1e9 lose nothing.
#include <vector>

#include "similarity/similarity.hpp"

namespace tmfg {
namespace {

template <class In, class T>
Flaw standardize_row(const In* row, int length, bool centre, double* work, T* unit) {
  In low = row[0], high = row[0], zero_if_finite = 0;
#pragma omp simd simdlen(8) reduction(min : low) reduction(max : high) reduction(+ : zero_if_finite)
  for (int time = 0; time < length; ++time) {
    low = row[time] < low ? row[time] : low;
    high = row[time] > high ? row[time] : high;
    zero_if_finite += row[time] * 0;
  }
  if (zero_if_finite != 0) return Flaw::kNotFinite;
  if (low == high && (centre || high == 0)) return Flaw::kFlat;

  const int exponent = std::ilogb(std::max<double>(-low, high));
  const double scale = std::ldexp(1.0, -std::clamp(exponent, -1000, 1000));
  const double origin = centre ? row[0] * scale : 0;
  double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
  for (int time = 0; time < length; ++time) {
    work[time] = row[time] * scale - origin;
    sum += work[time];
  }
  const double mean = centre ? sum / length : 0;
  double squares = 0;
#pragma omp simd simdlen(8) reduction(+ : squares)
  for (int time = 0; time < length; ++time) squares += (work[time] - mean) * (work[time] - mean);
  const double to_unit = 1 / std::sqrt(squares);
  for (int time = 0; time < length; ++time) {
    unit[time] = static_cast<T>((work[time] - mean) * to_unit);
  }
  return Flaw::kNone;
}

}  // namespace

template <class In, class T>
void standardize(Matrix<const In> series, bool centre, Matrix<T> unit, Flaw* flaws, Run& run) {
  const int n = series.rows, length = series.columns;
  const int rows_per_task = std::max(1, (1 << 16) / length);
  const std::int64_t tasks = divide_up(n, rows_per_task);
  run.begin("similarity", tasks, "scaling the series");
  run.for_each(tasks, [&](std::int64_t task, int) {
    std::vector<double> work(length);
    const std::int64_t end = std::min<std::int64_t>(n, (task + 1) * rows_per_task);
    for (std::int64_t row = task * rows_per_task; row < end; ++row) {
      flaws[row] = standardize_row(series[row], length, centre, work.data(), unit[row]);
      if (flaws[row] != Flaw::kNone) std::fill_n(unit[row], length, 0);
    }
    run.advance();
  });
}

template void standardize(Matrix<const float>, bool, Matrix<float>, Flaw*, Run&);
template void standardize(Matrix<const float>, bool, Matrix<double>, Flaw*, Run&);
template void standardize(Matrix<const double>, bool, Matrix<float>, Flaw*, Run&);
template void standardize(Matrix<const double>, bool, Matrix<double>, Flaw*, Run&);

}  // namespace tmfg
