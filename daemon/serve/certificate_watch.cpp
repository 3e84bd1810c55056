#include "daemon/serve/certificate_watch.h"

#include <unistd.h>

#include <cerrno>

namespace anamed {
namespace {

std::array<FileStamp, 2> stamps_of_certificate(const ServerSettings& server) {
  return {FileStamp::of(server.certificate_file), FileStamp::of(server.key_file)};
}

}  // namespace

void watch_certificate(const ServerSettings& server, FileNotices& notices) {
  if (server.certificate_file.empty()) return notices.watch({});
  notices.watch({server.certificate_file, server.key_file});
}

Status check_renewal_access(const std::string& certificate_file, const std::string& key_file) {
  for (const std::string& path : {certificate_file, key_file}) {
    if (path.empty() || access(path.c_str(), R_OK) == 0 || errno != EACCES) continue;
    return Error{fmt::format(
        "the daemon's user cannot read {}, so a renewed certificate would be missed; give that "
        "user access to it and to its folder",
        path)};
  }
  return {};
}

CertificateWatch::CertificateWatch(const ServerSettings& server, bool has_identity)
    : has_identity_(has_identity || server.certificate_file.empty()) {
  if (has_identity_ && check_renewal_access(server.certificate_file, server.key_file)) {
    stamps_ = stamps_of_certificate(server);
  }
}

std::shared_ptr<const TlsIdentity> CertificateWatch::load_if_changed(const ServerSettings& server) {
  const std::array<FileStamp, 2> stamps = stamps_of_certificate(server);
  if (std::exchange(stamps_, stamps) == stamps) return nullptr;
  const Status readable =
      has_identity_ ? check_renewal_access(server.certificate_file, server.key_file) : Status();
  const auto identity =
      readable ? TlsIdentity::load(server.certificate_file, server.key_file) : readable.error();
  if (!identity) {
    problem_ = fmt::format(
        "{}: {}",
        has_identity_ ? "keeping the earlier certificate" : "DNS over TLS and HTTPS is not served",
        identity.error().message);
    log_line(LogLevel::warning, "{}", problem_);
    return nullptr;
  }
  log_line(LogLevel::info, "loaded the new certificate in {}", server.certificate_file);
  has_identity_ = true;
  problem_.clear();
  return *identity;
}

}  // namespace anamed
