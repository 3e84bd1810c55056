#pragma once

#include "resolver/core/server_reply.h"
#include "resolver/iterator/diagnosis.h"
#include "resolver/iterator/fallback.h"

namespace anamed {

// Puts one question to one zone's servers until one of them gives something usable.
//
// The choice of the next try: say that example. has the addresses A and B, and neither replies.
// Each try goes to the address that has had the fewest, and among those to the fastest. So A is
// asked at once and B after A's timeout of 0.4 s. Retries wait at least 1 s: A at 0.8 s, B at 1.8
// s. At 2.8 s one query goes over TCP, beside a third and last over UDP to each (RFC 9520 §3.1).
// After 4 s no address is tried again, though one that has had no try still gets one. Earlier
// queries stay open meanwhile, so a slow reply counts. Fallback decides what each retry leaves out.
//
// A sound reply ends the work. An imperfect one, such as an empty reply from A without the AA flag,
// is held while B is asked, and is used if B does no better. An unusable one rules its server out.
class ZoneQuery {
 public:
  enum class Role : std::uint8_t {
    full,        // The question itself.
    minimised,   // It is soon given up in favour of the full one.
    auxiliary,   // It clears up a referral. It too is soon given up, and counts against no server.
    substitute,  // For A, where another type has failed. It gets one try.
  };

  ZoneQuery(const Context& context, ServerSet& servers, Question question, Role role,
            Allowance& queries_for_name, std::function<bool()> zone_is_signed);

  Task<Result<ServerReply, Failure>> run();

 private:
  using Event = OutstandingQueries::Event;

  bool should_go_on() const;
  // These two while an imperfect reply is held.
  bool suggests_lame_server() const;
  Instant end_of_comparing() const;
  Candidate* choose();
  Candidate* choose_for_tcp(const Candidate* next);
  bool is_reply_worth_waiting_for();
  std::optional<Reason> spend_query();
  Instant send(Candidate& server, Transport transport);

  std::optional<ServerReply> handle_news();
  void handle_timeout(const Event& event);
  void handle_error(const Event& event);
  std::optional<ServerReply> handle_reply(Event& event);
  void handle_unusable(const Event& event, ServerReply reply);
  std::optional<ServerReply> handle_usable(const Event& event, ServerReply reply);
  void learn_from(Event& reply);
  void trace(const Event& event, std::string_view outcome, bool usable) const;

  void trace_quirks(const ServerReply& reply) const;
  Failure give_up();
  void back_off_from_silent_servers();

  const Context& context_;
  Services& services_;
  ServerSet& servers_;
  Question question_;
  Role role_;
  Allowance& queries_for_name_;
  Fallback fallback_;
  OutstandingQueries outstanding_;
  Diagnosis diagnosis_;
  Instant started_;
  Instant first_try_expiry_{};  // Of the server that was last asked for the first time.
  int sent_ = 0;
  int timeouts_ = 0;
  int unusable_replies_ = 0;
  int imperfect_replies_ = 0;
  bool is_wait_cut_short_ = false;     // To ask a second server before the first has timed out.
  bool is_lingering_ = false;          // Nobody is left to ask, but a slow reply may still come.
  std::optional<Instant> tcp_expiry_;  // Of the query over TCP that silence leads to.
  const Candidate* asked_over_tcp_ = nullptr;  // By the latest such query.
  int tcp_queries_ = 0;
  std::optional<ServerReply> best_imperfect_;
};

Grade grade_of(const ServerReply& reply);  // A referral is sound.

// Adds a server's quirk to the trace, unless it is there already.
void trace_quirk(const Context& context, NameView zone, const Candidate& server,
                 std::string_view what);

}  // namespace anamed
