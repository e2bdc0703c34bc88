// Chooses an instruction set at run time.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "simd/kernels.hpp"

namespace tmfg {

// Those that this CPU runs, best first.
std::vector<std::string> instruction_sets();

// Not to be called while a kernel runs.
void use_instruction_set(const std::string& name);

const InstructionSet& instruction_set();

template <class T>
const Kernels<T>& kernels() {
  if constexpr (std::is_same_v<T, float>) {
    return instruction_set().for_float;
  } else {
    return instruction_set().for_double;
  }
}

}  // namespace tmfg
