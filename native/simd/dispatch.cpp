#include "simd/dispatch.hpp"

#include <stdexcept>

namespace tmfg {

extern const InstructionSet portable, avx2, avx512;

namespace {

std::vector<const InstructionSet*> supported() {
  std::vector<const InstructionSet*> sets;
#ifdef TMFG_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
    sets.push_back(&avx512);
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.push_back(&avx2);
#endif
  sets.push_back(&portable);
  return sets;
}

const InstructionSet* in_use = supported().front();

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet* set : supported()) names.emplace_back(set->name);
  return names;
}

void use_instruction_set(const std::string& name) {
  for (const InstructionSet* set : supported()) {
    if (name != set->name) continue;
    in_use = set;
    return;
  }
  throw std::invalid_argument("this CPU has no instruction set named " + name);
}

const InstructionSet& instruction_set() { return *in_use; }

}  // namespace tmfg
