// The exact TMFG with no sorting.
//
// As in Prim's algorithm, each waiting vertex keeps its best gain and the face that gives it.
// When that face is used up the gain stays as an upper bound, and the vertex looks at the live
// faces again only if the bound comes to the top.
//
// A face whose newest vertex is x gives u at most S[x][u] + 2 * nearest[u]. So one row tells
// which few vertices a new face can help, and which few faces can help a vertex.
#include <cmath>
#include <limits>

#include "graph/methods.hpp"
#include "simd/dispatch.hpp"
#include "support/spin_team.hpp"

namespace tmfg {
namespace {

// With fewer bytes of a row than this, a thread costs more in signalling than it saves.
constexpr int kBytesPerThread = 8 << 10;

template <class T>
class ExactSearch {
 public:
  ExactSearch(Matrix<const T> similarity, const Clique& first, int threads)
      : similarity_(similarity), growth_(n_, first) {
    const int count = std::clamp<int>(n_ * sizeof(T) / kBytesPerThread, 1, threads);
    for (int part = 0; part < count; ++part) {
      parts_.emplace_back(blocks_ * part / count * kBlock,
                          std::min(n_, blocks_ * (part + 1) / count * kBlock), blocks_);
    }
    for (int vertex = 0; vertex < n_; ++vertex) start(vertex, first);
    for (Part& part : parts_) {
      for (int block = part.begin / kBlock; block * kBlock < part.end; ++block) {
        kernels_.rank_block(state_of(part), block);
      }
      rank(part);
    }
  }

  Growth grow(Run& run) {
    SpinTeam team(static_cast<int>(parts_.size()), run);
    const auto job = [this](int part) { do_job(parts_[part]); };
    const auto lead = [&] {
      while (growth_.waiting_count() > 0) {
        Candidate best = parts_[0].best;
        for (const Part& part : parts_) best = std::max(best, part.best);
        if (growth_.is_live(best.face)) {
          plan_insertion(best);
          team.share(job);
          if (growth_.size() % 64 == 0) run.advance(64);
        } else {
          plan_rescan(best);
          team.share(job);
          finish_rescan();
        }
      }
    };
    team.work(lead, job);
    return std::move(growth_);
  }

 private:
  static constexpr T kInfinity = std::numeric_limits<T>::infinity();

  // The columns of one thread.
  struct alignas(128) Part {
    Part(int first, int last, int blocks)
        : begin(first),
          end(last),
          scratch(last - first + 1),
          block_gain(blocks),
          block_vertex(blocks) {}

    int begin, end;
    Buffer<int> scratch;
    Buffer<double> block_gain;
    Buffer<int> block_vertex;
    alignas(128) Candidate best{}, rescanned{};
  };

  struct alignas(128) Job {
    bool is_rescan;
    Candidate candidate;
    Insertion<T> insertion;
    T floor;
  };

  Waiting<T> state_of(const Part& part) const {
    return {gain_.data(), face_.data(),           nearest_.data(),
            need_.data(), part.block_gain.data(), part.block_vertex.data()};
  }

  void set_best(const Candidate& candidate) {
    const int vertex = candidate.vertex;
    gain_[vertex] = candidate.gain;
    face_[vertex] = candidate.face;
    need_[vertex] =
        std::min(static_cast<T>(candidate.gain - 2 * nearest_[vertex]), nearest_[vertex]);
  }

  void start(int vertex, const Clique& first) {
    if (!growth_.is_waiting(vertex)) {
      unless_inserted_[vertex] = 0;
      went_into_[vertex] = growth_.corners(0);
      return;
    }
    Candidate best{-kInfinity, vertex, 0};
    nearest_[vertex] = -kInfinity;
    for (int index = 0; index < 4; ++index) {
      best = std::max(best, {gain_in(similarity_, growth_.corners(index), vertex), vertex, index});
      nearest_[vertex] = std::max(nearest_[vertex], similarity_[first[index]][vertex]);
    }
    set_best(best);
  }

  void rank(Part& part) {
    const double* gains = part.block_gain.data();
    const auto block =
        std::max_element(gains + part.begin / kBlock, gains + divide_up(part.end, kBlock)) - gains;
    const int vertex = part.block_vertex[block];
    part.best = {gains[block], vertex, static_cast<int>(face_[vertex])};
  }

