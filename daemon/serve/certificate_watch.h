#pragma once

#include "base/file_stamp.h"
#include "daemon/config/config.h"
#include "daemon/sources/file_notices.h"

namespace anamed {

// From a notice to the look, so that a certificate and its key are both in place.
inline constexpr Duration certificate_settling_time = 1s;

void watch_certificate(const ServerSettings& server, FileNotices& notices);

// Notices when a certificate is renewed in place, or when one that could not be used is mended.
class CertificateWatch {
 public:
  explicit CertificateWatch(const ServerSettings& server, bool has_identity = true);

  // Null unless the files have changed and can be used. Those that cannot are logged, once.
  std::shared_ptr<const TlsIdentity> load_if_changed(const ServerSettings& server);
  const std::string& problem() const { return problem_; }  // Empty when all is well.

 private:
  std::optional<std::array<FileStamp, 2>> stamps_;  // Nothing if the files are yet to be tried.
  bool has_identity_;
  std::string problem_;
};

// Fails if the process has lost the right to read them, as by becoming server.user.
Status check_renewal_access(const std::string& certificate_file, const std::string& key_file);

}  // namespace anamed
