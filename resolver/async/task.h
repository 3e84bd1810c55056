#pragma once

#include <coroutine>
#include <cstddef>
#include <exception>
#include <list>
#include <optional>
#include <utility>

namespace anamed {

// Coroutine frames come from a pool for each thread, so a Task must end on the thread that began
// it.
struct PooledFrame {
  static void* operator new(std::size_t size);
  static void operator delete(void* frame, std::size_t size);
  static void release_spares();  // This thread's.
};

// A coroutine that starts at once and runs until it first waits, so that a cache hit never
// suspends, and two that are started before either is awaited run side by side.
// Destroying a Task cancels it, with everything that it waits for.
template <typename T>
class [[nodiscard]] Task {
 public:
  struct promise_type;
  using Handle = std::coroutine_handle<promise_type>;

  struct ResumeWaiter : std::suspend_always {
    std::coroutine_handle<> await_suspend(Handle finished) const noexcept {
      const std::coroutine_handle<> waiter = finished.promise().waiter;
      return waiter ? waiter : std::noop_coroutine();
    }
  };

  struct promise_type : PooledFrame {
    // Not an aggregate, or the coroutine's arguments could initialise the members.
    promise_type() noexcept = default;
    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    std::suspend_never initial_suspend() const noexcept { return {}; }
    ResumeWaiter final_suspend() const noexcept { return {}; }
    void return_value(T&& result) { value.emplace(std::move(result)); }
    void return_value(const T& result) { value.emplace(result); }
    void unhandled_exception() const noexcept { std::terminate(); }

    std::optional<T> value;
    std::coroutine_handle<> waiter;
  };

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Task& operator=(Task&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Task() {
    if (handle_) handle_.destroy();
  }

  bool is_done() const { return handle_.done(); }
  T take() { return std::move(*handle_.promise().value); }  // Once, when it is done.

  // A separate awaiter, as g++ 12 would copy a Task that is awaited by name.
  struct Awaiter {
    bool await_ready() const noexcept { return handle.done(); }
    void await_suspend(std::coroutine_handle<> waiter) const { handle.promise().waiter = waiter; }
    T await_resume() const { return std::move(*handle.promise().value); }
    Handle handle;
  };
  Awaiter operator co_await() const { return {handle_}; }

 private:
  explicit Task(Handle handle) : handle_(handle) {}
  Handle handle_;
};

// For a function that gives a Task on some paths, and has its result at once on others.
template <typename T>
Task<T> finished(T&& result) {  // It never waits, so the reference holds.
  co_return std::forward<T>(result);
}

// Owns tasks that nobody awaits. Those still running are cancelled with the group.
class TaskGroup {
 public:
  TaskGroup() = default;
  TaskGroup(const TaskGroup&) = delete;
  TaskGroup& operator=(const TaskGroup&) = delete;
  ~TaskGroup() {
    while (!running_.empty()) running_.back().destroy();
  }

  // Calls `then` with the result: at once if the task is done.
  template <typename T, typename Then>
  void add(Task<T> task, Then then) {
    run(std::move(task), std::move(then));
  }

  template <typename T>
  void add(Task<T> task) {
    if (!task.is_done()) run(std::move(task), [](const T&) {});
  }

  std::size_t size() const { return running_.size(); }

 private:
  using Handles = std::list<std::coroutine_handle<>>;

  struct Member {
    struct promise_type : PooledFrame {
      explicit promise_type(TaskGroup& group, auto&...) : handles(group.running_) {}
      ~promise_type() { handles.erase(place); }
      Member get_return_object() {
        place =
            handles.insert(handles.end(), std::coroutine_handle<promise_type>::from_promise(*this));
        return {};
      }
      std::suspend_never initial_suspend() const noexcept { return {}; }
      std::suspend_never final_suspend() const noexcept { return {}; }
      void return_void() const {}
      void unhandled_exception() const noexcept { std::terminate(); }

      Handles& handles;
      Handles::iterator place;
    };
  };

  template <typename T, typename Then>
  Member run(Task<T> task, Then then) {
    T result = co_await task;
    then(std::move(result));
  }

  Handles running_;
};

}  // namespace anamed
