#include "sync/primary_store.h"

#include <fmt/core.h>

#include "dns/message_writer.h"
#include "dns/rdata.h"

namespace anamed {
namespace {

// Room for two RRsets of max_rrset_records, as their owners are compressed.
constexpr std::size_t max_update_size = 16 * 1024;

}  // namespace

PrimaryStore::PrimaryStore(AnameZone empty_zone, const Endpoint& primary,
                           std::optional<TsigKey> key)
    : empty_zone_(empty_zone),
      zone_(std::move(empty_zone)),
      primary_(primary),
      key_(std::move(key)) {}

Result<PrimaryConnection> PrimaryStore::connect() const {
  return PrimaryConnection::open(primary_, key_ ? &*key_ : nullptr);
}

Error PrimaryStore::failure_to(std::string_view action, const Error& cause) const {
  return {fmt::format("cannot {} {} at the primary {}: {}", action, zone_.apex().to_string(),
                      primary_.to_string(), cause.message)};
}

Error PrimaryStore::refusal(Rcode rcode, std::string_view permission) const {
  std::string advice = "its log may say why";
  if (rcode == Rcode::refused || rcode == Rcode::not_authoritative) {
    advice = fmt::format("check that it serves the zone and lets {} {}",
                         key_ ? "the key " + key_->name.to_string() : "this host, with no key,",
                         permission);
  } else if (rcode == Rcode::nx_rrset) {
    advice = "the ANAME has changed since the zone was read, so it will be read again";
  }
  return {fmt::format("the server answered {}; {}", to_string(rcode), advice)};
}

ZoneRequest PrimaryStore::request_to(std::string_view permission) const {
  return {zone_.apex(),
          [this, permission](Rcode rcode) { return refusal(rcode, permission); },
          {"it has no such zone; check --zone"}};
}

Result<AnameZone> PrimaryStore::transfer(PrimaryConnection& connection) const {
  AnameZone zone = empty_zone_;
  const Status transferred =
      transfer_zone(connection, request_to("transfer it"), {max_transfer_size, max_transfer_time},
                    [&](const TextRecord& record) { zone.add(record); });
  if (!transferred) return transferred.error();
  if (const Status status = zone.finish(true); !status) return status.error();
  return zone;
}

Result<bool> PrimaryStore::read_if_changed() {
  auto connection = connect();
  if (!connection) return connection.error();
  if (is_current_) {
    const auto serial = ask_zone_serial(*connection, request_to("query it"));
    if (!serial) return serial.error();
    if (*serial == zone_.serial()) return false;
  }
  auto zone = transfer(*connection);
  if (!zone) return zone.error();
  zone_ = *std::move(zone);
  return true;
}

Result<bool> PrimaryStore::refresh() {
  const Result<bool> was_read = read_if_changed();
  // A server that was away may come back with other data under the same serial.
  is_current_ = static_cast<bool>(was_read);
  return was_read ? was_read : failure_to("read", was_read.error());
}

// RFC 2136 §2: the sections hold the zone, the prerequisites and the edits.
Bytes PrimaryStore::make_update(const SiblingChange& change) const {
  const Name& owner = change.owner;
  const Alias& aname = zone_.anames().find(owner)->second;
  Bytes wire(max_update_size);
  MessageWriter writer(wire);
  writer.add_question(zone_.apex(), RrType::soa);
  writer.add_record(Section::answer, owner, aname.type, RrClass::in, 0s, aname.rdata);  // §2.4.2
  for (std::size_t i = 0; i < address_types.size(); ++i) {
    const AddressRrSet& siblings = change.siblings[i];
    if (siblings == zone_.addresses(owner)[i]) continue;
    const RrType type = address_types[i];
    writer.add_record(Section::authority, owner, type, RrClass::any, 0s, {});  // §2.5.2
    writer.add_rrset(Section::authority, {owner, type, {}, siblings.rdatas}, siblings.ttl, false);
  }
  wire.resize(writer.finish({.opcode = Opcode::update}).size());
  return wire;
}

Status PrimaryStore::send_updates(std::span<const SiblingChange> changes, CommitReport& report) {
  auto connection = connect();
  if (!connection) return connection.error();
  std::map<std::uint16_t, const SiblingChange*> in_flight;
  while (!changes.empty() || !in_flight.empty()) {
    for (; !changes.empty() && in_flight.size() < max_updates_in_flight;
         changes = changes.subspan(1)) {
      const auto id = connection->send(make_update(changes.front()));
      if (!id) return id.error();
      in_flight[*id] = &changes.front();
    }
    const auto reply = connection->receive();
    if (!reply) return reply.error();
    connection->close_exchange(reply->header.id);
    const SiblingChange* change = in_flight.extract(reply->header.id).mapped();
    if (reply->header.rcode == Rcode::no_error) {
      report.applied.push_back(change);
    } else {
      report.refused.emplace_back(change->owner,
                                  refusal(reply->header.rcode, "update its A and AAAA records"));
      if (reply->header.rcode == Rcode::nx_rrset) is_current_ = false;
    }
  }
  return {};
}

CommitReport PrimaryStore::commit(std::span<const SiblingChange> changes, bool /*all_resolved*/) {
  CommitReport report;
  if (changes.empty()) return report;
  if (const Status status = send_updates(changes, report); !status) {
    report.status = failure_to("update", status.error());
    is_current_ = false;
  }
  for (const SiblingChange* change : report.applied) {
    zone_.set_addresses(change->owner, change->siblings);
  }
  return report;
}

}  // namespace anamed
