#include <numeric>

#include "dns/rdata.h"
#include "dns/wire_reader.h"
#include "tests/unit/dns/samples.h"

namespace anamed {
namespace {

std::vector<std::string> labels_from_root(NameView name) {
  std::vector<std::string> labels;
  for (; !name.is_root(); name = name.parent()) labels.emplace(labels.begin(), name.first_label());
  return labels;
}

TEST_CASE("names compare and nest as their lists of labels do (RFC 4034 §6.1)") {
  std::mt19937 random(1);
  for (int round = 0; round < 20000; ++round) {
    const Name one = random_name(random);
    const Name other = random_name(random);
    const auto left = labels_from_root(one);
    const auto right = labels_from_root(other);
    const auto shared = static_cast<std::size_t>(
        std::mismatch(left.begin(), left.end(), right.begin(), right.end()).first - left.begin());
    REQUIRE((one < other) == (left < right));
    REQUIRE((one > other) == (left > right));
    REQUIRE((one == other) == (left == right));
    REQUIRE(one.is_within(other) == (shared == right.size()));
    REQUIRE(one.common_ancestor(other) == one.suffix(shared));
  }
}

TEST_CASE("a name survives text, wire, copies, moves and becoming its own parent") {
  std::mt19937 random(2);
  Name kept;
  for (int round = 0; round < 3000; ++round) {
    const Name name = random_name(random);
    REQUIRE(named(name.to_string()) == name);
    REQUIRE(Name::from_wire(name.wire()) == name);
    Name copy = name;
    kept = std::move(copy);
    copy = kept;
    kept = kept.parent();
    REQUIRE(copy == name);
    REQUIRE(kept == name.parent());
    REQUIRE(kept.label_count() == labels_from_root(kept).size());
  }
}

TEST_CASE("text is relative to the origin, in any case, with escapes") {
  const Name origin = named("example");
  CHECK(value_of(Name::parse("WWW", origin)).to_string() == "www.example.");
  CHECK(value_of(Name::parse("www.", origin)).to_string() == "www.");
  CHECK(value_of(Name::parse("a\\.", origin)).to_string() == "a\\..example.");
  CHECK(value_of(Name::parse("@", origin)) == origin);
  CHECK(named("\\065\\ \\\\;").to_string() == "a\\032\\\\\\;.");
  for (const char* text : {"", "a..b", ".a", "a\\", "\\25", "\\256", "\\1a1"}) {
    CHECK_FALSE(Name::parse(text));
  }
}

TEST_CASE("a label ends at 63 bytes and a name at 255") {
  const std::string label = std::string(63, 'a') + '.';
  const Name longest = named(label + label + label + std::string(61, 'b'));
  CHECK(longest.wire().size() == 255);
  CHECK_FALSE(Name::parse('a' + label));
  CHECK_FALSE(Name::parse(label + label + label + std::string(62, 'b')));
  CHECK_FALSE(Name::parse("a", longest));
  CHECK_FALSE(child_of(longest, "a"));
  CHECK_FALSE(replace_suffix(longest, {}, named("a")));
  CHECK(replace_suffix(named("a.b.c"), named("b.c"), named("d")) == named("a.d"));
  Bytes wire{1, 'a'};
  append_bytes(wire, longest.wire());
  CHECK_FALSE(Name::from_wire(wire));
}

TEST_CASE("what a person types becomes the name that clients ask for") {
  CHECK(value_of(parse_user_name(" Bücher.Example. ")) == named("xn--bcher-kva.example"));
  CHECK(value_of(parse_user_name("*._tcp.bücher。de")) == named("*._tcp.xn--bcher-kva.de"));
  CHECK(value_of(parse_user_name("faß.de")) == named("xn--fa-hia.de"));
  CHECK(value_of(parse_user_name("☃.net")) == named("xn--n3h.net"));
  CHECK(error_of(parse_user_name("a b")) == doctest::Contains("space"));
  CHECK(error_of(parse_user_name("https://a.example/")) == doctest::Contains("URL"));
}

TEST_CASE("an address has its reverse name") {
  CHECK(reverse_name(*IpAddress::parse("192.0.2.10")) == named("10.2.0.192.in-addr.arpa"));
  CHECK(reverse_name(*IpAddress::parse("2001:db8::1f")) ==
        named("f.1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.8.b.d.0.1.0.0.2.ip6.arpa"));
}

TEST_CASE("only the capitals of ASCII are lower-cased, wherever they stand") {
  for (std::size_t size = 1; size < 20; ++size) {
    for (int first = 0; first < 256; ++first) {
      Bytes bytes(size);
      std::iota(bytes.begin(), bytes.end(), static_cast<std::uint8_t>(first));
      Bytes expected = bytes;
      for (std::uint8_t& byte : expected) {
        if (byte >= 'A' && byte <= 'Z') byte |= 0x20;
      }
      lower_case_name(bytes);
      REQUIRE(bytes == expected);
    }
  }
}

TEST_CASE("a plain name is accepted in place exactly when it is accepted as a copy") {
  std::mt19937 random(3);
  constexpr std::array<std::uint8_t, 8> lengths{0, 1, 2, 61, 62, 63, 64, 0xc0};
  for (int round = 0; round < 20'000; ++round) {
    Bytes wire(random() % 300, 'x');
    for (std::size_t at = 0; at < wire.size(); at += 1 + wire[at])
      wire[at] = lengths[random() % lengths.size()];
    WireReader copying(wire);
    WireReader in_place(wire);
    NameBuffer copy;
    const ByteView expected = copying.read_plain_name(copy) ? copy.wire() : ByteView();
    REQUIRE(same_bytes(in_place.read_plain_name(), expected));
    REQUIRE(in_place.position() == copying.position());
    REQUIRE(in_place.has_failed() == copying.has_failed());
  }
}

}  // namespace
}  // namespace anamed
