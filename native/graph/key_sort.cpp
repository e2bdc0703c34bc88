// Value and index are packed in one integer: Highway's key-value sort orders ties at random.
#include "graph/key_sort.hpp"

#include <algorithm>
#include <bit>

#ifdef TMFG_HIGHWAY
#include <hwy/contrib/sort/vqsort.h>
#endif

namespace tmfg {
namespace {

// Smaller for a larger value, and the same for both zeros.
std::uint64_t descending_key(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value + 0.0);
  return bits >> 63 ? bits : ~bits & (~0ull >> 1);
}

void sort_keys(std::vector<std::uint64_t>& keys, [[maybe_unused]] bool vector_sort) {
#ifdef TMFG_HIGHWAY
  if (vector_sort) {
    thread_local const hwy::Sorter sorter;
    return sorter(keys.data(), keys.size(), hwy::SortAscending());
  }
#endif
  std::sort(keys.begin(), keys.end());
}

}  // namespace

const char* vector_sort_name() {
#ifdef TMFG_HIGHWAY
  return "highway";
#else
  return "std::sort";
#endif
}

template <class T>
void rank_descending(std::span<const T> values, bool vector_sort, std::vector<std::uint64_t>& keys,
                     int* ranking) {
  const std::size_t count = values.size();
  const std::uint64_t index_bits = std::bit_ceil(count) - 1;
  keys.resize(count);
  for (std::size_t at = 0; at < count; ++at)
    keys[at] = (descending_key(values[at]) & ~index_bits) | at;
  sort_keys(keys, vector_sort);
  for (std::size_t at = 0; at < count; ++at) ranking[at] = static_cast<int>(keys[at] & index_bits);
  if constexpr (sizeof(T) == sizeof(double)) {
    // The index took the last bits of each double, so values that differ only there tied.
    for (std::size_t begin = 0, end = 1; begin < count; begin = end++) {
      while (end < count && (keys[end] ^ keys[begin]) <= index_bits) ++end;
      if (end - begin == 1) continue;
      std::stable_sort(ranking + begin, ranking + end,
                       [&](int a, int b) { return values[a] > values[b]; });
    }
  }
}

template void rank_descending(std::span<const float>, bool, std::vector<std::uint64_t>&, int*);
template void rank_descending(std::span<const double>, bool, std::vector<std::uint64_t>&, int*);

}  // namespace tmfg
