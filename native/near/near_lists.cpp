#include "near/near_lists.hpp"

#include <atomic>
#include <bit>
#include <numeric>
#include <utility>

#include "matrix_free/shortlist.hpp"
#include "near/listings.hpp"
#include "similarity/similarity.hpp"

namespace tmfg {
namespace {

// Each series probes kProbes of the kNearbyTiles tiles around its own.
constexpr int kNearbyTiles = 64, kProbes = 12;
constexpr int kMostRounds = 4;

// Puts an entry into a list that is sorted by falling similarity, and drops the last.
template <class T>
void insert_sorted(T* similarities, int* items, int size, T similarity, int item) {
  int at = size - 1;
  for (; at > 0 && similarities[at - 1] < similarity; --at) {
    similarities[at] = similarities[at - 1];
    items[at] = items[at - 1];
  }
  similarities[at] = similarity;
  items[at] = item;
}

template <class T>
class NearSearch {
 public:
  NearSearch(const Columns<T>& columns, NearLists<T>& lists, double worthwhile_share, Run& run)
      : columns_(columns), lists_(lists), worthwhile_share_(worthwhile_share), run_(run) {}

  void search() {
    run_.for_each(divide_up(tile_count_, kProductRows), [&](std::int64_t task, int) {
      const int first = static_cast<int>(task * kProductRows);
      const int end = std::min(tile_count_, first + kProductRows);
      find_nearby_tiles(first, end);
      std::vector<Shortlist<T>> shortlists;
      for (int row = 0; row < kWidth; ++row) shortlists.emplace_back(size_, kWidth);
      for (int tile = first; tile < end; ++tile) {
        probe(tile, choose_probes(tile), shortlists);
        run_.advance(columns_.tiles[tile].width);
      }
    });
    for (int round = 0; round < kMostRounds && tile_count_ > kProbes && worthwhile_share_ < 1;
         ++round) {
      if (try_neighbours_of_neighbours() < worthwhile_share_ * lists_.count * size_) break;
    }
    run_.for_each_of_many(lists_.count, [&](int rank) { lists_.reach[rank] = floor_of(rank); });
    lists_.products = products_;
  }

 private:
  static constexpr T kInfinity = std::numeric_limits<T>::infinity();
  static constexpr int kWidth = Columns<T>::kTileWidth;
  static constexpr T kAboveAll = 1 + T{1} / 64;
  using Tile = typename Columns<T>::Tile;
  using TileSet = std::uint64_t;  // A bit for each of the nearby tiles.

  T floor_of(std::int64_t rank) const { return similarities_[(rank + 1) * size_ - 1]; }
  void add(std::int64_t rank, T similarity, int other) {
    insert_sorted(&similarities_[rank * size_], &lists_.ranks[rank * size_], size_, similarity,
                  other);
  }
  const T* centre_of(std::int64_t tile) const { return &columns_.centres[tile * length_]; }
  int* nearby_tiles(std::int64_t tile) const { return &nearby_[tile * nearby_count_]; }

  // Nearest first, which is the tile itself.
  void find_nearby_tiles(int first, int end) {
    const int stride = tile_count_ + simd_.panel_width;
    const T* rows[kProductRows];
    for (int r = 0; r < kProductRows; ++r) rows[r] = centre_of(std::min(first + r, end - 1));
    Buffer<T> products(std::size_t(kProductRows) * stride);
    multiply_panels(rows, columns_.centre_panels.data(), tile_count_, length_, products.data(),
                    stride);
    const std::vector<T> no_penalty(tile_count_);
    for (int tile = first; tile < end; ++tile) {
      T* to_tiles = &products[std::size_t(tile - first) * stride];
      to_tiles[tile] = kAboveAll;
      std::vector<T> best(nearby_count_, -kInfinity);
      // Tiles close in number tend to be near, and starting with them spares most insertions.
      const auto try_tiles = [&](int from, int to) {
        constexpr int kAtOnce = 512;
        for (int found[kAtOnce]; from < to; from += kAtOnce) {
          const int count = simd_.columns_from(to_tiles, no_penalty.data(), best.back(), from,
                                               std::min(to, from + kAtOnce), found);
          for (const int other : std::span(found, count)) {
            if (to_tiles[other] <= best.back()) continue;
            insert_sorted(best.data(), nearby_tiles(tile), nearby_count_, to_tiles[other], other);
          }
        }
      };
      const int start = std::max(0, tile - kNearbyTiles);
      try_tiles(start, tile_count_);
      try_tiles(0, start);
    }
  }

