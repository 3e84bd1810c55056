#include "cache/format.h"

#include <lmdb.h>

#include <random>
#include <ranges>
#include <sstream>

#include "base/files.h"
#include "base/text.h"
#include "cache/key.h"
#include "cache_fixture.h"

namespace anamed::cache_test {
namespace {

Name awkward_name(std::mt19937& random) {
  constexpr std::array letters{'\0', '\1', '\2', '*', 'a', 'b', '\xff'};
  Name name;
  for (auto labels = random() % 4; labels > 0; --labels) {
    std::string label(1 + random() % 3, 0);
    for (char& letter : label) letter = letters[random() % letters.size()];
    name = *child_of(name, label);
  }
  return name;
}

Entry entry_with_every_field() {
  Entry entry = denial(name_of("www.shop.example."), RrType::aaaa, Entry::Kind::no_data, 300s);
  entry.authority = {data(name_of("shop.example."), RrType::soa).rrset,
                     data(name_of("other.test."), RrType::nsec).rrset};
  entry.authority[0].signatures.add(as_bytes("signature"));
  entry.aname = data(entry.rrset.owner, RrType::aname).rrset;
  entry.verdict = Verdict::bogus({Why::from_forwarder, name_of("a.example."), RrType::dnskey,
                                  "key 12345", Ede::dnskey_missing});
  entry.rank = Rank::referral;
  entry.bound = TtlBound::soa_minimum;
  entry.signatures_expire = start + 1h;
  return entry;
}

// The file's records as lines of "KEY VALUE" in hex, read by LMDB alone.
std::string dump_file(const std::string& path) {
  MDB_env* environment = nullptr;
  MDB_txn* transaction = nullptr;
  MDB_cursor* cursor = nullptr;
  mdb_env_create(&environment);
  REQUIRE(mdb_env_open(environment, path.c_str(), MDB_NOSUBDIR | MDB_NOLOCK | MDB_RDONLY, 0) == 0);
  mdb_txn_begin(environment, nullptr, MDB_RDONLY, &transaction);
  MDB_dbi table = 0;
  mdb_dbi_open(transaction, nullptr, 0, &table);
  mdb_cursor_open(transaction, table, &cursor);
  const auto hex = [](MDB_val bytes) {
    return to_lower(to_hex({static_cast<std::uint8_t*>(bytes.mv_data), bytes.mv_size}));
  };
  std::string lines;
  for (MDB_val key{}, value{}; mdb_cursor_get(cursor, &key, &value, MDB_NEXT) == 0;) {
    lines += hex(key) + " " + hex(value) + "\n";
  }
  mdb_cursor_close(cursor);
  mdb_txn_abort(transaction);
  mdb_env_close(environment);
  return lines;
}

}  // namespace

TEST_CASE("keys are in canonical order, and a subtree shares a prefix (RFC 4034 §6.1)") {
  std::mt19937 random(1);
  for (int round = 0; round < 5000; ++round) {
    const Name left = awkward_name(random);
    const Name right = awkward_name(random);
    const Key key = Key::entry(left, RrType::any);
    const Key prefix = Key::subtree(right);
    REQUIRE((key.view() <=> Key::entry(right, RrType::any).view()) == (left <=> right));
    REQUIRE((Key::nsec({}, left).view() <=> Key::nsec({}, right).view()) == (left <=> right));
    REQUIRE(key.view().starts_with(prefix) == left.is_within(right));
    REQUIRE((key.view() >= prefix && key.view() < prefix.end_of_prefix()) == left.is_within(right));
    REQUIRE(KeyParts::parse(key)->ancestor(1) == Key::subtree(left.suffix(1)).view());
  }
}

TEST_CASE("the name with the longest key is cached like any other") {
  Name name;
  for (const std::size_t size : {63, 63, 63, 61}) name = *child_of(name, std::string(size, 0));
  CHECK(Key::entry(name, RrType::a).view().size() == 508);
  Fixture fixture;
  fixture.store(data(name));
  fixture.store_range(nsec_range({}, name, {}));
  fixture.cache.write_now();
  CHECK(fixture.find(name) == data(name));
  CHECK(fixture.session.nsec_at_or_before({}, name, context, start)->rrset.owner == name);
}

TEST_CASE("values survive a round trip") {
  Entry entry = entry_with_every_field();
  CHECK(*decode_entry(encode_entry(entry, entry.rrset.owner), entry.rrset.owner) == entry);
  entry.only_soa_is_bogus = true;
  CHECK(*decode_entry(encode_entry(entry, {}), {}) == entry);
  const Delegation cut = delegation(name_of("shop.example."));
  CHECK(*decode_delegation(encode_delegation(cut), cut.zone) == cut);
  const ProofZone zone{cut.zone, Nsec3Parameters{5, {0xab, 0xcd}}};
  CHECK(decode_proof_zone(encode_proof_zone(zone, {}), cut.zone)->nsec3 == zone.nsec3);
}

TEST_CASE("an entry survives a round trip, whichever of its fields are left out") {
  const Name owner = name_of("www.shop.example.");
  Bytes signature(18, 7);
  append_bytes(signature, owner.parent().wire());
  append_bytes(signature, as_bytes("signature"));
  const std::vector<std::function<void(Entry&)>> departures{
      [](Entry& entry) { entry.signatures_expire = start; },
      [](Entry& entry) { entry.zone = name_of("other.example."); },
      [](Entry& entry) { entry.rrset.owner = entry.rrset.owner.parent(); },
      [](Entry& entry) { entry.rrset.ttl += 1s; },
      [](Entry& entry) { entry.rrset.rdatas.add({}); },
      [](Entry& entry) { entry.authority.push_back(entry.rrset); },
      [](Entry& entry) { entry.verdict.reason->detail = "detail"; },
      [](Entry& entry) { entry.verdict.reason->forwarded = Ede::dnskey_missing; },
      [](Entry& entry) { entry.rrset.signatures.add(as_bytes("short")); },
      [&](Entry& entry) { entry.rrset.signatures.add(signature); }};
  for (std::size_t chosen = 0; chosen < std::size_t{1} << departures.size(); ++chosen) {
    Entry entry = data(owner);
    entry.verdict = Verdict::insecure({Why::opt_out, entry.zone, RrType::ds});
    for (std::size_t bit = 0; bit < departures.size(); ++bit) {
      if ((chosen >> bit & 1) != 0) departures[bit](entry);
    }
    const Bytes value = encode_entry(entry, owner);
    if (chosen == 0) CHECK(value.size() == 22 + entry.rrset.rdatas.front().size());
    const EntryPointer read = decode_entry(value, owner);
    REQUIRE(read);
    REQUIRE(*read == entry);
  }
}

TEST_CASE("every entry of format 2 is read as its twin of format 3 is") {
  const auto entries_in = [](const std::string& sample) {
    std::vector<Entry> entries;
    std::istringstream lines(*read_file(CACHE_FORMAT_SAMPLES "/" + sample, 1 << 16));
    for (std::string key, value; lines >> key >> value;) {
      const Bytes key_bytes = *from_hex(key);
      const KeyParts parts = *KeyParts::parse(as_text(key_bytes));
      if (parts.tag < KeyTag::entry) continue;
      Name base;
      for (const auto label : std::views::split(parts.name.substr(0, parts.name.size() - 1), '\0'))
        base = *child_of(base, {label.begin(), label.end()});
      const Bytes bytes = *from_hex(value);
      const EntryPointer entry = decode_entry(ByteView(bytes).subspan(4), base);
      REQUIRE(entry);
      entries.push_back(*entry);
    }
    return entries;
  };
  const std::vector<Entry> old = entries_in("format-2.hex");
  CHECK(std::ranges::count(old, entry_with_every_field()) == 1);
  CHECK(old == entries_in("format-3.hex"));
}

TEST_CASE("a value that is cut short or too long does not decode") {
  const Entry entry = entry_with_every_field();
  Bytes value = encode_entry(entry, entry.zone);
  for (std::size_t size = 0; size < value.size(); ++size) {
    CHECK(decode_entry(ByteView(value).first(size), entry.zone) == nullptr);
  }
  value.push_back(0);
  CHECK(decode_entry(value, entry.zone) == nullptr);
}

TEST_CASE("whatever decodes from a mutated value is a valid entry") {
  const Entry entry = entry_with_every_field();
  std::mt19937 random(2);
  for (int round = 0; round < 3000; ++round) {
    Bytes value = encode_entry(entry, entry.zone);
    value[random() % value.size()] = static_cast<std::uint8_t>(random());
    if (const EntryPointer read = decode_entry(value, entry.zone)) {
      REQUIRE(*decode_entry(encode_entry(*read, entry.zone), entry.zone) == *read);
    }
  }
}

TEST_CASE("the file holds format 3, byte for byte; a change needs a new cache_format") {
  const TemporaryFolder folder;
  {
    Fixture fixture(folder.path);
    const Name zone = name_of("shop.example.");
    fixture.store(data(name_of("\\000\\001.shop.example.")));
    fixture.store(entry_with_every_field());
    fixture.store(delegation(zone));
    const Name alias = name_of("alias.shop.example.");
    fixture.store_answer({alias, RrType::aaaa}, data(alias, RrType::cname));
    Entry state = data(zone, RrType::ds);
    fixture.store_trust(state);
    state.verdict = Verdict::bogus({Why::bad_signature, zone, RrType::ds});
    fixture.store_trust(state);
    fixture.store_range(nsec_range(zone, name_of("a.shop.example."), name_of("c.shop.example.")));
    fixture.store_range(nsec3_range({name_of("test."), Nsec3Parameters{5, {0xab}}}, 1, 9));
  }
  CHECK(dump_file(folder.file()) == *read_file(CACHE_FORMAT_SAMPLES "/format-3.hex", 1 << 16));
}

}  // namespace anamed::cache_test
