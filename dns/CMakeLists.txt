anamed_library(dns USES base PACKAGES ldns libidn2)
target_link_libraries(anamed_dns PUBLIC ${CMAKE_DL_LIBS})
