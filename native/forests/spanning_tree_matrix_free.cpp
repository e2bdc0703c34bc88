// Prim's algorithm with no matrix. Each vertex lists its nearest waiting neighbours, and a heap
// holds each tree vertex's next pair, or a bound if its list has run out. When a bound comes to the
// top, many lists are refilled at once by matrix products.
#include <optional>
#include <queue>
#include <utility>

#include "forests/spanning_tree.hpp"
#include "matrix_free/matrix_free.hpp"
#include "matrix_free/neighbours.hpp"

namespace tmfg {
namespace {

constexpr int kListSize = 32;
constexpr std::size_t kRefillsAtOnce = 384;

template <class T>
class TreeSearch {
 public:
  TreeSearch(Matrix<const T> unit, Run& run)
      : unit_(unit), run_(run), placed_(n_), lists_(n_), found_(n_, {{}, 0, kListSize}) {}

  std::vector<TreeStep> steps() {
    run_.begin("insertion", n_, "neighbours");
    sketches_ = sketch(unit_, run_);
    pack_waiting();
    refill(columns_->nearby_order, true);
    run_.begin("insertion", n_);
    std::vector<TreeStep> steps;
    for (place(0); std::ssize(steps) < n_ - 1;) {
      const auto [pair, owner] = heap_.top();
      if (lists_[owner].pairs.empty()) {
        refill_highest_bounds(n_ - 1 - static_cast<int>(steps.size()));
        continue;
      }
      heap_.pop();
      if (const int other = pair.other_than(owner); !placed_[other]) {
        steps.push_back({other, owner, pair.similarity});
        place(other);
      }
      enqueue(owner);
    }
    return steps;
  }

 private:
  void pack_waiting() {
    std::vector<int> waiting;
    for (int vertex = 0; vertex < n_; ++vertex) {
      if (!placed_[vertex]) waiting.push_back(vertex);
    }
    columns_.emplace(unit_, std::move(waiting), run_, sketches_ ? &*sketches_ : nullptr);
  }

  void place(int vertex) {
    placed_[vertex] = true;
    columns_->retire(vertex);
    enqueue(vertex);
    run_.advance();
  }

  void enqueue(int owner) {
    EarliestPairs& list = lists_[owner];
    while (!list.pairs.empty() && placed_[list.next().other_than(owner)]) list.pairs.pop_back();
    if (!list.exhausted()) heap_.emplace(list.next(), owner);
  }

  void refill_highest_bounds(int waiting) {
    if (waiting < columns_->count / 2) pack_waiting();
    std::vector<int> spent, others;
    while (!heap_.empty() && spent.size() + others.size() < kRefillsAtOnce) {
      const int owner = heap_.top().second;
      heap_.pop();
      (lists_[owner].pairs.empty() ? spent : others).push_back(owner);
    }
    refill(spent, false);
    for (const int owner : spent) enqueue(owner);
    for (const int owner : others) enqueue(owner);
  }

  void refill(std::span<const int> owners, bool first_time) {
    find_neighbours(unit_, *columns_, owners, found_, first_time, run_);
    run_.for_each(owners.size(), [&](std::int64_t index, int) {
      const int owner = owners[index];
      const NeighbourList<T> found = std::exchange(found_[owner], {{}, 0, kListSize});
      // Of the neighbours that tie with the rest, the search may have kept any.
      EarliestPairs list = {{}, {found.rest, -1, -1}};
      for (const auto [similarity, other] : found.nearest) {
        if (other != owner) list.offer(RankedPair::of(similarity, owner, other), kListSize);
      }
      if (list.pairs.empty() && !first_time) list = scan(owner);
      list.finish(kListSize);
      lists_[owner] = std::move(list);
    });
  }

  // For a vertex with more equally near neighbours than a list holds.
  EarliestPairs scan(int owner) {
    EarliestPairs list;
    for (int other = 0; other < n_; ++other) {
      if (placed_[other]) continue;
      list.offer(RankedPair::of(similarity_of(unit_, owner, other), owner, other), kListSize);
    }
    run_.advance(0);
    return list;
  }

  Matrix<const T> unit_;
  const int n_ = unit_.rows;
  Run& run_;
  std::optional<Sketches<T>> sketches_;
  std::optional<Columns<T>> columns_;
  std::vector<char> placed_;
  std::vector<EarliestPairs> lists_;
  std::vector<NeighbourList<T>> found_;
  std::priority_queue<std::pair<RankedPair, int>> heap_;
};

}  // namespace

template <class T>
std::vector<TreeStep> spanning_tree_of_series(Matrix<const T> unit, Run& run) {
  return TreeSearch<T>(unit, run).steps();
}

template std::vector<TreeStep> spanning_tree_of_series(Matrix<const float>, Run&);
template std::vector<TreeStep> spanning_tree_of_series(Matrix<const double>, Run&);

}  // namespace tmfg
