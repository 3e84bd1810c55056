anamed_library(fuzz_targets USES net responder sync PACKAGES ldns)
target_link_libraries(anamed_fuzz_targets PUBLIC test_world)
target_compile_definitions(anamed_fuzz_targets PRIVATE
                           ANAMED_CORPUS="${PROJECT_SOURCE_DIR}/tests/fuzz/corpus")
