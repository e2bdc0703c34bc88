// Tiles come from splitting in two again and again, by 2-means. They affect only the speed.
#include "matrix_free/columns.hpp"

#include <cmath>
#include <numeric>

#include "similarity/similarity.hpp"

namespace tmfg {
namespace {

// Below this, splits fall on whole tiles, so that few panels are padded.
constexpr std::size_t kFreeSplitSize = 4096;
constexpr std::size_t kSamples = 256;
constexpr std::size_t kLargePart = 200'000, kChunk = 4096;

template <class T>
std::vector<T> products_with(Matrix<const T> unit, const T* direction, std::span<const int> some) {
  constexpr std::size_t kAtOnce = 32;
  std::vector<T> products(some.size());
  for (std::size_t at = 0; at < some.size(); at += kAtOnce) {
    kernels<T>().rough_dots(direction, unit.data, unit.columns, &some[at],
                            static_cast<int>(std::min(kAtOnce, some.size() - at)), &products[at]);
  }
  return products;
}

template <class T>
std::vector<T> centre_of(Matrix<const T> unit, std::span<const int> vertices) {
  std::vector<T> sum(unit.columns);
  for (const int vertex : vertices) {
    for (int time = 0; time < unit.columns; ++time) sum[time] += unit[vertex][time];
  }
  const double norm = std::sqrt(std::inner_product(sum.begin(), sum.end(), sum.begin(), 0.0));
  if (norm < 1e-6) return {unit[vertices[0]], unit[vertices[0]] + unit.columns};
  for (T& value : sum) value = static_cast<T>(value / norm);
  return sum;
}

// The difference between two centres that divide a sample of the vertices.
template <class T>
std::vector<T> dividing_direction(Matrix<const T> unit, std::span<const int> vertices) {
  std::vector<int> sample;
  const std::size_t samples = std::min(kSamples, vertices.size() / 4);
  for (std::size_t at = 0; at < samples; ++at)
    sample.push_back(vertices[at * vertices.size() / samples]);
  const auto farthest_from = [&](int vertex) {
    const std::vector<T> products = products_with(unit, unit[vertex], sample);
    return sample[std::min_element(products.begin(), products.end()) - products.begin()];
  };
  const int pole = farthest_from(sample[0]);
  std::vector<int> sides[2] = {{pole}, {farthest_from(pole)}};
  std::vector<T> direction;
  for (int round = 0; round < 5 && !sides[0].empty() && !sides[1].empty(); ++round) {
    direction = centre_of<T>(unit, sides[1]);
    const std::vector<T> other = centre_of<T>(unit, sides[0]);
    for (int time = 0; time < unit.columns; ++time) direction[time] -= other[time];
    const std::vector<T> products = products_with(unit, direction.data(), sample);
    for (auto& side : sides) side.clear();
    for (std::size_t at = 0; at < samples; ++at) sides[products[at] > 0].push_back(sample[at]);
  }
  return direction;
}

// Reorders the vertices, and returns how many are on the first side.
template <class T>
std::size_t split(Matrix<const T> unit, std::span<int> vertices) {
  constexpr std::size_t kWidth = Columns<T>::kTileWidth;
  const std::size_t count = vertices.size();
  const std::vector<T> products =
      products_with(unit, dividing_direction(unit, vertices).data(), vertices);
  std::size_t first = std::count_if(products.begin(), products.end(), [](T x) { return x <= 0; });
  if (first < count / 64 || count - first < count / 64) first = count / 2;
  if (count <= kFreeSplitSize) {
    first =
        std::clamp<std::size_t>((first + kWidth / 2) / kWidth, 1, (count - 1) / kWidth) * kWidth;
  }
  std::vector<std::pair<T, int>> keyed(count);
  for (std::size_t at = 0; at < count; ++at) keyed[at] = {products[at], vertices[at]};
  std::nth_element(keyed.begin(), keyed.begin() + first, keyed.end());
  for (std::size_t at = 0; at < count; ++at) vertices[at] = keyed[at].second;
  return first;
}

// The same with every thread, for a large part. It keeps the order within each side, so that
// the series are read in the order in which they lie.
template <class T>
std::size_t split_large(Matrix<const T> unit, std::span<int> vertices, Run& run) {
  const std::vector<T> direction = dividing_direction(unit, vertices);
  const std::size_t count = vertices.size(), chunks = divide_up(count, kChunk);
  const Buffer<int> sorted(count);
  std::vector<std::size_t> firsts(chunks + 1);
  const auto chunk_of = [&](std::span<int> all, std::size_t chunk) {
    return all.subspan(chunk * kChunk, std::min(kChunk, count - chunk * kChunk));
  };
  run.for_each(chunks, [&](std::int64_t chunk, int) {
    const std::span<int> some = chunk_of(vertices, chunk);
    const std::vector<T> products = products_with(unit, direction.data(), some);
    firsts[chunk + 1] = std::ranges::count_if(products, [](T x) { return x <= 0; });
    int* next[] = {&sorted[chunk * kChunk], &sorted[chunk * kChunk] + firsts[chunk + 1]};
    for (std::size_t at = 0; at < some.size(); ++at) *next[!(products[at] <= 0)]++ = some[at];
    run.advance(0);
  });
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  const std::size_t first = firsts.back();
  if (first < count / 64 || count - first < count / 64) return split(unit, vertices);
  run.for_each(chunks, [&](std::int64_t chunk, int) {
    const std::span<int> some = chunk_of({sorted.data(), count}, chunk);
    const std::size_t own = firsts[chunk + 1] - firsts[chunk];
    std::ranges::copy(some.first(own), vertices.begin() + firsts[chunk]);
    std::ranges::copy(some.subspan(own), vertices.begin() + first + chunk * kChunk - firsts[chunk]);
  });
  return first;
}

struct Part {
  std::span<int> vertices;
  int parted_from;
};

template <class T>
std::vector<Part> split_into_tiles(Matrix<const T> unit, std::span<int> all, Run& run) {
  std::vector<Part> parts = {{all, std::numeric_limits<int>::max()}};
  const auto is_large = [](const Part& part) { return part.vertices.size() > kLargePart; };
  for (std::size_t before = 0; parts.size() > before;) {
    before = parts.size();
    std::vector<Part> halves(2 * before);
    const auto halve = [&](std::size_t index, std::size_t first) {
      const auto [vertices, parted_from] = parts[index];
      halves[2 * index] = {vertices.first(first), parted_from};
      halves[2 * index + 1] = {vertices.subspan(first), static_cast<int>(vertices.size())};
    };
    // Large parts go first, so that the others are many by the time that each gets one thread.
    if (std::ranges::any_of(parts, is_large)) {
      for (std::size_t index = 0; index < before; ++index) {
        const std::span<int> part = parts[index].vertices;
        halve(index, is_large(parts[index]) ? split_large(unit, part, run) : part.size());
      }
    } else {
      run.for_each(before, [&](std::int64_t index, int) {
        const std::span<int> part = parts[index].vertices;
        halve(index, part.size() > Columns<T>::kTileWidth ? split(unit, part) : part.size());
      });
    }
    std::erase_if(halves, [](const Part& half) { return half.vertices.empty(); });
    parts = std::move(halves);
    run.advance(0);
  }
  return parts;
}

}  // namespace

template <class T>
Columns<T>::Columns(Matrix<const T> unit, std::vector<int> vertices, Run& run,
                    const Sketches<T>* of_all)
    : length(unit.columns),
      count(static_cast<int>(vertices.size())),
      sketches(of_all),
      column_of(unit.rows),
      tile_of(unit.rows),
      nearby_order(std::move(vertices)) {
  const int width = kernels<T>().panel_width;
  const Matrix<const T> brief = sketches ? sketches->rows() : unit;
  const std::vector<Part> parts = split_into_tiles(brief, std::span(nearby_order), run);
  std::int64_t columns = 0;
  for (const auto& [part, parted_from] : parts) {
    const int size = static_cast<int>(part.size());
    const int rank = static_cast<int>(part.data() - nearby_order.data());
    tiles.push_back(
        {columns, rank, size, static_cast<int>(divide_up(size, width)), size, 0, 0, parted_from});
    columns += tiles.back().panels * width;
  }
  panels = Buffer<T>(columns * length);
  if (sketches) sketch_panels = Buffer<T>(columns * brief.columns);
  penalty.assign(columns, -std::numeric_limits<T>::infinity());
  vertex_at.resize(columns);
  centres = Buffer<T>(parts.size() * length);
  run.for_each(parts.size(), [&](std::int64_t index, int) {
    const std::span<const int> part = parts[index].vertices;
    Tile& tile = tiles[index];
    for (int at = 0; at < tile.width; ++at) {
      penalty[tile.first + at] = 0;
      vertex_at[tile.first + at] = part[at];
      column_of[part[at]] = static_cast<int>(tile.first + at);
      tile_of[part[at]] = static_cast<int>(index);
    }
    const auto pack = [&](Matrix<const T> rows, const Buffer<T>& into) {
      for (int at = 0; at < tile.width; at += width) {
        pack_panel([&](int column) { return rows[part[at + column]]; }, tile.width - at,
                   rows.columns, width, &into[(tile.first + at) * rows.columns]);
      }
    };
    pack(unit, panels);
    if (sketches) pack(brief, sketch_panels);
    std::ranges::copy(centre_of(unit, part), &centres[index * length]);
    const std::vector<T> products = products_with<T>(unit, &centres[index * length], part);
    const double cosine = std::max<double>(
        -1, *std::min_element(products.begin(), products.end()) - product_error<T>(length));
    tile.cosine = static_cast<T>(cosine);
    tile.sine = static_cast<T>(std::sqrt(1 - cosine * cosine));
  });
  const int tile_count = static_cast<int>(tiles.size());
  centre_panels = Buffer<T>(divide_up(tile_count, width) * width * length);
  for (int at = 0; at < tile_count; at += width) {
    pack_panel([&](int column) { return &centres[std::int64_t{at + column} * length]; },
               tile_count - at, length, width, &centre_panels[std::int64_t{at} * length]);
  }
}

template struct Columns<float>;
template struct Columns<double>;

}  // namespace tmfg
