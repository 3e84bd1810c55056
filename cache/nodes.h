#pragma once

#include "cache/store_reader.h"

namespace anamed {

inline constexpr std::size_t max_entries_per_name = 32;

// All the records at one name but its zone's ranges, each decoded when it is first asked for.
struct Node {
  struct Record {
    KeyTag tag;
    RrType type;
    Summary summary;
    std::size_t offset;
    std::size_t size;
    std::uint64_t use_hash;
    std::shared_ptr<const void> decoded;
  };

  Record* find(KeyTag tag, RrType type = RrType::none);

  EntryPointer entry(Record& record);
  DelegationPointer delegation(Record& record);
  std::shared_ptr<const ProofZone> proof_zone(Record& record);

  Name name;
  std::uint64_t stamp = 0;
  std::vector<Record> records;
  Bytes values;
  bool has_trust_states = false;  // They lie beyond the ranges, so they take a search of their own.
};

// One thread's memory of the names that many look-ups pass through, and of the last other one.
class Nodes {
 public:
  explicit Nodes(StoreReader& reader) : reader_(reader) {}

  static std::uint64_t topic_of(NameView name);

  // Valid until the next call.
  enum class Role : std::uint8_t { leaf, interior };
  Node& at(NameView name, Role role);
  Node& with_trust_states(NameView name);

  void forget_interior();

 private:
  // A name that had no records. Its answer is often stored soon after, which then needs no search.
  struct Vacancy {
    Name name;
    std::uint64_t stamp = 0;
  };

  void load(Node& node, NameView name, std::uint64_t topic, std::uint64_t stamp);
  void read_records(Node& node, std::string_view from, std::string_view until);

  StoreReader& reader_;
  std::array<std::unique_ptr<Node>, 512> interior_;
  std::size_t interior_bytes_ = 0;
  Node leaf_;
  std::array<Vacancy, 256> vacancies_;
};

}  // namespace anamed
