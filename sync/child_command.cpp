#include "sync/child_command.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <thread>

#include "base/text.h"
#include "net/descriptor.h"

namespace anamed {
namespace {

constexpr auto child_poll_interval = 10ms;
// POSIX lets posix_spawn succeed for a missing program, whose child then exits with this.
constexpr int not_found_status = 127;
constexpr std::string_view no_shell_advice =
    "there is no shell, so give the program and each argument as a word";

// Gives an errno value. The child has no input, and the default action for every signal.
int spawn_child(pid_t& child, std::vector<std::string>& arguments) {
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  const int error =
      posix_spawnp(&child, pointers[0], &actions, &attributes, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  return error;
}

}  // namespace

Status run_child_command(std::vector<std::string> arguments, Duration time_limit) {
  const auto failure = [program = in_quotes(arguments.front())](std::string_view what) {
    return Error{fmt::format("the command {} {}", program, what)};
  };
  pid_t child = 0;
  if (const int error = spawn_child(child, arguments)) {
    return failure(fmt::format("cannot be run: {}; {}", describe_errno(error), no_shell_advice));
  }
  const auto deadline = std::chrono::steady_clock::now() + time_limit;
  int status = 0;
  pid_t ended = 0;
  while ((ended = waitpid(child, &status, WNOHANG)) == 0) {
    if (std::chrono::steady_clock::now() > deadline) {
      kill(child, SIGKILL);
      waitpid(child, nullptr, 0);
      return failure("took too long and was stopped");
    }
    std::this_thread::sleep_for(child_poll_interval);
  }
  if (ended < 0) return failure("was lost: " + describe_errno(errno));
  if (WIFSIGNALED(status)) return failure(fmt::format("died of signal {}", WTERMSIG(status)));
  if (WEXITSTATUS(status) == 0) return {};
  if (WEXITSTATUS(status) == not_found_status) {
    return failure(fmt::format("failed with status {}, as for a missing program; {}",
                               not_found_status, no_shell_advice));
  }
  return failure(fmt::format("failed with status {}", WEXITSTATUS(status)));
}

}  // namespace anamed
