// A lazy queue of faces, whose candidates come from the neighbour lists of their corners.
//
// A vertex on none of the three lists gains at most the sum of their bounds. A candidate above that
// sum is proved. Otherwise the sum stands in as the face's key, and if it comes to the top the
// lists are refilled from the vertices still waiting. That is done for many faces near the top at
// once, so that it is a matrix product. Where many candidates tie but for rounding, no bound can
// part them, and they leave the lists for TiedVertices.
#include <limits>
#include <numeric>
#include <optional>
#include <utility>

#include "matrix_free/face_queue.hpp"
#include "matrix_free/matrix_free.hpp"
#include "matrix_free/neighbours.hpp"
#include "matrix_free/ranker.hpp"
#include "matrix_free/tied_vertices.hpp"

namespace tmfg {
namespace {

constexpr std::size_t kMostRenewals = 2048, kRenewalsPerTask = 16;
constexpr std::size_t kRefillsPerThread = 96, kMostRefills = 768, kFacesPerRefill = 8;
// A list earns one place for so many multiplications in its search, up to a multiple of its size.
constexpr std::int64_t kWorkPerNeighbour = 48'000, kMostStretch = 4;
// A key has sunk far once its distance from the best possible gain has grown by this share.
constexpr double kFarSink = 0.03;

template <class T>
class MatrixFreeSearch {
 public:
  MatrixFreeSearch(Matrix<const T> unit, Transform transform, Columns<T> columns,
                   const Clique& first, int list_size, Run& run)
      : unit_(unit),
        transform_(transform),
        columns_(std::move(columns)),
        growth_(unit.rows, first),
        run_(run),
        lists_(unit.rows, {{}, 0, list_size}),
        listed_(unit.rows, true),
        due_(unit.rows) {
    for (int thread = 0; thread < run.threads(); ++thread)
      rankers_.emplace_back(unit, transform, lists_, listed_);
    for (const int vertex : first) retire(vertex);
  }

  CountedGrowth grow() {
    run_.begin("insertion", unit_.rows, "neighbours");
    fit_lists_to_their_cost();
    refill(columns_->nearby_order, true);
    run_.begin("insertion", unit_.rows);
    for (int queued = 0; growth_.waiting_count() > 0;) {
      while (queued < growth_.face_count()) push(rank(queued++, 0));
      while (!queue_.is_ordered()) open_band();
      if (!tied_.empty() && queue_.front() < tied_.best()) {
        insert_from_tied();
      } else {
        serve_queue();
      }
    }
    std::int64_t products = tied_.products();
    for (const Ranker<T>& ranker : rankers_) products += ranker.products();
    return {std::move(growth_), products};
  }

 private:
  bool is_proved(const Candidate& candidate) const {
    return candidate.vertex != kUnproved && listed_[candidate.vertex];
  }

  // Renews a band's outdated arrivals together, and refills the lists that keep them in the band.
  void open_band() {
    outdated_.clear();
    for (const Candidate& arrival : queue_.take_arrivals()) {
      if (!growth_.is_live(arrival.face)) continue;
      if (is_proved(arrival) || !tied_.empty()) {
        queue_.push(arrival);
      } else {
        outdated_.push_back(arrival);
      }
    }
    if (outdated_.empty()) return;
    const double floor = FaceQueue::floor_of_band(outdated_.front().gain);
    renew(floor);
    if (outdated_.empty()) return;
    refill_around(outdated_, false);
    renew();
    for (const Candidate& stuck : outdated_) push(stuck);
  }

  // When a region is used up, thousands of outdated faces come to the top in a row. The longer that
  // has gone on, the more are renewed at once.
  void serve_queue() {
    const Candidate top = queue_.pop();
    if (!growth_.is_live(top.face)) return;
    level_ = top.gain;
    if (is_proved(top)) {
      retire(top.vertex);
      return insert(top);
    }
    outdated_ = {top};
    const std::size_t most = tied_.empty() ? std::min(renewed_in_a_row_ / 2, kMostRenewals) : 1;
    while (outdated_.size() < most && queue_.is_ordered() && !is_proved(queue_.front())) {
      if (const Candidate next = queue_.pop(); growth_.is_live(next.face))
        outdated_.push_back(next);
    }
    renewed_in_a_row_ += outdated_.size();
    renew();
    if (outdated_.empty()) return;
    // Those that are left are stuck: their lists cannot lower their keys.
    if (rank(outdated_.front().face, 0); rankers_[0].has_many_ties()) {
      admit_contenders(outdated_.front().face);
    } else {
      refill_around(outdated_, true);
    }
    renew();
    for (const Candidate& stuck : outdated_) push(stuck);
  }

  Candidate rank(int face, int thread) {
    return rankers_[thread].best_candidate(face, growth_.corners(face));
  }

