// Who lists whom, seen from the side of the listed, for threads that share no counter.
#pragma once

#include <bit>
#include <numeric>
#include <span>
#include <vector>

#include "support/buffer.hpp"
#include "support/run.hpp"

namespace tmfg {

// With no branch, so that the compiler compares a whole list at once.
inline bool holds(std::span<const int> list, int rank) {
  int found = 0;
  for (const int other : list) found |= -(other == rank);
  return found;
}

// Ranks come in blocks. Most listings stay within one, and the others are filed by their target.
class Listings {
 public:
  Listings(Matrix<const int> lists, Run& run)
      : lists_(lists),
        run_(run),
        shift_(std::max<int>(kLeastShift, std::bit_width(unsigned(lists.rows / kMostBlocks)))),
        blocks_(divide_up(lists.rows, 1 << shift_)) {
    run.for_each(blocks_.size(), [&](std::int64_t index, int) { file(static_cast<int>(index)); });
  }

  // Calls visit(listed, rank). The calls for one listed series come on one thread, by rising rank.
  template <class Visit>
  void visit(Visit&& visit) const {
    run_.for_each(blocks_.size(), [&](std::int64_t target, int) {
      for (int source = 0; source < std::ssize(blocks_); ++source) {
        const Block& block = blocks_[source];
        for (int at = block.starts[target]; at < block.starts[target + 1]; ++at) {
          visit(block.leaving[at].listed, block.leaving[at].rank);
        }
        if (source != target) continue;
        each_in(source, [&](int listed, int rank) {
          if (listed >> shift_ == source) visit(listed, rank);
        });
      }
      run_.advance(0);
    });
  }

 private:
  static constexpr int kLeastShift = 13, kMostBlocks = 512;

  struct Listing {
    int listed, rank;
  };

  struct Block {
    std::vector<int> starts;  // In `leaving`, for each other block.
    Buffer<Listing> leaving;
  };

  template <class Visit>
  void each_in(int block, Visit&& visit) const {
    const int end = std::min(lists_.rows, (block + 1) << shift_);
    for (int rank = block << shift_; rank < end; ++rank) {
      for (int at = 0; at < lists_.columns; ++at) visit(lists_[rank][at], rank);
    }
  }

  void file(int index) {
    auto& [starts, leaving] = blocks_[index];
    // Whether a listing leaves is hard to predict, so neither pass branches on it. Those that stay
    // are all written to one spare place.
    starts.resize(blocks_.size() + 1);
    int* counts = starts.data() + 1;
    each_in(index, [&](int listed, int) { ++counts[listed >> shift_]; });
    counts[index] = 0;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    leaving = Buffer<Listing>(starts.back() + 1);
    std::vector<int> next = starts;
    next[index] = starts.back();
    each_in(index, [&, filed = leaving.data()](int listed, int rank) {
      int& place = next[listed >> shift_];
      filed[place] = {listed, rank};
      place += listed >> shift_ != index;
    });
    run_.advance(0);
  }

  Matrix<const int> lists_;
  Run& run_;
  int shift_;
  std::vector<Block> blocks_;
};

}  // namespace tmfg
