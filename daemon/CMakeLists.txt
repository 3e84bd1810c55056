anamed_library(daemon USES sync net responder resolver policy cache validator PACKAGES tomlplusplus)
anamed_optimise_for_size(daemon)
target_link_libraries(anamed_daemon PUBLIC ${CMAKE_DL_LIBS})
include(admin/page.cmake)
set_source_files_properties(version.cpp PROPERTIES
                            COMPILE_DEFINITIONS ANAMED_VERSION="${PROJECT_VERSION}")

add_executable(anamed main.cpp)
target_link_libraries(anamed PRIVATE anamed_daemon)
set_target_properties(anamed PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
install(TARGETS anamed)
