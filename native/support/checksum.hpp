// A checksum at the speed of memory. It detects damage; it is no defence against forgery.
// Stored files hold its value, so its definition is part of their format.
#pragma once

#include <cstdint>
#include <span>

#include "support/run.hpp"

namespace tmfg {

std::uint64_t checksum(std::span<const unsigned char> bytes, Run& run);

// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
inline std::uint64_t scramble(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

}  // namespace tmfg
