anamed_library(net USES base dns policy PACKAGES libuv libssl libcrypto libnghttp2 libcares)

# Boost.Beast is only headers, and large ones: one file reads them, outside any unity source,
# and is optimised for size.
find_path(BEAST_INCLUDE_DIR boost/beast/http/parser.hpp REQUIRED)
target_include_directories(anamed_net SYSTEM PRIVATE ${BEAST_INCLUDE_DIR})
set_source_files_properties(http1_parser.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-Os>)
