# The shape that every folder's CMakeLists.txt has.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# From version 12, <fmt/core.h> declares fmt::format only on request.
pkg_check_modules(fmt REQUIRED fmt)
if(fmt_VERSION VERSION_GREATER_EQUAL 12)
  add_compile_options("SHELL:-include fmt/format.h")
endif()

# anamed_library(NAME [USES folder...] [PACKAGES pkg-config-name...])
# Makes the library anamed_NAME from every source below the current folder but main.cpp.
function(anamed_library name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" "USES;PACKAGES")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(anamed_${name} STATIC ${sources})
  target_include_directories(anamed_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  list(TRANSFORM given_USES PREPEND anamed_)
  target_link_libraries(anamed_${name} PUBLIC ${given_USES} Threads::Threads)
  if(given_PACKAGES)
    pkg_check_modules(${name}_packages REQUIRED IMPORTED_TARGET GLOBAL ${given_PACKAGES})
    target_link_libraries(anamed_${name} PUBLIC PkgConfig::${name}_packages)
  endif()
endfunction()

# For a library that is not on a query's way. All of the program's code counts towards its memory.
function(anamed_optimise_for_size name)
  target_compile_options(anamed_${name} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-Os>)
endfunction()

# anamed_unit_tests(NAME library...)
# Makes the program NAME_tests from every source in the current folder.
function(anamed_unit_tests name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE doctest_main ${ARGN})
  set_target_properties(${name}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name}_tests)
endfunction()