  void plan_insertion(const Candidate& candidate) {
    const auto [a, b, c] = growth_.corners(candidate.face);
    went_into_[candidate.vertex] = {a, b, c};
    const int first_face = growth_.insert(candidate.vertex, candidate.face);
    job_ = {
        false,
        candidate,
        {similarity_[a], similarity_[b], similarity_[c], similarity_[candidate.vertex], first_face},
        0};
  }

  // From the vertex's own row, where its three similarities lie close together.
  Candidate candidate_of(int vertex, int face) const {
    const auto [a, b, c] = growth_.corners(face);
    const T* row = similarity_[vertex];
    return {gain_of(row[a], row[b], row[c]), vertex, face};
  }

  // The largest gain of `vertex` in the faces that `newest` made, whether they are live or not.
  double most_in_faces_of(int newest, int vertex) const {
    const T* row = similarity_[vertex];
    const double a = row[went_into_[newest][0]], b = row[went_into_[newest][1]],
                 c = row[went_into_[newest][2]];
    return std::max(a + b, std::max(a, b) + c) + row[newest];
  }

  // A live face inside the used one is usually good, and rules out most of the others.
  void plan_rescan(Candidate candidate) {
    while (!growth_.is_live(candidate.face)) {
      const int child = growth_.first_child(candidate.face), vertex = candidate.vertex;
      candidate = std::max({candidate_of(vertex, child), candidate_of(vertex, child + 1),
                            candidate_of(vertex, child + 2)});
    }
    const double nearest = nearest_[candidate.vertex];
    // A face that only ties may still be the earlier one, so allow for the rounding of its sum.
    const double slack =
        8 * std::numeric_limits<double>::epsilon() * (std::abs(candidate.gain) + std::abs(nearest));
    job_ = {true, candidate, {}, static_cast<T>(candidate.gain - 2 * nearest - slack)};
  }

  void finish_rescan() {
    Candidate best = job_.candidate;
    for (const Part& part : parts_) best = std::max(best, part.rescanned);
    set_best(best);
    for (Part& part : parts_) {
      if (best.vertex < part.begin || best.vertex >= part.end) continue;
      kernels_.rank_block(state_of(part), best.vertex / kBlock);
      rank(part);
    }
  }

  void do_job(Part& part) {
    const int vertex = job_.candidate.vertex;
    if (job_.is_rescan) {
      const int count =
          kernels_.columns_from(similarity_[vertex], unless_inserted_.data(), job_.floor,
                                part.begin, part.end, part.scratch.data());
      Candidate best = job_.candidate;
      for (int index = 0; index < count; ++index) {
        if (most_in_faces_of(part.scratch[index], vertex) < best.gain) continue;
        const auto [begin, end] = growth_.faces_made_by(part.scratch[index]);
        for (int face = begin; face < end; ++face) {
          if (growth_.is_live(face)) best = std::max(best, candidate_of(vertex, face));
        }
      }
      part.rescanned = best;
      return;
    }
    if (part.begin <= vertex && vertex < part.end) {
      gain_[vertex] = -kInfinity;
      need_[vertex] = kInfinity;
      unless_inserted_[vertex] = 0;
      kernels_.rank_block(state_of(part), vertex / kBlock);
    }
    kernels_.update_gains(job_.insertion, state_of(part), part.begin, part.end,
                          part.scratch.data());
    rank(part);
  }

  const Kernels<T>& kernels_ = kernels<T>();
  const Matrix<const T> similarity_;
  const int n_ = similarity_.rows, blocks_ = static_cast<int>(divide_up(n_, kBlock));
  const std::size_t padded_ = std::size_t{kBlock} * blocks_;
  Buffer<double> gain_{padded_, -kInfinity};
  Buffer<T> nearest_{padded_, 0}, need_{padded_, kInfinity}, unless_inserted_{padded_, -kInfinity};
  Buffer<std::int64_t> face_{padded_, 0};
  Buffer<Triangle> went_into_{padded_};
  std::vector<Part> parts_;
  alignas(128) Growth growth_;
  Job job_{};
};

}  // namespace

template <class T>
Growth grow_exact(Matrix<const T> similarity, const Clique& first, Run& run) {
  run.begin("insertion", similarity.rows);
  return ExactSearch<T>(similarity, first, run.threads()).grow(run);
}

template Growth grow_exact(Matrix<const float>, const Clique&, Run&);
template Growth grow_exact(Matrix<const double>, const Clique&, Run&);

}  // namespace tmfg
