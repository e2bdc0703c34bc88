// The faces' keys, in bands of gain. Only the band on top is kept as a heap.
//
// Most keys are outdated long before they come to the top. So a lower band merely collects its
// arrivals, and hands them over all at once when its turn comes.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "graph/growth.hpp"

namespace tmfg {

class FaceQueue {
 public:
  static constexpr double kBestGain = 3;

  bool empty() const { return top_ == kBands; }

  // Whether the best key is known, which front() and pop() need. take_arrivals() makes it so.
  bool is_ordered() const { return !empty() && bands_[top_].is_ordered(); }
  const Candidate& front() const { return bands_[top_].keys.front(); }

  // Where the band of `gain` ends, up to rounding.
  static double floor_of_band(double gain) {
    return kBestGain - std::bit_cast<float>(kNearestBits + ((band_of(gain) + 1u) << kShift));
  }

  void push(const Candidate& candidate) {
    const int index = band_of(candidate.gain);
    Band& band = bands_[index];
    const bool keeps_order = index <= top_ && band.is_ordered();
    band.keys.push_back(candidate);
    if (keeps_order) std::push_heap(band.keys.begin(), band.keys.begin() + ++band.ordered);
    occupied_[index / 64] |= std::uint64_t{1} << index % 64;
    top_ = std::min(top_, index);
  }

  Candidate pop() {
    Band& band = bands_[top_];
    std::pop_heap(band.keys.begin(), band.keys.end());
    const Candidate top = band.keys[--band.ordered];
    band.keys.pop_back();
    if (band.keys.empty()) close_top();
    return top;
  }

  // Removes the top band's keys that are in no order. Pushed again, they join its heap.
  std::vector<Candidate> take_arrivals() {
    Band& band = bands_[top_];
    std::vector<Candidate> arrivals(band.keys.begin() + band.ordered, band.keys.end());
    band.keys.resize(band.ordered);
    if (band.keys.empty()) close_top();
    return arrivals;
  }

  // Calls visit(key) band after band from the top, until it returns false.
  template <class Visit>
  void visit_from_top(Visit&& visit) const {
    for (int index = top_; index < kBands; index = occupied_from(index + 1)) {
      if (!std::ranges::all_of(bands_[index].keys, visit)) return;
    }
  }

 private:
  static constexpr float kNearest = 0x1p-20f, kFarthest = 8;
  static constexpr std::uint32_t kNearestBits = std::bit_cast<std::uint32_t>(kNearest);
  // Each doubling of the distance from the best gain has 64 bands: 6 of a float's 23 bits.
  static constexpr int kShift = 23 - 6;
  static constexpr int kBands =
      static_cast<int>((std::bit_cast<std::uint32_t>(kFarthest) - kNearestBits) >> kShift) + 1;

  struct Band {
    std::vector<Candidate> keys;
    std::ptrdiff_t ordered = 0;  // So many at the front are a heap.

    bool is_ordered() const { return ordered == std::ssize(keys); }
  };

  static int band_of(double gain) {
    const float distance = std::clamp(static_cast<float>(kBestGain - gain), kNearest, kFarthest);
    return static_cast<int>((std::bit_cast<std::uint32_t>(distance) - kNearestBits) >> kShift);
  }

  int occupied_from(int index) const {
    std::uint64_t word = occupied_[index / 64] & ~std::uint64_t{0} << index % 64;
    for (index /= 64; !word; word = occupied_[index]) {
      if (++index == std::ssize(occupied_)) return kBands;
    }
    return 64 * index + std::countr_zero(word);
  }

  void close_top() {
    constexpr std::size_t kMostKept = 64;
    if (bands_[top_].keys.capacity() > kMostKept) bands_[top_] = {};
    occupied_[top_ / 64] &= ~(std::uint64_t{1} << top_ % 64);
    top_ = occupied_from(top_);
  }

  std::vector<Band> bands_{kBands};
  std::array<std::uint64_t, kBands / 64 + 1> occupied_{};
  int top_ = kBands;
};

}  // namespace tmfg
