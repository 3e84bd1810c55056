#pragma once

#include <iterator>
#include <string>
#include <utility>

#include "base/time.h"
#include "dns/name.h"
#include "dns/types.h"

namespace anamed {

// The RDATA of several records in one buffer, each after its two-byte length. Names inside are
// uncompressed and keep their letter case.
class RdataList {
 public:
  class Iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = ByteView;
    using difference_type = std::ptrdiff_t;
    using pointer = void;
    using reference = ByteView;

    Iterator() = default;
    explicit Iterator(const std::uint8_t* at) : at_(at) {}
    ByteView operator*() const { return {at_ + 2, load_u16(at_)}; }
    Iterator& operator++() {
      at_ += 2 + load_u16(at_);
      return *this;
    }
    Iterator operator++(int) { return std::exchange(*this, std::next(*this)); }
    bool operator==(const Iterator&) const = default;

   private:
    const std::uint8_t* at_ = nullptr;
  };

  static std::optional<RdataList> from_packed(ByteView packed);  // Checks the lengths.
  ByteView packed() const { return as_bytes(packed_); }

  void add(ByteView rdata);                                // Duplicates are the caller's concern.
  void add_joined(std::initializer_list<ByteView> parts);  // One record's.
  bool contains(ByteView rdata) const;
  bool has_same_records(const RdataList& other) const;  // In any order.

  bool empty() const { return count_ == 0; }
  std::size_t size() const { return count_; }
  ByteView front() const { return *begin(); }
  Iterator begin() const { return Iterator(packed().data()); }
  Iterator end() const { return Iterator(packed().data() + packed_.size()); }
  bool operator==(const RdataList&) const = default;

 private:
  std::string packed_;  // A string keeps a few addresses without allocating.
  std::size_t count_ = 0;
};

// Records of class IN that share an owner and a type, with the RRSIGs that cover them. Signatures
// that came without their records make an RrSet with no rdatas.
struct RrSet {
  Name owner;
  RrType type = RrType::none;
  Ttl ttl{};
  RdataList rdatas;
  RdataList signatures;

  bool operator==(const RrSet&) const = default;
};

const RrSet* find_rrset(std::span<const RrSet> section, NameView owner, RrType type);

}  // namespace anamed