  // For each nearby tile, the series of this one that probe it.
  std::vector<std::vector<int>> choose_probes(int index) {
    const auto& tile = columns_.tiles[index];
    Buffer<T> panels(std::size_t(kNearbyTiles) * length_);
    for (int at = 0; at < nearby_count_; at += simd_.panel_width) {
      pack_panel([&](int column) { return centre_of(nearby_tiles(index)[at + column]); },
                 nearby_count_ - at, length_, simd_.panel_width,
                 &panels[std::size_t(at) * length_]);
    }
    const int probes = std::min(kProbes, nearby_count_), end = tile.first_rank + tile.width;
    std::vector<std::vector<int>> probing(nearby_count_);
    for (int first = tile.first_rank; first < end; first += kProductRows) {
      const T* rows[kProductRows];
      for (int r = 0; r < kProductRows; ++r) rows[r] = unit_[std::min(first + r, end - 1)];
      T products[kProductRows][kNearbyTiles];
      multiply_panels(rows, panels.data(), nearby_count_, length_, products[0], kNearbyTiles);
      for (int rank = first; rank < std::min(end, first + kProductRows); ++rank) {
        T* to_centres = products[rank - first];
        to_centres[0] = kAboveAll;
        std::fill(to_centres + nearby_count_, to_centres + kNearbyTiles, -kInfinity);
        const T least = simd_.nth_largest(to_centres, nearby_count_, probes - 1);
        TileSet near_enough = 0;
        for (int at = 0; at < nearby_count_; ++at)
          near_enough |= TileSet{to_centres[at] >= least} << at;
        probed_[rank] = 0;
        for (int turn = 0; turn < probes; ++turn, near_enough &= near_enough - 1) {
          probing[std::countr_zero(near_enough)].push_back(rank);
          probed_[rank] |= near_enough & -near_enough;
        }
        tile_of_[rank] = index;
      }
    }
    return probing;
  }

  void probe(int index, const std::vector<std::vector<int>>& probing,
             std::span<Shortlist<T>> shortlists) {
    const Tile& own = columns_.tiles[index];
    for (Shortlist<T>& shortlist : shortlists) shortlist.clear();
    for (int at = 0; at < nearby_count_; ++at) {
      const Tile& tile = columns_.tiles[nearby_tiles(index)[at]];
      for (std::size_t first = 0; first < probing[at].size(); first += kProductRows) {
        const auto rest = std::span(probing[at]).subspan(first);
        multiply(rest.first(std::min<std::size_t>(kProductRows, rest.size())), own, tile,
                 shortlists);
      }
      products_ += std::ssize(probing[at]) * tile.width;
    }
    for (int row = 0; row < own.width; ++row) {
      const std::size_t first = std::size_t(own.first_rank + row) * size_;
      // Should the tiles that it probed be nearly empty, any other series fills the list.
      for (int place = shortlists[row].close(); place < size_; ++place) {
        similarities_[first + place] = -kAboveAll;
        lists_.ranks[first + place] = (own.first_rank + row + 1 + place) % lists_.count;
      }
      shortlists[row].hand_out([&](int place, T similarity, int other) {
        similarities_[first + place] = similarity;
        lists_.ranks[first + place] = other;
      });
    }
  }

  void multiply(std::span<const int> ranks, const Tile& own, const Tile& tile,
                std::span<Shortlist<T>> shortlists) {
    const T* rows[kProductRows];
    T floors[kProductRows];
    point_at_rows(unit_, ranks, 0, rows);
    std::fill_n(floors, kProductRows, kInfinity);
    for (std::size_t r = 0; r < ranks.size(); ++r)
      floors[r] = shortlists[ranks[r] - own.first_rank].floor();
    if (&tile == &own && tile.width > size_ + 1) guess_floors(rows, ranks.size(), tile, floors);
    Hit<T> hits[kProductRows * kWidth];
    const int count = simd_.products_above(rows, floors, columns_.panels_of(tile), tile.panels,
                                           length_, &columns_.penalty[tile.first], false, hits);
    for (const Hit<T>& hit : std::span(hits, count)) {
      const int rank = ranks[hit.row], other = tile.first_rank + hit.column;
      if (other != rank) shortlists[rank - own.first_rank].consider(hit.value, other);
    }
    for (const int rank : ranks) {
      Shortlist<T>& shortlist = shortlists[rank - own.first_rank];
      if (&tile == &own) shortlist.close();
      shortlist.tidy();
    }
  }

