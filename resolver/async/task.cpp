#include "resolver/async/task.h"

#include <sys/mman.h>

#include <array>
#include <cstdint>
#include <new>

namespace anamed {
namespace {

#if defined(__SANITIZE_ADDRESS__)
constexpr std::size_t frame_region_size = 0;  // A pool would hide a use after free.
#else
constexpr std::size_t frame_region_size = 2 << 20;  // For about 200 waiting questions.
#endif
constexpr std::size_t frame_granule = 64;

// The frames lie in a mapping of their own. In the heap, small objects that outlive a burst would
// lie between them, and keep their pages from being returned.
class FramePool {
 public:
  ~FramePool() { release(); }

  void* take(std::size_t size) {
    const std::size_t index = size / frame_granule;
    if (index >= shelves_.size()) return ::operator new(size);
    if (shelves_[index] == nullptr && !add_spare(index)) return ::operator new(size);
    ++frames_in_use_;
    return std::exchange(shelves_[index], shelves_[index]->next);
  }

  void give(void* frame, std::size_t size) {
    if (reinterpret_cast<std::uintptr_t>(frame) - reinterpret_cast<std::uintptr_t>(region_) >=
        used_) {
      ::operator delete(frame);
      return;
    }
    Spare*& shelf = shelves_[size / frame_granule];
    shelf = new (frame) Spare{shelf};
    if (--frames_in_use_ == 0 && is_release_due_) release();
  }

  void release() {  // Or else as soon as no frame is in use.
    is_release_due_ = frames_in_use_ > 0;
    if (is_release_due_ || region_ == nullptr) return;
    munmap(std::exchange(region_, nullptr), frame_region_size);
    used_ = 0;
    shelves_ = {};
  }

 private:
  struct Spare {
    Spare* next;
  };

  bool add_spare(std::size_t index) {
    const std::size_t size = (index + 1) * frame_granule;
    if (used_ + size > frame_region_size) return false;
    if (region_ == nullptr) {
      void* mapped = mmap(nullptr, frame_region_size, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      if (mapped == MAP_FAILED) return false;
      madvise(mapped, frame_region_size, MADV_NOHUGEPAGE);  // Or one frame could take all of it.
      region_ = static_cast<std::uint8_t*>(mapped);
    }
    shelves_[index] = new (region_ + std::exchange(used_, used_ + size)) Spare{};
    return true;
  }

  std::uint8_t* region_ = nullptr;
  std::size_t used_ = 0;
  std::size_t frames_in_use_ = 0;
  bool is_release_due_ = false;
  std::array<Spare*, 256> shelves_{};
};

thread_local FramePool frame_pool;

}  // namespace

void* PooledFrame::operator new(std::size_t size) { return frame_pool.take(size); }
void PooledFrame::operator delete(void* frame, std::size_t size) { frame_pool.give(frame, size); }
void PooledFrame::release_spares() { frame_pool.release(); }

}  // namespace anamed
