# Compiler settings that every target shares.
option(ANAMED_TESTS "Build the unit tests" OFF)
option(ANAMED_WERROR "Treat compiler warnings as errors" OFF)
set(ANAMED_SANITIZE "" CACHE STRING "A value for -fsanitize=, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_FLAGS_DEBUG "-g1")
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1 -D_FORTIFY_SOURCE=2")

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers -fPIE -fstack-protector-strong)
# In a unity build, g++ takes every source for a header and warns of its file-local types.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
# clang 19 warns from inside libstdc++ 12's own stable_sort.
add_compile_options($<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
add_compile_options(-fno-plt -ffunction-sections)
add_link_options(-pie LINKER:-z,relro,-z,now,--as-needed,--gc-sections)
# Packed relocations (RELR) are a fortieth of the size, but the C library's loader must know them.
include(CheckCXXSymbolExists)
include(CheckLinkerFlag)
check_cxx_symbol_exists(DT_RELR elf.h ANAMED_LOADER_KNOWS_RELR)
check_linker_flag(CXX "LINKER:--fatal-warnings,-z,pack-relative-relocs" ANAMED_LINKER_KNOWS_RELR)
if(ANAMED_LOADER_KNOWS_RELR AND ANAMED_LINKER_KNOWS_RELR AND NOT CMAKE_BUILD_TYPE STREQUAL "Debug")
  add_link_options(LINKER:-z,pack-relative-relocs)
endif()
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  # Without it, stat and readdir fail on a file system with large inode numbers.
  add_compile_definitions(_FILE_OFFSET_BITS=64)
  # ARMv6, which 32-bit Raspberry Pi OS is built for, needs it for 64-bit counters.
  link_libraries(atomic)
  add_compile_options(-Wno-psabi) # Notes, by the thousand, that calls differ from those of g++ 6.
endif()
if(ANAMED_WERROR)
  add_compile_options(-Werror)
endif()

if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  find_program(MOLD mold)
  if(MOLD)
    add_link_options(-fuse-ld=mold)
  endif()
endif()

if(ANAMED_SANITIZE)
  add_compile_options(-fsanitize=${ANAMED_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${ANAMED_SANITIZE})
endif()

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let every checkout share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()
