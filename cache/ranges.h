#pragma once

#include <map>

#include "cache/store_reader.h"

namespace anamed {

// What one NSEC or NSEC3 record spans, in keys.
struct Span {
  // Nothing unless the entry is one well-formed record, all within its zone.
  static std::optional<Span> of(const Entry& range);
  bool wraps() const { return next <= owner; }
  bool covers(std::string_view key) const {  // Strictly between the owner and the next.
    return wraps() ? key > owner || key < next : key > owner && key < next;
  }

  ProofZone zone;
  std::string chain;  // The prefix of all the zone's ranges of this kind.
  std::string owner;
  std::string next;
};

// One thread's access to the NSEC and NSEC3 ranges, with a memory of those it used last.
class Ranges {
 public:
  explicit Ranges(StoreReader& reader) : reader_(reader) {}

  struct Search {
    NameView zone;
    std::string_view chain;
    std::string_view key;
    bool wraps;
    CacheContext context;
    UnixTime now;
  };
  EntryPointer at_or_before(const Search& search);

  struct Stored {
    bool is_kept = false;
    bool contradicts_others =
        false;  // It has replaced or removed a range that said something else.
  };

  Stored store(const Entry& range, const Span& span);
  // Whether it overlaps a range that was stored at its own time or since.
  bool is_superseded(const Entry& range, const Span& span, UnixTime now);

  // Removes whatever range of `zone` may speak of the name below it, or of names below that.
  void flush(NameView zone, NameView name);

 private:
  struct Remembered {
    EntryPointer range;
    std::string next;
    std::uint64_t stamp;
    std::uint64_t use_hash;
  };

  const Remembered* recall(const Search& search, std::uint64_t stamp) const;
  void remember(std::string owner, Remembered range);
  std::optional<Change> last_before(std::string_view chain, std::string_view until, bool wraps);
  bool remove_covering(NameView zone, std::string_view chain, std::string_view key, bool wraps);
  bool remove_covered(const Span& span);

  StoreReader& reader_;
  std::map<std::string, Remembered, BytewiseLess> remembered_;  // By the owner's key.
};

}  // namespace anamed
