// A float as the fewest decimal digits that read back exactly.
#pragma once

namespace tmfg {

// The longest is such as -0.0000012345678901234567.
inline constexpr int kMostForNumber = 25;

// Gives the end of the text, which has an exponent below 1e-6 and from 1e10.
template <class Float>
char* put_float(char* out, Float value);

}  // namespace tmfg