  // Floors that leave just enough of a tile to overfill a list. Computing the products twice costs
  // less than listing them all.
  void guess_floors(const T* const* rows, std::size_t count, const Tile& tile, T* floors) const {
    T products[kProductRows][kWidth];
    multiply_panels(rows, columns_.panels_of(tile), tile.width, length_, products[0], kWidth);
    for (std::size_t r = 0; r < count; ++r) {
      std::fill(products[r] + tile.width, products[r] + kWidth, -kInfinity);
      floors[r] = std::nextafter(simd_.nth_largest(products[r], tile.width, size_ + 1), -kInfinity);
    }
  }

  // The lists as they stood when a round began, and up to as many series that listed each.
  struct Snapshot {
    Buffer<int> forward, reverse;
    Buffer<std::uint8_t> reverse_count;
    std::vector<char> changed;
  };

  Snapshot take_snapshot() {
    Snapshot snapshot{Buffer<int>(entries_), Buffer<int>(entries_),
                      Buffer<std::uint8_t>(lists_.count), changed_};
    run_.for_each_of_many(lists_.count, [&](std::size_t rank) {
      std::ranges::copy(lists_.nearest(rank), &snapshot.forward[rank * size_]);
      snapshot.reverse_count[rank] = 0;
    });
    Listings(lists_.all(), run_).visit([&](int other, int rank) {
      std::uint8_t& count = snapshot.reverse_count[other];
      if (count < size_) snapshot.reverse[std::size_t(other) * size_ + count++] = rank;
    });
    return snapshot;
  }

  // Returns how many entries it replaced.
  std::int64_t try_neighbours_of_neighbours() {
    const Snapshot before = take_snapshot();
    std::atomic<std::int64_t> replaced = 0;
    std::vector<Scratch> scratches(run_.threads());
    run_.for_each(tile_count_, [&](std::int64_t index, int thread) {
      Scratch& scratch = scratches[thread];
      scratch.candidates.resize(2 * std::size_t(size_) * (size_ + 1) + 1);
      scratch.products.resize(scratch.candidates.size());
      std::vector<TileSet>& bit_of_tile = scratch.bit_of_tile;
      bit_of_tile.resize(tile_count_);
      for (int at = 0; at < nearby_count_; ++at)
        bit_of_tile[nearby_tiles(index)[at]] = TileSet{1} << at;
      replaced += improve_tile(columns_.tiles[index], before, scratch);
      for (int at = 0; at < nearby_count_; ++at) bit_of_tile[nearby_tiles(index)[at]] = 0;
      run_.advance(0);
    });
    for (const Scratch& scratch : scratches) products_ += scratch.counted;
    return replaced;
  }

  // One thread's room. Most repeats among the candidates are caught by `tried`, and the rest cost
  // only a product.
  struct alignas(128) Scratch {
    static constexpr int kRemembered = 2048;

    std::vector<TileSet> bit_of_tile;
    std::vector<std::int64_t> tried = std::vector<std::int64_t>(kRemembered);  // Pairs of ranks.
    std::vector<int> candidates;
    std::vector<T> products;
    std::int64_t counted = 0;
  };

  // A sample of the tile goes first, and shows whether the others are worth it.
  int improve_tile(const Tile& tile, const Snapshot& before, Scratch& scratch) {
    constexpr int kSampledOneIn = 8;
    std::ranges::fill(scratch.tried, -1);
    std::fill_n(&changed_[tile.first_rank], tile.width, false);
    int replaced = 0;
    for (int at = 0; at < tile.width; at += kSampledOneIn) {
      replaced += improve(tile.first_rank + at, before, scratch);
    }
    if (replaced * kSampledOneIn < worthwhile_share_ * tile.width * size_) return replaced;
    for (int at = 0; at < tile.width; ++at) {
      if (at % kSampledOneIn != 0) replaced += improve(tile.first_rank + at, before, scratch);
    }
    return replaced;
  }

