// Compiled once per instruction set, which TMFG_TARGET names.
#include "simd/features.hpp"
#include "simd/products.hpp"
#include "simd/row_scan.hpp"
#include "simd/selection.hpp"
#include "simd/stream.hpp"
#include "simd/sweep.hpp"
#include "simd/tiles.hpp"

#define TMFG_QUOTE(name) #name
#define TMFG_NAME(name) TMFG_QUOTE(name)

namespace tmfg {
namespace {

template <class T>
constexpr Kernels<T> kKernels = {
    .panel_width = kPanelWidth<T>,
    .products = products<T>,
    .keep_larger = keep_larger<T>,
    .keep_larger_scaled = keep_larger_scaled<T>,
    .any_size_above = any_size_above<T>,
    .transpose = transpose<T>,
    .dot = dot<T>,
    .three_dots = three_dots<T>,
    .squared_distance = squared_distance<T>,
    .rough_dots = rough_dots<T>,
    .four_rough_dots = four_rough_dots<T>,
    .refined_products = refined_products<T>,
    .products_above = products_above<T>,
    .panels_in_reach = panels_in_reach<T>,
    .sum_products_above = sum_products_above<T>,
    .sum_sizes_above = sum_sizes_above<T>,
    .scan_row = scan_row<T>,
    .sum_above = sum_above<T>,
    .update_gains = update_gains<T>,
    .rank_block = rank_block<T>,
    .columns_from = columns_from<T>,
    .first_smallest = first_smallest<T>,
    .first_largest = first_largest<T>,
    .nth_largest = nth_largest<T>,
    .count_at_least = count_at_least<T>,
    .rows_in_reach = rows_in_reach<T>,
};

}  // namespace

extern const InstructionSet TMFG_TARGET = {
    .name = TMFG_NAME(TMFG_TARGET),
    .for_float = kKernels<float>,
    .for_double = kKernels<double>,
    .common = {.sweep_up = sweep_up,
               .sweep_to_float = sweep_to<float>,
               .sweep_to_double = sweep_to<double>,
               .sweep_fold = sweep_fold,
               .next_waiting = next_waiting,
               .count_responses_above = count_responses_above,
               .merge_sorted_runs = merge_sorted_runs,
               .spell_words = spell_words},
};

}  // namespace tmfg
