#pragma once

#include "resolver/diagnosis.h"
#include "resolver/exchange.h"
#include "resolver/report.h"

namespace anamed {

// Puts one question to one zone's servers until one of them gives something usable.
class Inquiry {
 public:
  // A probe is a minimised question, which is soon given up in favour of the full one.
  Inquiry(const Context& context, ServerSet& servers, Question question, bool is_probe,
          Allowance& queries_for_name, std::function<bool()> zone_is_signed);

  Task<Result<Report, Failure>> run();

 private:
  Candidate* choose();
  std::optional<Reason> spend_query();
  Instant send(Candidate& server);

  std::optional<Report> handle(Exchange::Event& event);
  void handle_timeout(const Exchange::Event& event);
  void handle_error(const Exchange::Event& event);
  std::optional<Report> handle_reply(Exchange::Event& event);
  void learn_from(const Exchange::Event& reply);
  const char* arrange_retry(const Exchange::Event& reply);
  bool lower_edns(Candidate& server) const;
  void trace(const Exchange::Event& event, std::string_view outcome, bool usable) const;

  Failure give_up();
  void rest_silent_servers();

  const Context& context_;
  Services& services_;
  ServerSet& servers_;
  Question question_;
  bool is_probe_;
  Allowance& queries_for_name_;
  std::function<bool()> zone_is_signed_;  // Then EDNS is never dropped.
  Exchange exchange_;
  Diagnosis diagnosis_;
  Instant started_;
  int sent_ = 0;
  int setbacks_ = 0;  // Timeouts and lame replies.
  bool is_lingering_ = false;
  std::optional<Report> doubtful_;
};

}  // namespace anamed
