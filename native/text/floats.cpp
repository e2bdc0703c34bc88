// The numbers that round to m 2^e form an interval of width 2^e. Scaled by the power of ten that
// makes that width 1 to 10, it holds at most one multiple of ten. If it does, that has the fewest
// digits, and if not, the nearest whole number serves. For floats of a usual size this is exact in
// 128 bits, and takes a fraction of the time of std::to_chars, which macOS 11 also lacks.
#include "text/floats.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <limits>
#include <optional>
#include <type_traits>

namespace tmfg {
namespace {

constexpr auto kPowersOfFive = [] {
  std::array<std::uint64_t, 28> powers{1};
  for (std::size_t at = 1; at < powers.size(); ++at) powers[at] = 5 * powers[at - 1];
  return powers;
}();

constexpr auto kPairs = [] {
  std::array<char, 200> pairs{};
  for (int at = 0; at < 200; ++at)
    pairs[at] = static_cast<char>('0' + (at % 2 ? at / 2 % 10 : at / 20));
  return pairs;
}();

// The fraction is log10(2).
constexpr int tens_in(int doublings) { return doublings * 30103 / 100000; }

int digit_count(std::uint64_t number) {
  const int tens = tens_in(std::bit_width(number));
  return tens + (number >= kPowersOfFive[tens] << tens);
}

// digits / 10^places
struct Decimal {
  std::uint64_t digits;
  int places;
};

// Of a positive float. There is none for one that is very large or very small.
template <class Float>
std::optional<Decimal> shortest(Float value) {
  using Limits = std::numeric_limits<Float>;
  using Wide = unsigned __int128;
  constexpr int kStored = Limits::digits - 1;
  constexpr std::uint64_t kLeading = std::uint64_t{1} << kStored;
  std::conditional_t<sizeof(Float) == 4, std::uint32_t, std::uint64_t> bits;
  std::memcpy(&bits, &value, sizeof bits);
  const std::uint64_t m = (bits & (kLeading - 1)) | kLeading;
  const int halvings = Limits::max_exponent - 1 + kStored - static_cast<int>(bits >> kStored);
  int places = tens_in(halvings) + 1;
  if (halvings < 1 || places >= std::ssize(kPowersOfFive)) return {};

  // In quarters of the width, since below a power of two the floats lie twice as close.
  const Wide quarter = kPowersOfFive[places], middle = 4 * m * quarter;
  const int shift = halvings - places + 2;
  const auto whole = [shift](Wide scaled) { return static_cast<std::uint64_t>(scaled >> shift); };
  // Neither end is a whole number.
  const std::uint64_t least = whole(middle - (m == kLeading ? 1 : 2) * quarter) + 1;
  std::uint64_t digits = whole(middle + 2 * quarter) / 10;
  if (10 * digits >= least) {
    for (--places; digits % 10 == 0; digits /= 10) --places;
    return Decimal{digits, places};
  }
  // A tie goes to the even one.
  digits = whole(middle + (Wide{1} << (shift - 1)) - 1 + whole(middle) % 2);
  if (digits < least) return {};
  return Decimal{digits, places};
}

// The last `count` digits of the number, which end at `end`. Gives the digits before them.
std::uint64_t put_last_digits(char* end, std::uint64_t number, int count) {
  const auto put_pair = [](char* out, std::uint32_t pair) {
    std::memcpy(out, &kPairs[2 * pair], 2);
  };
  // The four pairs of a group need not wait for each other.
  for (; count >= 8; count -= 8, end -= 8, number /= 100'000'000) {
    const auto group = static_cast<std::uint32_t>(number % 100'000'000);
    put_pair(end - 8, group / 1'000'000);
    put_pair(end - 6, group / 10'000 % 100);
    put_pair(end - 4, group / 100 % 100);
    put_pair(end - 2, group % 100);
  }
  for (; count >= 2; count -= 2, end -= 2, number /= 100) put_pair(end - 2, number % 100);
  if (count == 0) return number;
  end[-1] = static_cast<char>('0' + number % 10);
  return number / 10;
}

char* put_fixed(char* out, Decimal number) {
  for (; number.places < 0; ++number.places) number.digits *= 10;
  char* point = out + std::max(1, digit_count(number.digits) - number.places);
  char* end = point + (number.places > 0) + number.places;
  *point = '.';
  put_last_digits(point, put_last_digits(end, number.digits, number.places), point - out);
  return end;
}

char* put_decimal(char* out, Decimal number) {
  const int later = digit_count(number.digits) - 1, exponent = later - number.places;
  if (exponent >= -6 && exponent < 10) return put_fixed(out, number);
  out = std::copy_n("e+", exponent > 0 ? 2 : 1, put_fixed(out, {number.digits, later}));
  return std::to_chars(out, out + 3, exponent).ptr;
}

template <class Float>
char* put_unusual(char* out, Float value) {
#ifdef __cpp_lib_to_chars
  return std::to_chars(out, out + kMostForNumber - 1, value, std::chars_format::scientific).ptr;
#else
  // More digits than it may need, and a point whatever the locale.
  char text[2 * kMostForNumber];
  constexpr int kPlaces = std::numeric_limits<Float>::max_digits10 - 1;
  char* end = text + std::snprintf(text, sizeof text, "%.*e", kPlaces, static_cast<double>(value));
  *out++ = text[0];
  *out++ = '.';
  return std::copy(std::strrchr(text, 'e') - kPlaces, end, out);
#endif
}

}  // namespace

template <class Float>
char* put_float(char* out, Float value) {
  if (std::isnan(value)) return std::copy_n("nan", 3, out);
  if (std::signbit(value)) *out++ = '-';
  if (std::isinf(value)) return std::copy_n("inf", 3, out);
  if (value == 0) return std::copy_n("0", 1, out);
  const std::optional<Decimal> number = shortest(std::abs(value));
  return number ? put_decimal(out, *number) : put_unusual(out, std::abs(value));
}

template char* put_float(char*, float);
template char* put_float(char*, double);

}  // namespace tmfg
