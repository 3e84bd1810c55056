#include "daemon/serve/certificate_watch.h"

namespace anamed {
namespace {

std::array<FileStamp, 2> stamps_of_certificate(const ServerSettings& server) {
  return {FileStamp::of(server.certificate_file), FileStamp::of(server.key_file)};
}

}  // namespace

CertificateWatch::CertificateWatch(const ServerSettings& server)
    : stamps_(stamps_of_certificate(server)) {}

std::shared_ptr<const TlsIdentity> CertificateWatch::load_if_changed(const ServerSettings& server) {
  const std::array<FileStamp, 2> stamps = stamps_of_certificate(server);
  if (std::exchange(stamps_, stamps) == stamps) return nullptr;
  const auto identity = TlsIdentity::load(server.certificate_file, server.key_file);
  if (!identity) {
    log_line(LogLevel::warning, "keeping the earlier certificate: {}", identity.error().message);
    return nullptr;
  }
  log_line(LogLevel::info, "loaded the new certificate in {}", server.certificate_file);
  return *identity;
}

}  // namespace anamed
