anamed_library(resolver USES base dns ede validator cache policy)
# An exception in a coroutine ends the process anyway, and the code that unwinds frames is large.
# Other folders share its copies of templates, so an exception must still be able to pass through.
target_compile_options(anamed_resolver PRIVATE -fno-exceptions -funwind-tables)
