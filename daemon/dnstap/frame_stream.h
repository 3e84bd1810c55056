#pragma once

#include <memory>

#include "daemon/dnstap/settings.h"
#include "daemon/sources/alarm.h"

namespace anamed {

// The Frame Streams container: each frame follows its length, and a length of 0 announces a control
// frame. libfstrm is not used, as its writers block with no limit, empty a file when they open it,
// and leave half a frame on a full disk.

enum class ControlFrame : std::uint8_t { accept = 1, start = 2, stop = 3, ready = 4, finish = 5 };
inline constexpr std::size_t frame_length_size = 4;

Bytes make_control_frame(ControlFrame type);  // With dnstap's content type, where one belongs.
std::size_t count_whole_frames(ByteView frames);
std::size_t size_of_whole_frames(ByteView frames);  // Up to a control frame, or one that is cut.

// Where frames go. It opens and reopens its destination by itself, and ends the stream properly
// when it is destroyed. For one thread.
class FrameOutput {
 public:
  virtual ~FrameOutput() = default;
  // Leaves in `frames` what it could not write. Without any, it only opens the destination.
  virtual Status write(ByteView& frames) = 0;
};

std::unique_ptr<FrameOutput> make_file_output(const DnstapSettings& settings);
// It waits for a slow reader without end, but only for a moment once the alarm is stopped.
std::unique_ptr<FrameOutput> make_socket_output(const DnstapSettings& settings, Alarm& alarm);

}  // namespace anamed
