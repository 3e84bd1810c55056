#pragma once

#include "resolver/core/services.h"
#include "resolver/work_limits.h"

namespace anamed {

// The limits on all the work that one client question causes, across sub-look-ups, retries and
// ANAME targets.
struct Budget {
  Allowance queries{max_queries_per_question};
  Allowance address_lookups{max_address_lookups};
  Allowance fruitless_address_lookups{max_fruitless_address_lookups};
  ValidationBudget validation;
};

struct ZoneTrust;

// One client question, for as long as any work goes on for it.
struct Resolution {
  Resolution(Services& shared, Request asked) : services(shared), request(std::move(asked)) {}

  Services& services;
  Request request;
  std::shared_ptr<const ResolverSetup> setup = services.setup;
  Instant started = services.clock.now();
  Instant deadline = started + question_time_limit;
  Budget budget;
  Duration pool_wait{};  // Spent on the shared cache in vain.
  Dependencies dependencies{.since = services.cache.cache().replacements().count()};
  // The earliest expiry among the steps so far, which age while later ones are resolved.
  UnixTime first_expiry = UnixTime::max();
  // When the first of the cached delegations that were used ends. It may have been forged.
  UnixTime first_delegation_end = UnixTime::max();
  bool ignores_backoff = request.trace != nullptr;  // Ignores cached failures and servers' backoff.
  std::vector<std::shared_ptr<const ZoneTrust>> trusts;  // Each worked out once.
  std::unique_ptr<InFlightTable> own_in_flight_table;    // Where it must not share the thread's.
  // Validates what a CD client was given. Broken keys must not use up that client's own budget.
  std::shared_ptr<Resolution> background_validation;
};

// A coroutine's place within a Resolution. It is passed by value, which keeps the Resolution alive.
struct Context {
  static Context begin(Services& services, Request request);

  Services& services() const { return resolution->services; }
  Clock& clock() const { return resolution->services.clock; }
  CacheSession& cache() const { return resolution->services.cache; }
  const ResolverSettings& settings() const { return resolution->setup->settings; }
  const TrustAnchors& anchors() const { return resolution->setup->anchors; }
  const Policy& policy() const { return *resolution->setup->policy; }
  KnownAnames& anames() const { return *resolution->setup->anames; }
  Budget& budget() const { return resolution->budget; }
  InFlightTable& in_flight_table() const;

  // For a look-up that this one needs.
  Context deeper() const { return {resolution, in_flight, depth + 1, address_nesting}; }
  // For one that runs beside this one, which does not wait for it.
  Context aside() const { return {resolution, nullptr, depth + 1, address_nesting}; }

  // How long a failure may be remembered, so that it ends with the delegation that led to it.
  Ttl longest_failure() const;

  // What entries and delegations about a name are stored under.
  CacheContext entry_context(NameView name, RrType type) const;
  CacheContext context_of(const Entry& entry) const;  // For an entry of the fetch's reply.
  CacheContext delegation_context(const Route* route) const;

  // Whether this work is for a client that set CD, while others get validated answers.
  bool is_for_cd_client() const {
    return resolution->request.checking_disabled && settings().validate && address_nesting == 0;
  }

  bool is_traced() const { return resolution->request.trace != nullptr; }
  template <typename Step>
  void trace(Step&& what) const {
    if (is_traced()) resolution->request.trace->push_back({depth, std::forward<Step>(what)});
  }

  std::shared_ptr<Resolution> resolution;
  std::shared_ptr<InFlightFetch> in_flight;  // The one that this work is part of, if any.
  std::size_t depth = 0;
  int address_nesting = 0;
  bool is_for_client_question = false;  // Not for an alias's target, a key or a server.
};

// The route's forwarder that the client's question itself came from, if any. It is never asked.
const RouteServer* sending_forwarder(const Context& context, const Route* route);

// Whether programs on this host send from the address.
bool is_own_address(const ResolverSettings& settings, const IpAddress& address);

}  // namespace anamed
