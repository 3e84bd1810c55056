#include "net/bootstrap.h"

#include <algorithm>

#include "dns/message.h"
#include "dns/text_form.h"
#include "net/host_addresses.h"
#include "tests/support/scratch/conversions.h"
#include "tests/unit/net/loopback.h"

namespace anamed::loopback {
namespace {

struct Bootstrap : Fixture {
  Bootstrap() {
    server.on_datagram = [this](const UdpPeer::Datagram& datagram) {
      Message message = *Message::parse(datagram.bytes);
      message.header.is_response = true;
      const auto& [name, type] = *message.question;
      if (const RrSet* found = find_rrset(zone, name, type)) {
        message.answer = {*found};
      } else {
        message.header.rcode = Rcode::name_error;
      }
      server.send(datagram.sender, message.to_wire());
    };
  }

  // The sorted addresses, or the error.
  std::string look_up(const std::string& host, const BootstrapSettings& settings) {
    std::string outcome;
    PendingPointer lookup;
    lookup = look_up_host(*loop, settings, host, [&](Result<std::vector<IpAddress>> found) {
      lookup.reset();
      if (!found) {
        outcome = found.error().message;
        return;
      }
      std::sort(found->begin(), found->end());
      for (const IpAddress& address : *found) outcome += address.to_string() + " ";
    });
    CHECK(outcome.empty());
    run_until([&] { return !outcome.empty(); });
    return outcome;
  }

  std::vector<RrSet> zone =
      to_rrsets(*parse_master_text("dns.test. A 192.0.2.53\ndns.test. AAAA 2001:db8::53\n", {}));
  UdpPeer server{*loop};
};

TEST_CASE_FIXTURE(Bootstrap, "a host's addresses of both families come from the given server") {
  CHECK(look_up("dns.test", {{server.address()}}) == "192.0.2.53 2001:db8::53 ");
  CHECK(mentions(look_up("typo.test", {{server.address()}}), "typo.test: it has no address"));
}

TEST_CASE_FIXTURE(Bootstrap, "a silent bootstrap server is passed over") {
  const UdpPeer silent(*loop);
  CHECK(mentions(look_up("dns.test", {{silent.address(), server.address()}}), "192.0.2.53"));
  CHECK_FALSE(silent.received.empty());
}

TEST_CASE_FIXTURE(Bootstrap, "our own listeners are never asked") {
  const Endpoint wildcard{.port = server.address().port};
  for (const Endpoint& listener : {server.address(), wildcard}) {
    CHECK(mentions(look_up("dns.test", {{server.address()}, {listener}}), "this resolver itself"));
  }
  CHECK(server.received.empty());
}

TEST_CASE_FIXTURE(Bootstrap, "a cancelled look-up never calls back") {
  bool was_called = false;
  look_up_host(*loop, {{server.address()}}, "dns.test", [&](const auto&) {
    was_called = true;
  }).reset();
  run_for(20ms);
  CHECK_FALSE(was_called);
}

TEST_CASE("a wildcard listener is reached at each of the host's addresses") {
  const HostAddresses host{.addresses = {endpoint("192.0.2.7").address}};
  CHECK(host.reaches(endpoint("192.0.2.7:53"), endpoint("0.0.0.0:53")));
  CHECK(host.reaches(endpoint("[::ffff:127.0.0.53]:53"), endpoint("0.0.0.0:53")));
  CHECK_FALSE(host.reaches(endpoint("192.0.2.8:53"), endpoint("0.0.0.0:53")));
  CHECK_FALSE(host.reaches(endpoint("192.0.2.7:54"), endpoint("0.0.0.0:53")));
  CHECK_FALSE(host.reaches(endpoint("192.0.2.7:53"), endpoint("[::]:53")));
  CHECK_FALSE(host.reaches(endpoint("127.0.0.53:53"), endpoint("127.0.0.1:53")));
}

TEST_CASE("the host's addresses include loopback") {
  const Result<HostAddresses> host = read_host_addresses();
  REQUIRE(host);
  CHECK(std::count(host->addresses.begin(), host->addresses.end(), endpoint("127.0.0.1").address) ==
        1);
}

}  // namespace
}  // namespace anamed::loopback
