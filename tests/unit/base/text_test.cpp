#include "base/text.h"

#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <set>

#include "base/hash.h"
#include "base/log.h"
#include "base/random.h"
#include "tests/support/scratch/outcomes.h"

namespace anamed {
namespace {

TEST_CASE("words are split at every kind of space") {
  CHECK(trim("\u00a0\t a b \r\u00a0") == "a b");
  CHECK(split_words(" a\u00a0b\t\tc ") == std::vector<std::string_view>{"a", "b", "c"});
  CHECK(split_words(" ").empty());
}

TEST_CASE("a number is only digits that fit") {
  CHECK(parse_unsigned("18446744073709551615") == UINT64_MAX);
  for (const char* text : {"", "-1", "+1", "1 ", "0x1", "18446744073709551616"}) {
    CHECK_FALSE(parse_unsigned(text));
  }
}

TEST_CASE("outside text cannot steer a terminal") {
  CHECK(printable("a\x1b[2J\n\x7f") == "a\\027[2J\\010\\127");
  CHECK(printable("bücher \U0001f600") == "bücher \U0001f600");
  CHECK(printable("\xc2\x9b") == "\\194\\155");
  CHECK(printable("\xc0\xaf\xed\xa0\x80\xe2") == "\\192\\175\\237\\160\\128\\226");
  CHECK(in_quotes(std::string(5000, 'x')).size() < 200);
}

TEST_CASE("the encodings of RFC 4648 give known text and read back") {
  CHECK(to_hex(as_bytes("zone")) == "7a6f6e65");
  CHECK(to_base64(as_bytes("zone")) == "em9uZQ==");
  CHECK(encode_digits(as_bytes("zone"), "0123456789abcdefghijklmnopqrstuv") == "f9nmsp8");
  CHECK(from_base64("-_8") == Bytes{0xfb, 0xff});
  CHECK(from_hex("aBCd") == Bytes{0xab, 0xcd});
  CHECK_FALSE(from_hex("abc"));
  CHECK_FALSE(from_base64("abcde"));
  CHECK_FALSE(from_base64("a=bc"));
  for (Bytes bytes; bytes.size() < 40;
       bytes.push_back(static_cast<std::uint8_t>(bytes.size() * 97))) {
    CHECK(from_hex(to_hex(bytes)) == bytes);
    CHECK(from_base64(to_base64(bytes)) == bytes);
  }
}

TEST_CASE("a flood of one kind of line is cut, and hides no other kind") {
  std::vector<std::string> lines;
  set_log_sink([&](LogLevel, std::string_view line) { lines.emplace_back(line); });
  log_line(LogLevel::debug, "too fine");
  for (int i = 0; i < 1000; ++i) log_line(LogLevel::warning, "flood {}", i);
  log_line(LogLevel::error, "other {}", "a\nb");
  set_log_sink({});
  CHECK(lines.size() < 100);
  CHECK(lines.front() == "flood 0");
  CHECK(lines.back() == "other a\\010b");
}

TEST_CASE("the stable hash never changes, and a tweak changes the keyed one") {
  CHECK(stable_hash({}) == 0x2d06800538d394c2);
  CHECK(hash_bytes(as_bytes("a"), 1) != hash_bytes(as_bytes("a"), 2));
  CHECK(hash_bytes(as_bytes("a")) != stable_hash(as_bytes("a")));
}

TEST_CASE("random numbers cover their range and stay in it") {
  std::set<std::uint32_t> seen;
  for (int i = 0; i < 2000; ++i) seen.insert(random_below(5));
  CHECK(seen == std::set<std::uint32_t>{0, 1, 2, 3, 4});
}

TEST_CASE("a forked child does not repeat its parent's randomness") {
  std::array<std::uint8_t, 15> ours{};
  std::array<std::uint8_t, 15> theirs{};
  std::array<int, 2> ends{};
  random_fill(ours);
  REQUIRE(pipe(ends.data()) == 0);
  const pid_t child = fork();
  random_fill(ours);
  if (child == 0) _exit(write(ends[1], ours.data(), ours.size()) > 0 ? 0 : 1);
  CHECK(read(ends[0], theirs.data(), theirs.size()) == 15);
  waitpid(child, nullptr, 0);
  for (const int end : ends) close(end);
  CHECK(ours != theirs);
}

}  // namespace
}  // namespace anamed
