#pragma once

#include "resolver/core/context.h"
#include "resolver/lookup/chain_step.h"

namespace anamed {

// On whose behalf a name is looked up, and where the look-up may search.
struct LookupOptions {
  enum class Reach : std::uint8_t { policy, cache, network };

  Purpose purpose = Purpose::answer;
  ClientView client = ClientView::standard;
  Reach reach = Reach::network;
};

// What becomes of an ANAME's signed siblings for this client, as long as the target resolves.
enum class SignedSiblings : std::uint8_t { replaced, replaced_if_secure, kept };
SignedSiblings signed_siblings_rule(const Context& context);

// The step for one name, by policy, from the cache or by synthesis. It never waits.
std::optional<ChainStep> known_step(const Context& context, const Question& question,
                                    LookupOptions options);

// The same, or else from the authorities, or else stale. `following` holds the entries that came
// with an earlier step, and gets those that come with this one.
Task<Result<ChainStep, Failure>> find_step(const Context& context, const Question& question,
                                           LookupOptions options,
                                           std::vector<EntryPointer>& following);

}  // namespace anamed
