// Short stand-ins for long series, whose products bound those of the series from above.
//
// A sketch holds a series' coordinates on the leading principal axes, and then the length of the
// rest. By Cauchy and Schwarz, the rests add at most the product of their lengths.
#pragma once

#include <optional>

#include "support/buffer.hpp"
#include "support/run.hpp"

namespace tmfg {

template <class T>
struct Sketches {
  Matrix<const T> rows() const { return {values.data(), count, axes + 1}; }

  int count, axes;
  Buffer<T> values;
  double share_left;  // Of the squared lengths, on average.
  // No product of two series, however it was summed, is above that of their sketches plus this.
  T error;
};

// None where they would save little: for few or short series, or those that fill many dimensions.
template <class T>
std::optional<Sketches<T>> sketch(Matrix<const T> unit, Run& run);

}  // namespace tmfg
