#include "daemon/doctor/host_checks.h"

#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "daemon/doctor/port_holders.h"
#include "daemon/setup/root_key_file.h"
#include "validator/public_key.h"

namespace anamed {
namespace {

constexpr std::uint64_t least_free_space = 1 << 20;

std::string name_of_holder(const PortHolder& holder) {
  if (holder.process == 0) return "a program that only root can name";
  return fmt::format("{} (process {})", holder.program, holder.process);
}

std::string fix_for_holder(const PortHolder& holder) {
  if (holder.program.starts_with("systemd-resolve")) {
    return "List this host's addresses in server.listen instead of the wildcard, or set "
           "DNSStubListener=no in /etc/systemd/resolved.conf.";
  }
  return "Stop that program, or give server.listen another address or port.";
}

void check_listener(Checkup& checkup, const Endpoint& wanted, std::optional<int> daemon) {
  std::vector<PortHolder> holders = holders_of_port(wanted.port);
  std::erase_if(holders,
                [&](const PortHolder& holder) { return !overlap(holder.endpoint, wanted); });
  const auto rival = std::ranges::find_if(holders, [&](const PortHolder& holder) {
    return !daemon || (holder.process != 0 && holder.process != *daemon);
  });
  const std::string where = wanted.to_string();
  if (rival != holders.end()) {
    checkup.fault("port",
                  fmt::format("{} is taken: {} holds {}", where, name_of_holder(*rival),
                              rival->endpoint.to_string()),
                  fix_for_holder(*rival));
  } else if (is_absent_address(wanted) && !wanted.address.is_loopback()) {
    checkup.fault("port", where + " is not an address of this host, so no query arrives there",
                  "List an address that `ip address` shows, or give the host this one.");
  } else {
    checkup.ok("port", where + (holders.empty() ? " is free" : " is held by the running daemon"));
  }
}

}  // namespace

void check_ports(Checkup& checkup, const Config& config, std::optional<int> daemon) {
  bool wants_dns_port = false;
  for (const ListenAddress& address : config.server.listen) {
    check_listener(checkup, address.endpoint, daemon);
    wants_dns_port |= address.endpoint.port == dns_port;
  }
  if (wants_dns_port) return;
  if (const std::vector<PortHolder> holders = holders_of_port(dns_port); !holders.empty()) {
    checkup.note("port",
                 fmt::format("clients that ask {} reach {}", holders.front().endpoint.to_string(),
                             name_of_holder(holders.front())));
  }
}

void check_state_folder(Checkup& checkup, const Config& config, Rights rights) {
  const std::string& folder = config.server.state_folder;
  const std::string fix = "Let the daemon's user write there, or change server.state-dir.";
  std::filesystem::path nearest = std::filesystem::absolute(folder);
  struct stat status{};
  while (stat(nearest.c_str(), &status) != 0 && nearest.has_relative_path())
    nearest = nearest.parent_path();
  struct statvfs disk{};
  if (!S_ISDIR(status.st_mode)) {
    checkup.fault("state folder", fmt::format("{} is a file, not a folder", nearest.string()),
                  "Move it away, or change server.state-dir.");
  } else if (access(nearest.c_str(), W_OK | X_OK) != 0) {
    const int error = errno;
    if (rights == Rights::anybody && error == EACCES && status.st_uid != geteuid() &&
        status.st_uid != 0) {
      checkup.note("state folder", folder + " is another user's; run this with sudo to check it");
    } else {
      checkup.fault("state folder",
                    fmt::format("{} cannot be written: {}", folder, describe_errno(error)), fix);
    }
  } else if (statvfs(nearest.c_str(), &disk) == 0 && disk.f_blocks > 0 &&
             std::uint64_t{disk.f_bavail} * disk.f_frsize < least_free_space) {
    checkup.fault("state folder", fmt::format("the disk under {} is full", folder),
                  "Free some space, or lower cache.size.");
  } else if (const Result<TrackedKeys> keys = load_root_keys(folder); !keys) {
    checkup.fault("state folder", keys.error().message,
                  "Remove that file; the configured anchors are used meanwhile.");
  } else {
    checkup.ok("state folder",
               folder + (access(folder.c_str(), F_OK) == 0 ? " can be written" : " can be made"));
  }
}

void check_algorithms(Checkup& checkup) {
  for (const auto& [algorithm, name] :
       {std::pair{Algorithm::ed25519, "Ed25519"}, std::pair{Algorithm::ed448, "Ed448"}}) {
    if (is_supported_algorithm(static_cast<std::uint8_t>(algorithm))) continue;
    checkup.note("algorithms",
                 fmt::format("this system's OpenSSL does not offer {}, so zones that are signed "
                             "with it alone count as unsigned",
                             name));
  }
}

void check_sources(Checkup& checkup, const std::vector<SourceStatus>& sources, UnixTime now) {
  for (const SourceStatus& source : sources) {
    const std::string check = fmt::format("{} {}", source.kind, source.name);
    const std::string fix =
        "Check the source, then run `anamed ctl update-lists`; the daemon's log says why a "
        "download fails.";
    if (!source.updated && source.source.starts_with("https://")) {
      checkup.fault(check, "it has never been downloaded",
                    "Start the daemon, which downloads it. " + fix);
      continue;
    }
    const std::string text = source.updated ? fmt::format("{} {}, {} old", source.entries,
                                                          source.entries == 1 ? "entry" : "entries",
                                                          in_rough_words(now - *source.updated))
                                            : "it does not exist yet";
    if (!source.problem.empty()) {
      checkup.fault(check, source.problem, "Mend the file, or remove it from the configuration.");
    } else if (source.is_overdue) {
      checkup.fault(check, text + ", so it has missed its refreshes", fix);
    } else if (!source.first_lost_exceptions.empty()) {
      checkup.note(check, fmt::format("{}; {} lines cannot be used, among them {} exception{}, so "
                                      "more may be blocked than was meant; the first is {}",
                                      text, source.unusable_lines, source.lost_exceptions,
                                      source.lost_exceptions == 1 ? "" : "s",
                                      source.first_lost_exceptions.front()));
    } else if (!source.first_unusable.empty()) {
      checkup.note(check, fmt::format("{}; {} lines cannot be used, the first being {}", text,
                                      source.unusable_lines, source.first_unusable.front()));
    } else {
      checkup.ok(check, text);
    }
  }
}

std::string in_rough_words(Ttl time) {
  if (time >= 48h) return fmt::format("{} days", time / 24h);
  return time >= 2h ? fmt::format("{} hours", time / 1h) : fmt::format("{} minutes", time / 1min);
}

}  // namespace anamed
