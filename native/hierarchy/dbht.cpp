#include "hierarchy/dbht.hpp"

#include <cmath>
#include <numeric>

#include "hierarchy/heights.hpp"

namespace tmfg {
namespace {

// A group this large is worth all the threads.
constexpr int kLargeGroup = 2048;

// A stable counting sort by keys that are below the number of items.
std::vector<int> sorted_by(const std::vector<int>& items, const std::vector<int>& key_of) {
  std::vector<int> next(items.size() + 1), sorted(items.size());
  for (const int item : items) ++next[key_of[item] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (const int item : items) sorted[next[key_of[item]]++] = item;
  return sorted;
}

// One thread's room for making regions.
class RegionMaker {
 public:
  explicit RegionMaker(const BubbleTree& tree)
      : tree_(tree), step_of_(tree.size()), taken_(tree.size()) {}

  // The smallest connected part of the tree that holds these bubbles, depth-first.
  std::vector<int> connect(const std::vector<int>& bubbles) {
    const auto by_rank = [&](int a, int b) { return tree_.rank[a] < tree_.rank[b]; };
    const auto [first, last] = std::minmax_element(bubbles.begin(), bubbles.end(), by_rank);
    int top = *first;
    while (tree_.rank_end[top] <= tree_.rank[*last]) top = tree_.parent_bubble(top);
    std::vector<int> part = {top};
    taken_[top] = true;
    for (int bubble : bubbles) {
      for (; !taken_[bubble]; bubble = tree_.parent_bubble(bubble)) {
        taken_[bubble] = true;
        part.push_back(bubble);
      }
    }
    for (const int bubble : part) taken_[bubble] = false;
    std::sort(part.begin(), part.end(), by_rank);
    return part;
  }

  // vertices[i] is in cluster_of[i].
  Region make(std::span<const int> bubbles, std::span<const int> vertices,
              std::span<const int> cluster_of) {
    Region region{SweepPlan(tree_, bubbles, step_of_.data()), {}, {}};
    region.vertex_at.resize(region.plan.steps.size());
    region.cluster_at.resize(region.plan.steps.size(), -1);
    for (std::size_t index = 0; index < vertices.size(); ++index) {
      region.vertex_at[step_of_[vertices[index]]] = tree_.vertex_of[vertices[index]];
      region.cluster_at[step_of_[vertices[index]]] = cluster_of[index];
    }
    return region;
  }

 private:
  const BubbleTree& tree_;
  Buffer<int> step_of_;
  std::vector<char> taken_;
};

template <class T>
class Hierarchy {
 public:
  Hierarchy(const Distances<T>& distances, Linkage linkage, int table_limit, Run& run)
      : distances_(distances), linkage_(linkage), table_limit_(table_limit), run_(run) {
    auto [converging, home] = assign_in_tmfg(distances, run);
    home_ = std::move(home);
    std::iota(vertices_.begin(), vertices_.end(), 0);
    vertices_ = sorted_by(sorted_by(vertices_, home_), converging);
    for (int at = 0; at < n_; ++at) {
      if (at == 0 || converging[vertices_[at]] != converging[vertices_[at - 1]]) {
        starts_.push_back(at);
      }
      group_at_[at] = static_cast<int>(starts_.size()) - 1;
    }
    groups_.resize(starts_.size());
    group_merges_.resize(starts_.size());
    starts_.push_back(n_);
    for (int thread = 0; thread < run.threads(); ++thread) makers_.emplace_back(tree_);
  }

  void link() {
    constexpr int kGroupsPerTask = 8;
    const int count = static_cast<int>(groups_.size());
    const auto is_large = [&](int group) { return size_of(group) > kLargeGroup; };
    // Complete linkage between many vertices' groups takes one thread, and nothing from the merges
    // within them. So it is the first task, and the other threads do the groups meanwhile.
    const bool aside = linkage_ == Linkage::kComplete && !distances_.stored.data &&
                       separators_beat_sweeps(n_, run_.threads());
    run_.for_each(aside + divide_up(count, kGroupsPerTask), [&](std::int64_t task, int thread) {
      if (task < aside) return link_groups(roots_to_come(), makers_[thread]);
      const int first = static_cast<int>(task - aside) * kGroupsPerTask;
      for (int group = first; group < std::min(count, first + kGroupsPerTask); ++group) {
        if (!is_large(group)) link_group(group, makers_[thread]);
      }
      run_.advance(0);
    });
    for (int group = 0; group < count; ++group) {
      if (is_large(group)) link_group(group, makers_[0]);
    }
    if (aside) return;
    // A pass is half of all pairs, and typically leaves three quarters of the clusters.
    const double excess = std::max(1.0, static_cast<double>(count) / table_limit_);
    run_.begin("dbht", (1 + std::ceil(std::log(excess) / -std::log(0.75))) * n_ / 2 * n_);
    link_groups(groups_, makers_[0]);
  }

  void write(Matrix<double> out, int* group_of) const {
    write_linkage(merges_, group_merges_, linkage_, out);
    for (int at = 0; at < n_; ++at) group_of[tree_.vertex_of[vertices_[at]]] = group_at_[at];
    std::vector<int> number(groups_.size(), -1);
    for (int vertex = 0, next = 0; vertex < n_; ++vertex) {
      if (number[group_of[vertex]] < 0) number[group_of[vertex]] = next++;
      group_of[vertex] = number[group_of[vertex]];
    }
  }

 private:
  int size_of(int group) const { return starts_[group + 1] - starts_[group]; }

  // Each group will end as its last merge, or stay a single vertex.
  std::vector<Cluster> roots_to_come() const {
    std::vector<Cluster> roots;
    for (int group = 0; group < std::ssize(groups_); ++group) {
      const int size = size_of(group), last_merge = starts_[group + 1] - group - 2;
      roots.push_back(
          {size > 1 ? n_ + last_merge : tree_.vertex_of[vertices_[starts_[group]]], size});
    }
    return roots;
  }

  void link_groups(std::vector<Cluster> groups, RegionMaker& maker) {
    if (groups.size() == 1) return;
    Region region = maker.make(all_bubbles_depth_first(tree_), vertices_, group_at_);
    MergeLog log(merges_, n_ - static_cast<int>(groups.size()));
    link_region(region, std::move(groups), distances_.stored, linkage_, table_limit_, log, run_);
  }

  void link_group(int group, RegionMaker& maker) {
    const auto members = std::span(vertices_).subspan(starts_[group], size_of(group));
    MergeLog log(merges_, starts_[group] - group);
    group_merges_[group].begin = log.next();
    std::vector<Cluster> subgroups;
    std::vector<int> bubbles, subgroup_of;
    subgroups.reserve(members.size());
    bubbles.reserve(members.size());
    subgroup_of.reserve(members.size());
    for (std::size_t begin = 0, end = 1; begin < members.size(); begin = end++) {
      bubbles.push_back(home_[members[begin]]);
      while (end < members.size() && home_[members[end]] == bubbles.back()) ++end;
      subgroup_of.resize(end, static_cast<int>(subgroups.size()));
      subgroups.push_back(link_few(members.subspan(begin, end - begin), distances_, linkage_, log));
    }
    group_merges_[group].middle = log.next();
    groups_[group] = subgroups.front();
    if (subgroups.size() > 1) {
      Region region = maker.make(maker.connect(bubbles), members, subgroup_of);
      groups_[group] = link_region(region, std::move(subgroups), distances_.stored, linkage_,
                                   table_limit_, log, run_);
    }
    group_merges_[group].end = log.next();
  }

  const Distances<T>& distances_;
  const BubbleTree& tree_ = distances_.tree;
  const int n_ = tree_.size();
  Linkage linkage_;
  int table_limit_;
  Run& run_;
  std::vector<int> home_;
  // The vertices by group and then by subgroup, the group of each, and where each group starts.
  std::vector<int> vertices_ = std::vector<int>(n_), group_at_ = vertices_, starts_;
  std::vector<Cluster> groups_;
  std::vector<GroupMerges> group_merges_;
  std::vector<Merge> merges_ = std::vector<Merge>(n_ - 1);
  std::vector<RegionMaker> makers_;
};

}  // namespace

template <class T>
void dbht(const Distances<T>& distances, Linkage linkage, int table_limit, Matrix<double> out,
          int* group_of, Run& run) {
  run.begin("dbht", 0.5 * distances.tree.size() * distances.tree.size(), "groups");
  Hierarchy<T> hierarchy(distances, linkage, table_limit, run);
  hierarchy.link();
  hierarchy.write(out, group_of);
}

template void dbht(const Distances<float>&, Linkage, int, Matrix<double>, int*, Run&);
template void dbht(const Distances<double>&, Linkage, int, Matrix<double>, int*, Run&);

}  // namespace tmfg