  // Moves to the queue each outdated face that gets a proof, or a bound below its key and `floor`.
  void renew(double floor = std::numeric_limits<double>::infinity()) {
    const std::size_t count = outdated_.size();
    renewals_.resize(count);
    run_.for_each(divide_up(count, kRenewalsPerTask), [&](std::int64_t task, int thread) {
      const std::size_t first = task * kRenewalsPerTask;
      renew_some(first, std::min(count, first + kRenewalsPerTask), thread);
    });
    std::size_t stuck = 0;
    for (std::size_t at = 0; at < count; ++at) {
      const Candidate& renewal = renewals_[at];
      if (renewal.vertex == kUnproved && renewal.gain >= std::min(floor, outdated_[at].gain)) {
        outdated_[stuck++] = {std::min(renewal.gain, outdated_[at].gain), kUnproved, renewal.face};
      } else {
        push(renewal);
      }
    }
    outdated_.resize(stuck);
  }

  // Each pass fetches what the next will read. A face that sinks far by the heads of its lists
  // alone is not ranked, as it will likely be outdated again before it comes back.
  void renew_some(std::size_t first, std::size_t end, int thread) {
    Ranker<T>& ranker = rankers_[thread];
    const auto each = [&](auto&& step) {
      for (std::size_t at = first; at < end; ++at) step(at, growth_.corners(outdated_[at].face));
    };
    each([&](std::size_t, const Triangle& corners) {
      for (const int corner : corners) __builtin_prefetch(&lists_[corner]);
    });
    each([&](std::size_t, const Triangle& corners) { ranker.fetch_lists(corners); });
    bool sank[kRenewalsPerTask];
    each([&](std::size_t at, const Triangle& corners) {
      const auto [key, _, face] = outdated_[at];
      renewals_[at] = {ranker.bound_by_heads(corners), kUnproved, face};
      sank[at - first] = renewals_[at].gain < key - kFarSink * std::abs(FaceQueue::kBestGain - key);
      if (!sank[at - first]) ranker.fetch_series(corners);
    });
    each([&](std::size_t at, const Triangle& corners) {
      if (!sank[at - first]) renewals_[at] = ranker.best_candidate(outdated_[at].face, corners);
    });
  }

  void insert_from_tied() {
    const Candidate top = tied_.best();
    level_ = top.gain;
    if (!tied_.proves(top)) return tied_.tighten();
    // The members are about to become corners, and their lists hold little but each other.
    std::erase_if(newcomers_, [&](int vertex) { return !is_worn(vertex); });
    if (!newcomers_.empty()) refill(std::exchange(newcomers_, {}));
    tied_.remove(top.vertex);
    insert(top);
  }

  void insert(const Candidate& candidate) {
    growth_.insert(candidate.vertex, candidate.face);
    renewed_in_a_row_ = 0;
    run_.advance();
  }

  void admit_contenders(int face) {
    const std::size_t first = newcomers_.size();
    for (const Neighbour<T>& contender : rankers_[0].contenders()) {
      retire(contender.vertex);
      newcomers_.push_back(contender.vertex);
    }
    const auto admitted = std::span(newcomers_).subspan(first);
    tied_.admit(admitted);
    for (const int corner : growth_.corners(face)) {
      lists_[corner].capacity = std::max<int>(lists_[corner].capacity, newcomers_.size());
    }
  }

  std::int64_t refill(std::span<const int> vertices, bool count_progress = false) {
    return find_neighbours<T>(unit_, *columns_, vertices, lists_, count_progress, run_, transform_);
  }

  // Where few tiles can be skipped, as in noise, refills are dear and longer lists spare them.
  void fit_lists_to_their_cost() {
    constexpr std::int64_t kPlaces = 8;
    const std::int64_t asked = lists_[0].capacity, n = unit_.rows;
    if (n * unit_.columns <= asked * kWorkPerNeighbour || n < kPlaces * kProductRows) return;
    std::vector<int> sample;
    for (std::int64_t place = 0; place < kPlaces; ++place) {
      const auto first = columns_->nearby_order.begin() + place * n / kPlaces;
      sample.insert(sample.end(), first, first + kProductRows);
    }
    const std::int64_t products = refill(sample);
    const std::int64_t earned = products / std::ssize(sample) * unit_.columns / kWorkPerNeighbour;
    const int capacity = static_cast<int>(std::clamp(earned, asked, kMostStretch * asked));
    for (NeighbourList<T>& list : lists_) list.capacity = capacity;
  }

  void retire(int vertex) {
    listed_[vertex] = false;
    --listed_count_;
    columns_->retire(vertex);
  }