  // Those two steps away that lie in no tile which it has probed. Returns how many.
  int gather_candidates(int rank, const Snapshot& before, Scratch& scratch) const {
    const auto list_of = [&](const Buffer<int>& lists, std::size_t owner, std::size_t count) {
      return std::span(&lists[owner * size_], count);
    };
    const TileSet probed = probed_[rank], *bit_of_tile = scratch.bit_of_tile.data();
    int *candidates = scratch.candidates.data(), count = 0;
    const auto consider = [&](int other) {
      candidates[count] = other;
      count += !(bit_of_tile[tile_of_[other]] & probed);
    };
    const auto pass_through = [&](int source) {
      if (!before.changed[rank] && !before.changed[source]) return;
      consider(source);
      for (const int other : list_of(before.forward, source, size_)) consider(other);
    };
    const auto forward = list_of(before.forward, rank, size_);
    const auto reverse = list_of(before.reverse, rank, before.reverse_count[rank]);
    for (const auto sources : {forward, reverse}) {
      for (const std::size_t source : sources) {
        __builtin_prefetch(&before.forward[source * size_]);
        __builtin_prefetch(&tile_of_[source]);
      }
    }
    for (const int source : forward) pass_through(source);
    for (const int source : reverse) {
      if (!holds(forward, source)) pass_through(source);
    }
    int distinct = 0;
    for (const int other : std::span(candidates, count)) {
      const std::int64_t pair = std::int64_t{rank} << 32 | other;
      candidates[distinct] = other;
      distinct +=
          std::exchange(scratch.tried[unsigned(other) % Scratch::kRemembered], pair) != pair;
    }
    return distinct;
  }

  int improve(int rank, const Snapshot& before, Scratch& scratch) {
    const int count = gather_candidates(rank, before, scratch);
    simd_.rough_dots(unit_[rank], unit_.data, length_, scratch.candidates.data(), count,
                     scratch.products.data());
    int replaced = 0;
    for (int at = 0; at < count; ++at) {
      const int other = scratch.candidates[at];
      if (scratch.products[at] <= floor_of(rank) || holds(lists_.nearest(rank), other)) continue;
      add(rank, scratch.products[at], other);
      ++replaced;
    }
    changed_[rank] = replaced > 0;
    scratch.counted += count;
    return replaced;
  }

  const Kernels<T>& simd_ = kernels<T>();
  const Columns<T>& columns_;
  NearLists<T>& lists_;
  const double worthwhile_share_;
  Run& run_;
  const Matrix<const T> unit_ = lists_.unit();
  const int size_ = lists_.size, length_ = lists_.length;
  const int tile_count_ = static_cast<int>(columns_.tiles.size());
  const int nearby_count_ = std::min(kNearbyTiles, tile_count_);
  const std::size_t entries_ = std::size_t(lists_.count) * size_;
  Buffer<T> similarities_{entries_};
  Buffer<int> nearby_{std::size_t(tile_count_) * nearby_count_},
      tile_of_{std::size_t(lists_.count)};
  Buffer<TileSet> probed_{std::size_t(lists_.count)};
  std::vector<char> changed_ = std::vector<char>(lists_.count, true);
  std::atomic<std::int64_t> products_ = 0;
};

}  // namespace

template <class T>
NearLists<T>::NearLists(Matrix<const T> unit, const Columns<T>& columns, int list_size, Run& run,
                        const ListOptions& options)
    : count(columns.count),
      length(unit.columns),
      size(std::min(list_size, count - 1)),
      spare_rows(options.spare_rows),
      rows(std::size_t(count + spare_rows) * length),
      ranks(std::size_t(count) * size),
      reach(count) {
  run.for_each(columns.tiles.size(), [&](std::int64_t index, int) {
    const auto& tile = columns.tiles[index];
    for (std::int64_t rank = tile.first_rank; rank < tile.first_rank + tile.width; ++rank) {
      std::copy_n(unit[columns.nearby_order[rank]], length, &rows[rank * length]);
    }
    run.advance(0);
  });
  NearSearch<T>(columns, *this, options.worthwhile_share, run).search();
}

template struct NearLists<float>;
template struct NearLists<double>;

}  // namespace tmfg
