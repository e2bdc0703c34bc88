#include "support/checksum.hpp"

#include <bit>
#include <cstring>

namespace tmfg {
namespace {

constexpr std::size_t kChunk = 1 << 20;

std::uint64_t checksum_chunk(std::span<const unsigned char> bytes, std::uint64_t seed) {
  constexpr int kLanes = 8;
  constexpr std::size_t kLine = kLanes * sizeof(std::uint64_t);
  std::uint64_t lanes[kLanes] = {};
  const auto absorb = [&lanes](const unsigned char* line) {
    for (int lane = 0; lane < kLanes; ++lane) {
      std::uint64_t word;
      std::memcpy(&word, line + lane * sizeof word, sizeof word);
      lanes[lane] = std::rotl((lanes[lane] ^ word) * 0x9e3779b97f4a7c15, 29);
    }
  };
  std::size_t at = 0;
  for (; at + kLine <= bytes.size(); at += kLine) {
    __builtin_prefetch(bytes.data() + std::min(at + 2048, bytes.size()));
    absorb(bytes.data() + at);
  }
  unsigned char tail[kLine] = {};
  std::memcpy(tail, bytes.data() + at, bytes.size() - at);
  absorb(tail);
  for (const std::uint64_t lane : lanes) seed = scramble(seed) ^ lane;
  return scramble(seed);
}

}  // namespace

std::uint64_t checksum(std::span<const unsigned char> bytes, Run& run) {
  const std::int64_t chunks = divide_up(bytes.size(), kChunk);
  run.begin("checksum", chunks);
  std::atomic<std::uint64_t> total = scramble(bytes.size());
  run.for_each(chunks, [&](std::int64_t chunk, int) {
    const auto rest = bytes.subspan(chunk * kChunk);
    total += checksum_chunk(rest.first(std::min(kChunk, rest.size())), chunk);
    run.advance();
  });
  return total;
}

}  // namespace tmfg