  void push(const Candidate& candidate) {
    queue_.push(candidate);
    tied_.watch(candidate.face, candidate.gain, level_);
  }

  // Drops inserted vertices from a list, and says whether a refill would much lower its bound.
  bool is_worn(int vertex) {
    NeighbourList<T>& list = lists_[vertex];
    std::erase_if(list.nearest, [&](const Neighbour<T>& other) { return !listed_[other.vertex]; });
    list.first = 0;
    return 2 * std::ssize(list.nearest) <= list.capacity;
  }

  // Worn lists are refilled. If none is worn, they are all too short.
  void schedule_corners(int face, bool may_lengthen, std::vector<int>& batch) {
    const Triangle& corners = growth_.corners(face);
    bool worn[3];
    for (int corner = 0; corner < 3; ++corner) {
      worn[corner] = due_[corners[corner]] || is_worn(corners[corner]);
    }
    const bool lengthen = may_lengthen && !worn[0] && !worn[1] && !worn[2];
    for (int corner = 0; corner < 3; ++corner) {
      const int vertex = corners[corner];
      if (due_[vertex] || !(worn[corner] || lengthen)) continue;
      if (lengthen) lists_[vertex].capacity *= 2;
      due_[vertex] = true;
      batch.push_back(vertex);
    }
  }

  // Refills for these faces, and for the unproved faces that would come to the top next.
  void refill_around(std::span<const Candidate> stuck, bool may_lengthen) {
    const std::size_t wanted = std::min(kRefillsPerThread * run_.threads(), kMostRefills);
    std::vector<int> batch;
    for (const Candidate& candidate : stuck) schedule_corners(candidate.face, may_lengthen, batch);
    if (batch.empty()) return;
    std::size_t seen = 0;
    queue_.visit_from_top([&](const Candidate& candidate) {
      if (batch.size() + 3 > wanted || ++seen > wanted * kFacesPerRefill) return false;
      if (candidate.vertex != kUnproved || !growth_.is_live(candidate.face)) return true;
      const auto [a, b, c] = growth_.corners(candidate.face);
      if (gain_of(lists_[a].rest, lists_[b].rest, lists_[c].rest) >= candidate.gain) {
        schedule_corners(candidate.face, may_lengthen, batch);
      }
      return true;
    });
    if (listed_count_ > 0 && 4 * std::int64_t{listed_count_} < 3 * std::int64_t{columns_->count})
      repack();
    // Rows that lie together open the same tiles.
    std::ranges::sort(batch, {}, [&](int vertex) { return first_tile_of_[vertex]; });
    refill(batch);
    for (const int vertex : batch) due_[vertex] = false;
  }

  void repack() {
    std::vector<int> vertices = std::move(columns_->nearby_order);
    std::erase_if(vertices, [&](int vertex) { return !listed_[vertex]; });
    const Sketches<T>* sketches = columns_->sketches;
    columns_.emplace(unit_, std::move(vertices), run_, sketches);
  }

  Matrix<const T> unit_;
  Transform transform_;
  std::optional<Columns<T>> columns_;
  const std::vector<int> first_tile_of_ = columns_->tile_of;
  Growth growth_;
  Run& run_;
  std::vector<NeighbourList<T>> lists_;
  // Bits, to stay in cache. A vertex is listed while it waits, unless it moves to `tied_`.
  std::vector<bool> listed_, due_;
  int listed_count_ = unit_.rows;
  FaceQueue queue_;
  std::vector<Ranker<T>> rankers_;
  std::vector<Candidate> outdated_, renewals_;
  std::size_t renewed_in_a_row_ = 0;
  TiedVertices<T> tied_{unit_, transform_, growth_, 2.0 * gain_error<T>(unit_.columns, transform_)};
  std::vector<int> newcomers_;  // To `tied_`, since it last gave a vertex.
  double level_ = 0;            // The last gain that came to the top.
};

}  // namespace

template <class T>
CountedGrowth grow_matrix_free(Matrix<const T> unit, Transform transform, bool above_mean,
                               int list_size, Run& run) {
  run.begin("first clique", unit.rows);
  std::vector<int> vertices(unit.rows);
  std::iota(vertices.begin(), vertices.end(), 0);
  const std::optional<Sketches<T>> sketches = sketch(unit, run);
  Columns<T> columns(unit, std::move(vertices), run, sketches ? &*sketches : nullptr);
  const Clique first = first_clique_matrix_free(unit, transform, columns, above_mean, run);
  return MatrixFreeSearch<T>(unit, transform, std::move(columns), first, list_size, run).grow();
}

template CountedGrowth grow_matrix_free(Matrix<const float>, Transform, bool, int, Run&);
template CountedGrowth grow_matrix_free(Matrix<const double>, Transform, bool, int, Run&);

}  // namespace tmfg
