# toml++ is the system's build. Compiled in from its headers, it fails its own assertions and reaches
# code that is marked unreachable on some syntax errors.
anamed_library(daemon USES sync net responder resolver policy cache validator PACKAGES tomlplusplus)
anamed_optimise_for_size(daemon)
include(admin/page.cmake)
set_source_files_properties(version.cpp PROPERTIES
                            COMPILE_DEFINITIONS ANAMED_VERSION="${PROJECT_VERSION}")

# Of a template's copies the linker keeps the first. The folders on a query's way therefore come
# before this one, whose copies are optimised for size.
add_executable(anamed main.cpp)
foreach(folder IN ITEMS dns cache validator responder net resolver policy base ede)
  target_sources(anamed PRIVATE $<TARGET_OBJECTS:anamed_${folder}>)
endforeach()
target_link_libraries(anamed PRIVATE anamed_daemon)
set_target_properties(anamed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
install(TARGETS anamed)
