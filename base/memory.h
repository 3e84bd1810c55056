#pragma once

#include <malloc.h>

#include <cstdlib>
#include <memory>
#include <new>

#include "base/free_with.h"

namespace anamed {

// From calloc, whose pages take memory only once they are written.
template <typename Element>
using ZeroedArray = std::unique_ptr<Element[], FreeWith<std::free>>;

template <typename Element>
ZeroedArray<Element> make_zeroed_array(std::size_t count) {
  void* elements = std::calloc(count, sizeof(Element));
  if (elements == nullptr) throw std::bad_alloc();
  return ZeroedArray<Element>(static_cast<Element*>(elements));
}

// Without this, glibc keeps for good what a large file or an old list once took.
inline void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace anamed
