#pragma once

#include "resolver/iterator/minimiser.h"
#include "resolver/iterator/zone_query.h"

namespace anamed {

// Walks from the closest known zone down to the servers that have the answer: RFC 1034 §5.3.3.
class Iterator {
 public:
  struct Conclusion {
    ScrubbedAnswer scrubbed;
    // The question, or a minimised one whose denial settles the question only if it is secure.
    AskedQuestion asked;
    std::vector<Reason> remarks;
  };

  Iterator(Context context, Question question, Purpose purpose);

  // May be called again, after one of the three below, for a second opinion.
  Task<Result<Conclusion, Failure>> run();
  void stop_minimising() { minimiser_.give_up(); }
  void rule_out_server();
  bool insist_on_tcp();  // False if the server has none.

 private:
  void start_at(NameView name);
  void descend(const AskedQuestion& asked, Referral referral);
  std::optional<ReplyKind> ask_local_root() const;
  Task<Result<ServerReply, Failure>> ask(const Question& asked);
  bool may_share_queries() const;
  Task<Result<ServerReply, Failure>> ask_shared(const Question& minimised);
  Question next_question();
  bool has_zone_seen_name() const;
  bool continues_after(const AskedQuestion& asked, ScrubbedAnswer& scrubbed);
  bool find_other_servers();
  Failure blame_network(Failure failure, Instant since) const;
  bool zone_is_signed() const;

  Context context_;
  Question question_;
  Purpose purpose_;
  const Route* route_;
  Minimiser minimiser_;
  Allowance queries_{max_queries_per_name};
  std::optional<ServerSet> servers_;
  std::optional<Lifetime> delegation_lifetime_;  // Nothing at the root or a route.
  bool has_fetched_keys_ = false;
  bool has_ds_ = false;
  bool has_fallen_back_ = false;
  bool has_had_reply_ = false;
  bool has_sought_spare_server_ = false;
  bool is_local_root_ruled_out_ = false;
  Candidate* last_server_ = nullptr;  // Null for the local root.
};

// Whether all the servers that the question would go to first have lately been silent.
bool servers_are_down(const Context& context, const Question& question);

}  // namespace anamed
