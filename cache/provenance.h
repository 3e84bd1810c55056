#pragma once

#include "cache/entry.h"
#include "dns/message.h"

namespace anamed {

// The cache takes nothing without one of these, and only the code that can vouch for one can make
// it. So a record that was only added to some reply cannot be stored. What other nodes of a
// pool have learned needs a PoolRecord (cache/pool/pool_record.h), which they made from these.
class EntryValidator;
class Iterator;
namespace cache_test {
struct Fixture;
}

// A question that was put to the servers of the zone that holds its name. Their reply may be kept
// as the answer to that question, and for no other.
class AskedQuestion {
 public:
  const Question& question() const { return question_; }
  bool could_be_forged() const { return could_be_forged_; }  // It came over UDP with no cookie.

  bool is_answered_by(const Entry& answer) const {
    const Name& owner = answer.rrset.owner;
    return owner == question_.name || (is_dname(answer) && question_.name.is_below(owner));
  }
  // Whether it is a DNAME that may also redirect the names below it.
  bool confirms_dname(const Entry& answer) const {
    return is_dname(answer) && question_ == Question{answer.rrset.owner, RrType::dname} &&
           !could_be_forged_ && !answer.verdict.is_bogus();
  }

 private:
  friend Iterator;
  friend cache_test::Fixture;
  AskedQuestion(Question question, bool could_be_forged)
      : question_(std::move(question)), could_be_forged_(could_be_forged) {}

  static bool is_dname(const Entry& entry) {
    return entry.kind == Entry::Kind::data && entry.rrset.type == RrType::dname;
  }

  Question question_;
  bool could_be_forged_;
};

// Records that validated as secure by their type's own rule. They hold for any question.
class SecureEntry {
 public:
  const EntryPointer& entry() const { return entry_; }

 private:
  friend EntryValidator;
  friend cache_test::Fixture;
  explicit SecureEntry(EntryPointer entry) : entry_(std::move(entry)) {}

  EntryPointer entry_;
};

// One link of the chain of trust. It holds no signatures or proofs, only what they showed:
//
//   DS,     secure data        the zone's DS records
//   DS,     secure no_data     the name is no zone cut
//   DS,     secure name_error  the name does not exist
//   DS,     insecure           the cut is unsigned, or may be
//   DNSKEY, secure data        the keys, signed by one that the DS or a trust anchor names
//   either, bogus              the last attempt failed
class TrustState {
 public:
  // Anyone may make one of these, as it vouches for nothing.
  static TrustState bogus(const Question& question, const Entry& failed) {
    return TrustState({.rrset = {question.name, question.type},
                       .zone = failed.zone,
                       .verdict = {Security::bogus, failed.verdict.reason},
                       .lifetime = failed.lifetime,
                       .context = failed.context});
  }

  const EntryPointer& entry() const { return entry_; }

 private:
  friend EntryValidator;
  friend cache_test::Fixture;
  explicit TrustState(Entry entry) : entry_(std::make_shared<const Entry>(std::move(entry))) {}

  EntryPointer entry_;
};

}  // namespace anamed
