// dnstap to a file, which any reader can read at any time: it has one START frame, whole frames
// only, and a STOP frame only at its end.

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>

#include "daemon/dnstap/frame_stream.h"

namespace anamed {
namespace {

// Left to the cache, the settings and the rest of the host; a twentieth on a small file system.
constexpr std::uint64_t dnstap_disk_reserve = std::uint64_t{64} << 20;
constexpr std::size_t frame_scan_size = 256 << 10;  // More than any frame.

class FileOutput final : public FrameOutput {
 public:
  explicit FileOutput(const DnstapSettings& settings)
      : path_(settings.file), size_limit_(settings.file_size - stop_frame_.size()) {}
  ~FileOutput() override { finish(); }

  Status write(ByteView& frames) override {
    follow_rotation();
    while (true) {
      if (Status opened = open(); !opened) return opened;
      const std::uint64_t room = size_limit_ - std::min(size_, size_limit_);
      const auto most = static_cast<std::size_t>(std::min<std::uint64_t>(room, frames.size()));
      const ByteView part = frames.first(size_of_whole_frames(frames.first(most)));
      if (Status appended = append(part); !appended) return appended;
      frames = frames.subspan(part.size());
      if (frames.empty()) break;
      if (std::rename(path_.c_str(), (path_ + ".1").c_str()) != 0) return failure("rename");
      finish();
    }
    return {};
  }

 private:
  Error failure(std::string_view action) const {
    return {fmt::format("cannot {} {}: {}; check dnstap.file, its folder's owner and its disk",
                        action, path_, describe_errno(errno))};
  }

  // logrotate renames the file, or copies and empties it.
  void follow_rotation() {
    struct stat held{};
    struct stat named{};
    if (!file_ || fstat(file_.get(), &held) != 0) return;
    if (static_cast<std::uint64_t>(held.st_size) != size_) {
      // A data frame starts with its length. One in first place was added just after the emptying.
      std::array<std::uint8_t, frame_length_size> length{};
      if (pread(file_.get(), length.data(), length.size(), 0) > 0 && load_u32(length.data()) != 0) {
        std::ignore = cut_to(0);
      }
      file_ = {};
    } else if (stat(path_.c_str(), &named) != 0 || named.st_ino != held.st_ino) {
      finish();
    }
  }

  Status open() {
    if (file_) return {};
    file_ = Descriptor(
        ::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_NONBLOCK | O_CLOEXEC, 0640));
    if (!file_) return failure("open");
    Status ready = prepare();
    if (!ready) file_ = {};
    return ready;
  }

  // An earlier run's file is continued, without its STOP frame or the frame that a crash has cut.
  Status prepare() {
    struct stat found{};
    if (fstat(file_.get(), &found) != 0 || !S_ISREG(found.st_mode)) {
      return Error{path_ + " is not a plain file; for a socket, use dnstap.socket"};
    }
    if (flock(file_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      return Error{"another process writes to " + path_ + "; change dnstap.file"};
    }
    const Bytes start = make_control_frame(ControlFrame::start);
    Bytes buffer(frame_scan_size);
    const auto read_at = [&](std::uint64_t offset, std::size_t most) {
      const ssize_t size = pread(file_.get(), buffer.data(), most, static_cast<off_t>(offset));
      return ByteView(buffer).first(static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    };
    const ByteView head = read_at(0, start.size());
    if (!as_text(start).starts_with(as_text(head)) || (head.empty() && found.st_size > 0)) {
      return Error{path_ + " is not a dnstap file; remove it, or change dnstap.file"};
    }
    if (head.size() < start.size()) return cut_to(0) ? append(start) : failure("write");
    std::uint64_t end = start.size();
    while (const std::size_t size = size_of_whole_frames(read_at(end, buffer.size()))) end += size;
    return cut_to(end) ? Status() : failure("write");
  }

  bool cut_to(std::uint64_t size) {
    size_ = size;
    return ftruncate(file_.get(), static_cast<off_t>(size)) == 0;
  }

  bool has_room_for(std::size_t size) const {
    struct statvfs disk{};
    if (fstatvfs(file_.get(), &disk) != 0 || disk.f_blocks == 0) return true;
    const std::uint64_t block = disk.f_frsize;
    return block * disk.f_bavail >=
           size + std::min(dnstap_disk_reserve, block * disk.f_blocks / 20);
  }

  Status append(ByteView bytes) {
    if (bytes.empty()) return {};
    if (!has_room_for(bytes.size())) {
      return Error{"the disk of " + path_ +
                   " is nearly full; make room, or lower dnstap.file-size"};
    }
    return append_whole(bytes);
  }

  Status append_whole(ByteView bytes) {
    for (ByteView rest = bytes; !rest.empty();) {
      const ssize_t written = ::write(file_.get(), rest.data(), rest.size());
      if (written <= 0) {
        Error error = failure("write");
        if (!cut_to(size_)) file_ = {};
        return error;
      }
      rest = rest.subspan(static_cast<std::size_t>(written));
    }
    size_ += bytes.size();
    return {};
  }

  void finish() {
    struct stat held{};
    const bool is_intact = file_ && fstat(file_.get(), &held) == 0 &&
                           static_cast<std::uint64_t>(held.st_size) == size_;
    if (is_intact) std::ignore = append_whole(stop_frame_);
    file_ = {};
  }

  const Bytes stop_frame_ = make_control_frame(ControlFrame::stop);
  const std::string path_;
  const std::uint64_t size_limit_;
  Descriptor file_;
  std::uint64_t size_ = 0;
};

}  // namespace

std::unique_ptr<FrameOutput> make_file_output(const DnstapSettings& settings) {
  return std::make_unique<FileOutput>(settings);
}

}  // namespace anamed
