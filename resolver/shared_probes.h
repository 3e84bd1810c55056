#pragma once

#include <unordered_map>

#include "resolver/outcome.h"
#include "resolver/report.h"
#include "resolver/waiting.h"

namespace anamed {

// The minimised questions that are under way. All names below a cut have the same one, so without
// this each would fetch the referral again, and give a forger as many tries (RFC 5452 §5).
class SharedProbes {
 public:
  using Outcome = Result<Report, Failure>;
  using Waiter = std::shared_ptr<Slot<std::optional<Outcome>>>;

  // Who is asked. Only probes that agree in this are the same.
  struct Addressee {
    Name zone;
    CacheContext context;
    bool operator==(const Addressee&) const = default;
  };

  // Lets others join a probe for as long as it lives, unless one of that name is under way.
  class Lead {
   public:
    Lead(SharedProbes& probes, Name name, Addressee addressee);
    Lead(const Lead&) = delete;
    ~Lead() { withdraw(); }

    void finish(const Outcome& outcome);  // The waiters run within this call.

   private:
    friend class SharedProbes;
    void withdraw();

    SharedProbes& probes_;
    Name name_;
    Addressee addressee_;
    bool is_listed_;
    std::vector<Waiter> waiters_;
  };

  // Null if no such probe is under way. The slot stays empty if the lead is cancelled.
  Waiter join(NameView name, const Addressee& addressee);

 private:
  std::unordered_map<NameView, Lead*, NameHash> leads_;  // The keys are the leads' own names.
};

}  // namespace anamed
