#include "daemon/dnstap/frame_stream.h"

namespace anamed {
namespace {

constexpr std::string_view dnstap_content_type = "protobuf:dnstap.Dnstap";
constexpr std::uint32_t content_type_field = 1;

bool skip_data_frame(ByteView& frames) {
  if (frames.size() < frame_length_size) return false;
  const std::size_t length = load_u32(frames.data());
  if (length == 0 || length > frames.size() - frame_length_size) return false;
  frames = frames.subspan(frame_length_size + length);
  return true;
}

}  // namespace

Bytes make_control_frame(ControlFrame type) {
  Bytes body;
  append_u32(body, static_cast<std::uint32_t>(type));
  if (type != ControlFrame::stop && type != ControlFrame::finish) {
    append_u32(body, content_type_field);
    append_u32(body, static_cast<std::uint32_t>(dnstap_content_type.size()));
    append_bytes(body, as_bytes(dnstap_content_type));
  }
  Bytes frame;
  append_u32(frame, 0);
  append_u32(frame, static_cast<std::uint32_t>(body.size()));
  append_bytes(frame, body);
  return frame;
}

std::size_t count_whole_frames(ByteView frames) {
  std::size_t count = 0;
  while (skip_data_frame(frames)) ++count;
  return count;
}

std::size_t size_of_whole_frames(ByteView frames) {
  ByteView rest = frames;
  while (skip_data_frame(rest)) {
  }
  return frames.size() - rest.size();
}

}  // namespace anamed
