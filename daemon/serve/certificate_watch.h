#pragma once

#include "base/file_stamp.h"
#include "daemon/config/config.h"

namespace anamed {

// Notices when a certificate is renewed in place.
class CertificateWatch {
 public:
  explicit CertificateWatch(const ServerSettings& server);

  // Null unless the files have changed and can be used. Those that cannot are logged, once.
  std::shared_ptr<const TlsIdentity> load_if_changed(const ServerSettings& server);

 private:
  std::array<FileStamp, 2> stamps_;
};

}  // namespace anamed
