// Sorts by value, largest first and lower index first, with the same result from either sort.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace tmfg {

const char* vector_sort_name();

// `keys` is scratch space, kept by the caller between sorts.
template <class T>
void rank_descending(std::span<const T> values, bool vector_sort, std::vector<std::uint64_t>& keys,
                     int* ranking);

}  // namespace tmfg
