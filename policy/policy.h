#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "dns/message.h"
#include "ede/deciding_rule.h"
#include "policy/route.h"

namespace anamed {

// All that policy knows of a client. Clients with one view get the same answers.
enum class ClientView : std::uint16_t {
  standard = 0,
  unfiltered = 0xffff,  // Nothing applies: the name is allowed, or the daemon asks for itself.
};

// Where in an alias chain a name is.
enum class Hop : std::uint8_t { first, later };

// What policy says in the place of an authority.
struct LocalAnswer {
  enum class Origin : std::uint8_t { local_data, built_in_zone, blocked };

  Origin origin = Origin::local_data;
  Rcode rcode = Rcode::no_error;
  // The type asked or a CNAME, owned by the name asked; or a DNAME above it. Nothing for a denial.
  std::optional<RrSet> rrset;
  std::optional<RrSet> soa;    // With every NXDOMAIN and NODATA.
  std::optional<RrSet> aname;  // Beside an answer or a NODATA for A or AAAA.
  std::optional<Reason> reason;
  // The question is DS at a local zone's apex, where a validating client needs the real parent's
  // answer (RFC 8375 §4).
  bool is_apex_ds = false;
};

struct Device;
class Filter;
class LocalData;
class RouteTable;

// Local data, built-in zones, lists and routes. Immutable: a change makes a new one, which shares
// the parts that stay.
class Policy {
 public:
  Policy();  // No data, lists, routes or built-in zones.
  Policy(std::shared_ptr<const LocalData> local, std::shared_ptr<const Filter> filter);  // Or null.

  Policy with_routes(std::vector<Route> routes) const;  // In the place of any that it has.
  // What the resolver says of itself. Each set answers its own name and type, and nothing else.
  void set_resolver_records(std::vector<RrSet> records) { resolver_records_ = std::move(records); }

  // `device_labels` are the client's MAC address and names in lower case, the weightiest first.
  ClientView view_of(const IpAddress& client,
                     std::span<const std::string> device_labels = {}) const;
  // The number of the client's group, from 1; 0 for none.
  std::size_t group_of(const IpAddress& client, std::span<const std::string> device_labels) const;
  bool uses_devices() const;  // Whether any label can change a view.

  // For each name of an alias chain, before the cache. Local data comes first, then lists; a route
  // lifts any built-in or local zone whose name is no longer than its own.
  std::optional<LocalAnswer> answer(const Question& question, ClientView view,
                                    Hop hop = Hop::first) const;

  // For validated A, AAAA, HTTPS and SVCB records from outside: response-IP triggers and rebinding
  // protection. `asked` is the client's own question, which may be allowed or exempt.
  std::optional<LocalAnswer> screen(const Question& asked, const RrSet& rrset,
                                    ClientView view) const;

  // Whether an exception or a rewrite to an alias decides, so that no later hop is blocked.
  bool is_allowed(const Question& question, ClientView view, Hop hop = Hop::first) const;
  // The exception that decides, if one does: the list's name and the rule.
  std::optional<std::pair<std::string, DecidingRule>> exception_for(const Question& question,
                                                                    ClientView view,
                                                                    Hop hop = Hop::first) const;
  bool filters(ClientView view) const;  // Whether any list or screen applies.

  std::vector<Device> devices() const;  // As LocalData gives them.

  const Route* route_for(NameView name) const;  // The longest match; null for iteration.

 private:
  bool may_be_private(NameView asked, NameView owner) const;

  std::shared_ptr<const LocalData> local_;
  std::shared_ptr<const Filter> filter_;
  std::shared_ptr<const RouteTable> routes_;
  std::vector<RrSet> resolver_records_;
};

}  // namespace anamed
