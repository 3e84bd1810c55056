#pragma once

#include <malloc.h>

namespace anamed {

// Without this, glibc keeps for good what a large file or an old list once took.
inline void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace anamed
