#include "daemon/doctor/port_holders.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <filesystem>
#include <map>

#include "base/files.h"
#include "base/text.h"
#include "base/text_file.h"

namespace anamed {
namespace {

constexpr std::size_t max_socket_table_size = std::size_t{64} << 20;
constexpr std::string_view state_listening = "0A";
constexpr std::string_view state_unconnected = "07";

// "0100007F:0035": each 32-bit word of the address is in the host's byte order.
std::optional<Endpoint> parse_kernel_endpoint(std::string_view text) {
  const std::size_t colon = text.find(':');
  std::optional<Bytes> address = from_hex(text.substr(0, colon));
  const std::optional<Bytes> port = from_hex(text.substr(colon + 1));
  if (!address || address->size() % 4 != 0 || !port || port->size() != 2) return std::nullopt;
  if (std::endian::native == std::endian::little) {
    for (auto word = address->begin(); word != address->end(); word += 4)
      std::reverse(word, word + 4);
  }
  const std::optional<IpAddress> parsed = IpAddress::from_bytes(*address);
  if (!parsed) return std::nullopt;
  return Endpoint{*parsed, load_u16(port->data())};
}

// Keyed by what a descriptor's link in /proc reads.
std::map<std::string, PortHolder> sockets_on_port(std::uint16_t port) {
  std::map<std::string, PortHolder> sockets;
  for (const std::string_view table : {"udp", "udp6", "tcp", "tcp6"}) {
    const Result<std::string> text =
        read_file(fmt::format("/proc/self/net/{}", table), max_socket_table_size);
    if (!text) continue;
    split_lines(*text, [&](std::string_view line, std::size_t) {
      const std::vector<std::string_view> fields = split_words(line);
      if (fields.size() < 10 ||
          fields[3] != (table.starts_with("tcp") ? state_listening : state_unconnected))
        return;
      const std::optional<Endpoint> endpoint = parse_kernel_endpoint(fields[1]);
      if (endpoint && endpoint->port == port)
        sockets[fmt::format("socket:[{}]", fields[9])] = {*endpoint};
    });
  }
  return sockets;
}

// Processes come and go meanwhile, and most are closed to an ordinary user.
std::vector<std::filesystem::path> entries_of(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> entries;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    entries.push_back(entry->path());
  }
  return entries;
}

void find_processes(std::map<std::string, PortHolder>& sockets) {
  for (const std::filesystem::path& process : entries_of("/proc")) {
    const std::optional<std::uint64_t> id = parse_unsigned(process.filename().string());
    if (!id) continue;
    for (const std::filesystem::path& descriptor : entries_of(process / "fd")) {
      std::error_code ignored;
      const auto socket = sockets.find(std::filesystem::read_symlink(descriptor, ignored).string());
      if (socket == sockets.end()) continue;
      socket->second.process = static_cast<int>(*id);
      const Result<std::string> name = read_file(process / "comm", 256);
      if (name) socket->second.program = trim(*name);
    }
  }
}

}  // namespace

std::vector<PortHolder> holders_of_port(std::uint16_t port) {
  std::map<std::string, PortHolder> sockets = sockets_on_port(port);
  if (!sockets.empty()) find_processes(sockets);
  std::vector<PortHolder> holders;
  holders.reserve(sockets.size());
  for (auto& socket : sockets) holders.push_back(std::move(socket.second));
  return holders;
}

}  // namespace anamed
