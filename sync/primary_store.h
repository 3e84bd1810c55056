#pragma once

#include "sync/zone_store.h"
#include "sync/zone_transfer.h"

namespace anamed {

inline constexpr std::size_t max_transfer_size = std::size_t{1} << 30;
inline constexpr Ttl max_transfer_time = 30min;
// Lets a server sign and store many at once, and stays under BIND's update-quota of 100.
inline constexpr std::size_t max_updates_in_flight = 64;

// A zone on its primary: read by AXFR (RFC 5936), changed by DNS UPDATE (RFC 2136).
class PrimaryStore final : public ZoneStore {
 public:
  PrimaryStore(AnameZone empty_zone, const Endpoint& primary, std::optional<TsigKey> key);

  Result<bool> refresh() override;
  const AnameZone& zone() const override { return zone_; }
  CommitReport commit(std::span<const SiblingChange> changes, bool all_resolved) override;

 private:
  Result<PrimaryConnection> connect() const;
  Result<bool> read_if_changed();
  ZoneRequest request_to(std::string_view permission) const;
  Result<AnameZone> transfer(PrimaryConnection& connection) const;
  Status send_updates(std::span<const SiblingChange> changes, CommitReport& report);
  Bytes make_update(const SiblingChange& change) const;
  Error refusal(Rcode rcode, std::string_view permission) const;
  Error failure_to(std::string_view action, const Error& cause) const;

  const AnameZone empty_zone_;
  AnameZone zone_;
  Endpoint primary_;
  std::optional<TsigKey> key_;
  bool is_current_ = false;  // Whether an unchanged serial means that zone_ is right.
};

}  // namespace anamed
