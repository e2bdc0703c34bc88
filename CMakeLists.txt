cmake_minimum_required(VERSION 3.24)
project(tmfg_dbht LANGUAGES CXX)

# Clang warns of an `omp simd` loop that it left scalar. That costs speed, and is no error.
add_compile_options($<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-error=pass-failed>)
add_subdirectory(native)

# The workflow travels in the wheel, laid out as it is here, for `tmfg-dbht run`.
set(packaged tmfg_dbht/_packaged)
install(FILES Snakefile config.yaml DESTINATION ${packaged})
install(DIRECTORY envs profiles DESTINATION ${packaged})
install(DIRECTORY workflow/profiles workflow/report workflow/rules workflow/schemas
        DESTINATION ${packaged}/workflow)
