// Finds a face's best candidate on the lists of its corners, by Fagin's threshold algorithm: it
// goes down the three lists until nothing lower can win.
#pragma once

#include <vector>

#include "matrix_free/matrix_free.hpp"
#include "matrix_free/neighbours.hpp"

namespace tmfg {

// As a candidate's vertex: its gain is only a bound. It sorts ahead of a proved candidate that
// ties.
inline constexpr int kUnproved = -1;

// The most by which a rough gain can differ from the true one.
template <class T>
T gain_error(int length, Transform transform) {
  return (transform == Transform::kSquared ? 6 : 3) * product_error<T>(length);
}

// One thread's room. Several may work at once, while the lists and `listed` stay as they are.
template <class T>
class alignas(128) Ranker {
 public:
  Ranker(Matrix<const T> unit, Transform transform, std::vector<NeighbourList<T>>& lists,
         const std::vector<bool>& listed)
      : unit_(unit), transform_(transform), lists_(lists), listed_(listed) {}

  Candidate best_candidate(int face, const Triangle& corners) {
    const auto [rough_best, bound] = find_contenders(corners);
    many_ties_ = contenders_.size() >= kFewestTied && rough_best + 3 * error_ >= bound;
    if (many_ties_) return {std::max<double>(bound, rough_best + error_), kUnproved, face};
    Candidate best{bound, kUnproved, face};
    for (const auto& [rough, vertex] : contenders_) {
      if (rough + error_ < best.gain) continue;
      const double gain = exact_gain(corners, vertex);
      best = std::max(best, {gain, vertex, face});
    }
    return best;
  }

  // No candidate gains more than this, which takes no products.
  double bound_by_heads(const Triangle& corners) {
    double bound = 0;
    for (const int corner : corners) {
      NeighbourList<T>& list = lists_[corner];
      bound += similarity_from(list, first_listed(list));
    }
    return bound;
  }

  void fetch_lists(const Triangle& corners) const {
    for (const int corner : corners) {
      const NeighbourList<T>& list = lists_[corner];
      __builtin_prefetch(list.nearest.data() + __atomic_load_n(&list.first, __ATOMIC_RELAXED));
    }
  }

  void fetch_series(const Triangle& corners) const {
    for (const int corner : corners) __builtin_prefetch(unit_[corner]);
  }

  // Those that may be best in the last face, and whether they are too many to tell apart there.
  const std::vector<Neighbour<T>>& contenders() const { return contenders_; }
  bool has_many_ties() const { return many_ties_; }
  std::int64_t products() const { return products_; }

 private:
  static constexpr int kAtOnce = 8;
  static constexpr std::size_t kFewestTied = 32;

  static T similarity_from(const NeighbourList<T>& list, std::size_t at) {
    return at < list.nearest.size() ? list.nearest[at].similarity : list.rest;
  }

  // Bit for bit as from the matrix.
  double exact_gain(const Triangle& corners, int vertex) const {
    const T* rows[] = {unit_[corners[0]], unit_[corners[1]], unit_[corners[2]]};
    T to[3];
    simd_.three_dots(rows, unit_[vertex], unit_.columns, to);
    for (int at = 0; at < 3; ++at) {
      to[at] =
          transformed(refine_near_one(to[at], rows[at], unit_[vertex], unit_.columns), transform_);
    }
    return gain_of(to[0], to[1], to[2]);
  }

  // Threads that meet on a list all find the same place.
  std::size_t first_listed(NeighbourList<T>& list) const {
    int first = __atomic_load_n(&list.first, __ATOMIC_RELAXED);
    const int before = first;
    while (first < std::ssize(list.nearest) && !listed_[list.nearest[first].vertex]) ++first;
    if (first != before) __atomic_store_n(&list.first, first, __ATOMIC_RELAXED);
    return first;
  }

  // Returns the best rough gain, and a bound on the gains that it did not try.
  std::pair<T, double> find_contenders(const Triangle& corners) {
    fetch_lists(corners);
    const T *a = unit_[corners[0]], *b = unit_[corners[1]], *c = unit_[corners[2]];
    for (int time = 0; time < unit_.columns; ++time) face_sum_[time] = a[time] + b[time] + c[time];
    std::size_t depth[3];
    for (int corner = 0; corner < 3; ++corner)
      depth[corner] = first_listed(lists_[corners[corner]]);
    T rough_best = -std::numeric_limits<T>::infinity();
    double bound = 0;
    contenders_.clear();
    for (bool more = true; more;) {
      int candidates[3 * kAtOnce], count = 0;
      more = false;
      bound = 0;
      for (int corner = 0; corner < 3; ++corner) {
        const NeighbourList<T>& list = lists_[corners[corner]];
        std::size_t at = depth[corner];
        for (const int full = count + kAtOnce; at < list.nearest.size() && count < full; ++at) {
          candidates[count] = list.nearest[at].vertex;
          count += listed_[list.nearest[at].vertex];
        }
        depth[corner] = at;
        more |= at < list.nearest.size();
        bound += similarity_from(list, at);
      }
      T gains[3 * kAtOnce];
      rough_gains(corners, candidates, count, gains);
      for (int at = 0; at < count; ++at) rough_best = std::max(rough_best, gains[at]);
      for (int at = 0; at < count; ++at) {
        if (gains[at] >= rough_best - 2 * error_)
          contenders_.push_back({gains[at], candidates[at]});
      }
      more &= rough_best - error_ <= bound;
    }
    keep_distinct_contenders(rough_best - 2 * error_);
    return {rough_best, bound};
  }

  void rough_gains(const Triangle& corners, const int* candidates, int count, T* gains) {
    products_ += count;
    if (transform_ == Transform::kSigned) {
      return simd_.rough_dots(face_sum_.data(), unit_.data, unit_.columns, candidates, count,
                              gains);
    }
    const T* rows[] = {unit_[corners[0]], unit_[corners[1]], unit_[corners[2]], unit_[corners[2]]};
    T products[4 * 3 * kAtOnce];
    simd_.four_rough_dots(rows, unit_.data, unit_.columns, candidates, count, products);
    for (int at = 0; at < count; ++at) {
      gains[at] = 0;
      for (const T product : std::span(products + 4 * at, 3))
        gains[at] += transformed(product, transform_);
    }
  }

  void keep_distinct_contenders(T least) {
    std::erase_if(contenders_, [&](const Neighbour<T>& other) { return other.similarity < least; });
    std::ranges::sort(contenders_, {}, &Neighbour<T>::vertex);
    // Clang 14 cannot compile std::ranges::unique.
    const auto same = [](const auto& a, const auto& b) { return a.vertex == b.vertex; };
    contenders_.erase(std::unique(contenders_.begin(), contenders_.end(), same), contenders_.end());
  }

  const Kernels<T>& simd_ = kernels<T>();
  Matrix<const T> unit_;
  Transform transform_;
  std::vector<NeighbourList<T>>& lists_;
  const std::vector<bool>& listed_;
  const T error_ = gain_error<T>(unit_.columns, transform_);
  Buffer<T> face_sum_{std::size_t(unit_.columns)};
  std::vector<Neighbour<T>> contenders_;
  bool many_ties_ = false;
  std::int64_t products_ = 0;
};

}  // namespace tmfg
