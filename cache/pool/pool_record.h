#pragma once

#include <string>

#include "cache/provenance.h"

namespace anamed {

// Rises with any change to the keys or the values in the shared cache. See docs/scaling.md.
inline constexpr std::uint8_t pool_format = 1;

std::string pool_key(std::string_view rest);  // With the prefix that all our keys have.

// A record's place in the cache that a pool of nodes shares. Records that are not equally
// trustworthy have different kinds, so that one never takes another's place.
struct PoolKey {
  enum class Kind : std::uint8_t {
    answer,     // Secure or insecure.
    authority,  // The SOA of a secure denial.
    unchecked,
    minimised,  // What shows that a name is no zone cut.
    trust,
    delegation,
    proof_zone,  // Any one range of the zone, which shows the kind that it uses.
    ranges,      // All ranges of one chain, in order.
  };

  std::string to_string() const;
  bool holds_range() const { return kind == Kind::proof_zone || kind == Kind::ranges; }

  Kind kind = Kind::answer;
  Name name;
  RrType type = RrType::none;
  std::optional<Nsec3Parameters> nsec3;  // For ranges.
};

// Places within a chain of ranges, as text that sorts in the chain's order.
std::string range_position(NameView zone, NameView owner);
std::string range_position(const Nsec3Hash& hash);
std::pair<std::string, std::string> range_positions(
    const Entry& range);  // Its owner, and the next.

// A record on its way to or from the other nodes. It is made from what the cache itself would take,
// or by a Seal that has found it to be another node's.
class PoolRecord {
 public:
  // These give nothing for what is bogus, or tells only of this node's own trouble.
  static std::optional<PoolRecord> of(const SecureEntry& secure);
  static std::optional<PoolRecord> of(const AskedQuestion& asked, const EntryPointer& answer);
  static std::optional<PoolRecord> of(const AskedQuestion& asked, const DelegationPointer& cut);
  static std::optional<PoolRecord> of(const TrustState& trust);
  static std::optional<PoolRecord> of_range(const SecureEntry& secure, PoolKey::Kind kind);

  const PoolKey& key() const { return key_; }
  const EntryPointer& entry() const { return entry_; }  // Null for a delegation.
  const DelegationPointer& delegation() const { return delegation_; }
  bool is_for_one_question() const { return is_for_one_question_; }
  Lifetime lifetime() const { return entry_ ? entry_->lifetime : delegation_->lifetime; }
  CacheContext context() const { return entry_ ? entry_->context : delegation_->context; }
  bool denies_names_below() const;

  // Neither can lengthen its life.
  void backdate(UnixTime stored);
  void end_by(UnixTime expiry);

 private:
  friend class Seal;

  PoolRecord(PoolKey key, EntryPointer entry, bool is_for_one_question = false)
      : key_(std::move(key)), entry_(std::move(entry)), is_for_one_question_(is_for_one_question) {}
  PoolRecord(PoolKey key, DelegationPointer delegation)
      : key_(std::move(key)), delegation_(std::move(delegation)) {}

  Bytes encode() const;
  static std::optional<PoolRecord> decode(const PoolKey& key, ByteView value);
  void set_lifetime(Lifetime wanted);

  PoolKey key_;
  EntryPointer entry_;
  DelegationPointer delegation_;
  bool is_for_one_question_ = false;
};

}  // namespace anamed
