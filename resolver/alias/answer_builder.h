#pragma once

#include "resolver/alias/chain.h"

namespace anamed {

// Builds the Answer to one request from the steps of its alias chain.
class AnswerBuilder {
 public:
  explicit AnswerBuilder(const Context& context);

  void add_chain(const Chain& chain);  // All that a client sees of it, its rcode included.
  // What a step contributes even where its records are not shown: reasons, source and expiry.
  void depend_on(const ChainStep& step);
  void add_additional(const ChainStep& step);
  void add_reason(const Reason& reason);

  Answer& answer() { return answer_; }
  Answer finish();

 private:
  Ttl ttl_of(const ChainStep& step) const;
  void keep_no_longer_than(const ChainStep& step);
  void add_step(const ChainStep& step);
  void add_proofs(const ChainStep& step, std::vector<AnswerRrSet>& section) const;

  const Context& context_;
  Answer answer_;
};

}  // namespace anamed
