#include "distances/sweep.hpp"

#include <limits>
#include <optional>
#include <type_traits>

#include "distances/apsp.hpp"
#include "simd/dispatch.hpp"

namespace tmfg {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Gives each step a slot, which it holds until its last child has read it.
int assign_slots(std::vector<SweepStep>& steps) {
  const int count = static_cast<int>(steps.size());
  std::vector<int> last_reader(count, -1);
  for (int at = 1; at < count; ++at) {
    for (const int parent : steps[at].position_of_parent) last_reader[parent] = at;
  }
  Slots slots;
  for (int at = 0; at < count; ++at) {
    SweepStep& step = steps[at];
    step.to = slots.take();
    for (int which = 0; which < 3; ++which) {
      const int parent = step.position_of_parent[which];
      step.from[which] = steps[parent].to;
      if (last_reader[parent] != at) continue;
      slots.give_back(steps[parent].to);
      last_reader[parent] = -1;
    }
    if (last_reader[at] < 0) slots.give_back(step.to);
  }
  return slots.count();
}

}  // namespace

SweepPlan::SweepPlan(const BubbleTree& tree, std::span<const int> bubbles, int* step_of) {
  steps.reserve(bubbles.size() + 3);
  const auto add = [&](int vertex, const Triangle& parents, int parent_count) {
    SweepStep step{};
    for (int which = 0; which < 3; ++which) {
      const bool real = which < parent_count;
      step.length[which] = real ? tree.distance(parents[which], vertex) : kInfinity;
      step.position_of_parent[which] =
          real ? step_of[parents[which]] : std::max(0, parent_count - 1);
    }
    step_of[vertex] = static_cast<int>(steps.size());
    steps.push_back(step);
  };
  const Triangle& top = tree.parents[bubbles.front()];
  for (int index = 0; index < 3; ++index) add(top[index], top, index);
  for (const int bubble : bubbles) add(bubble, tree.parents[bubble], 3);
  slot_count = assign_slots(steps);
}

std::vector<int> all_bubbles_depth_first(const BubbleTree& tree) {
  std::vector<int> bubbles(tree.size() - BubbleTree::kRoot);
  for (int bubble = BubbleTree::kRoot; bubble < tree.size(); ++bubble) {
    bubbles[tree.rank[bubble] - BubbleTree::kRoot] = bubble;
  }
  return bubbles;
}

Sweeper::Sweeper(const SweepPlan& plan)
    : plan_(plan),
      slots_(std::size_t{kSweepLanes} * plan.slot_count, 0),
      seed_of_(plan.steps.size(), -1) {}

SweepSeeds Sweeper::seed(std::span<const int> sources) {
  if (!positions_.empty()) positions_.pop_back();
  for (const int position : positions_) seed_of_[position] = -1;
  positions_.clear();
  // The chain of newest parents holds every ancestor.
  for (const int source : sources) {
    const std::size_t begin = positions_.size();
    for (int at = source; seed_of_[at] < 0; at = plan_.steps[at].position_of_parent[2]) {
      seed_of_[at] = 0;
      positions_.push_back(at);
    }
    std::reverse(positions_.begin() + begin, positions_.end());
  }
  if (!std::is_sorted(positions_.begin(), positions_.end())) {
    std::stable_sort(positions_.begin(), positions_.end());
  }
  const std::size_t count = positions_.size();
  for (std::size_t row = 0; row < count; ++row) seed_of_[positions_[row]] = static_cast<int>(row);
  if (count > lane_rows_) {
    lane_rows_ = std::min(2 * count, plan_.steps.size());
    lanes_ = Buffer<double>(lane_rows_ * kSweepLanes);
  }
  std::fill_n(lanes_.data(), count * kSweepLanes, kInfinity);
  for (std::size_t lane = 0; lane < sources.size(); ++lane) {
    lanes_[std::size_t{kSweepLanes} * seed_of_[sources[lane]] + lane] = 0;
  }
  positions_.push_back(std::numeric_limits<int>::max());
  const SweepSeeds seeds{positions_.data(), lanes_.data()};
  instruction_set().common.sweep_up(plan_.steps.data(), seeds, static_cast<int>(count),
                                    seed_of_.data());
  return seeds;
}

template <class T>
void apsp_sweep(const BubbleTree& tree, Matrix<T> out, Run& run) {
  const int n = tree.size();
  const std::int64_t batches = divide_up(n, kSweepLanes);
  run.begin("distances", batches);
  std::vector<int> step_of(n), step_of_vertex(n), vertex_of_step(n);
  const SweepPlan plan(tree, all_bubbles_depth_first(tree), step_of.data());
  for (int v = 0; v < n; ++v) {
    step_of_vertex[tree.vertex_of[v]] = step_of[v];
    vertex_of_step[step_of[v]] = tree.vertex_of[v];
  }
  const auto sweep = [] {
    if constexpr (std::is_same_v<T, float>) {
      return instruction_set().common.sweep_to_float;
    } else {
      return instruction_set().common.sweep_to_double;
    }
  }();
  // A sweep yields columns. They go through a strip, so that the matrix is written row by row.
  const std::size_t strip_size = std::size_t{kSweepLanes} * n;
  Buffer<T> strips(strip_size * run.threads());
  std::vector<std::optional<Sweeper>> sweepers(run.threads());
  run.for_each(batches, [&](std::int64_t batch, int thread) {
    Sweeper& sweeper = sweepers[thread] ? *sweepers[thread] : sweepers[thread].emplace(plan);
    const int first = static_cast<int>(batch * kSweepLanes);
    const int lanes = std::min(kSweepLanes, n - first);
    const SweepSeeds seeds = sweeper.seed(std::span(step_of_vertex).subspan(first, lanes));
    T* strip = &strips[strip_size * thread];
    sweep(plan.steps.data(), n, seeds, sweeper.slots(), vertex_of_step.data(), strip);
    kernels<T>().transpose(strip, kSweepLanes, n, lanes, out[first], n);
    run.advance();
  });
}

template void apsp_sweep(const BubbleTree&, Matrix<float>, Run&);
template void apsp_sweep(const BubbleTree&, Matrix<double>, Run&);

}  // namespace tmfg
