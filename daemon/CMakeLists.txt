anamed_library(daemon USES sync net responder resolver policy cache validator)
anamed_optimise_for_size(daemon)
# toml++ is compiled in from its headers: the shared library would take three times the memory.
pkg_check_modules(toml REQUIRED tomlplusplus)
target_include_directories(anamed_daemon SYSTEM PRIVATE ${toml_INCLUDE_DIRS})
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
