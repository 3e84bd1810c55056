#pragma once

#include <unordered_set>

#include "cache/pool/seal.h"
#include "resolver/core/context.h"
#include "resolver/pool_server.h"

namespace anamed {

// One thread's part in a pool of nodes that share a cache.
struct PoolAccess {
  // For what a fetch would also have learned from an answer or a range.
  using Learner = void (*)(const Context& context, const Question& asked, const Entry& entry);

  PoolAccess(Pool& shared, PoolServer& own, Learner learner)
      : pool(shared), server(own), learn(learner) {}

  Pool& pool;
  PoolServer& server;
  Learner learn;
  Seal seal{pool};
  std::unordered_set<Question, QuestionHash> claims;  // The refreshes that are being claimed.
};

// Whether to ask the pool before the authorities. Not if this thread is asking those already or
// has just failed to, nor once the pool has kept this resolution waiting in vain.
bool may_ask_pool(const Context& context, const Question& question, Purpose purpose);

// Each of these puts in the node's own cache what the pool has, and says whether that was anything.
// The first two also bring the delegations that lead to the name.
Task<bool> ask_pool_for_answer(Context context, Question question, Purpose purpose);
Task<bool> ask_pool_for_trust(Context context, Question question);
Task<bool> ask_pool_for_ranges(Context context, Question question);

// Whether this node is the one to prefetch. If another has done so, its answer is stored.
Task<bool> claim_refresh(Context context, Question question, Purpose purpose);

void write_to_pool(const Context& context, const std::optional<PoolRecord>& record);

// Takes what CacheSession::store takes.
template <typename... Provenance>
void store_and_share(const Context& context, const Provenance&... what) {
  context.cache().store(what...);
  if (context.services().pool) write_to_pool(context, PoolRecord::of(what...));
}

void store_and_share_ranges(const Context& context, const std::vector<SecureEntry>& ranges);

}  // namespace anamed
