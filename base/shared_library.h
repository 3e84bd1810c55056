#pragma once

#include <dlfcn.h>

namespace anamed {

// A library that is loaded only once it is needed, and then stays.
class SharedLibrary {
 public:
  explicit SharedLibrary(const char* file)
      : handle_(dlopen(file, RTLD_NOW | RTLD_LOCAL)), is_whole_(handle_ != nullptr) {}

  template <typename Function>
  void bind(Function& function, const char* name) {
    if (!is_whole_) return;
    function = reinterpret_cast<Function>(dlsym(handle_, name));
    is_whole_ = function != nullptr;
  }

  bool is_whole() const { return is_whole_; }  // If not, dlerror says why.

 private:
  void* handle_;
  bool is_whole_;
};

}  // namespace anamed
