"""Draining and the rate limit, directly and behind a real dnsdist."""

import signal
import socket
from collections import Counter

import dns.edns
import dns.exception
import dns.message
import pytest

from tests.lab import wait_until
from tests.lab.admin import Admin, with_admin
from tests.lab.client import make_query
from tests.lab.dnsdist import BALANCER, Dnsdist, proxy_header

BEHIND = {"server.proxy-protocol": [BALANCER]}
CHECK = 'checkName="health.invalid."'


def node(start, address, settings=None):
    """It answers `node.home.arpa` with this address."""
    return start({**BEHIND, "local.records": [f"node.home.arpa A {address}"], **(settings or {})})


def served_by(balancer):
    """Fails if a query is lost."""
    return {balancer.ask("node.home.arpa").addresses[0] for _ in range(10)}


def test_dnsdist_takes_out_a_node_that_drains_and_loses_no_query(lab, start):
    one, two = node(start, "10.0.0.1", {"drain.before-stopping": "30s"}), node(start, "10.0.0.2")
    with Dnsdist(lab, [one.endpoint, two.endpoint], CHECK,
                 ["setServerPolicy(roundrobin)"]) as balancer:
        both = {"10.0.0.1", "10.0.0.2"}
        wait_until(lambda: served_by(balancer) == both)
        one.ctl("drain")
        wait_until(lambda: served_by(balancer) == {"10.0.0.2"})
        one.ctl("undrain")
        wait_until(lambda: served_by(balancer) == both)
        one.process.send(signal.SIGTERM)
        wait_until(lambda: served_by(balancer) == {"10.0.0.2"})
        assert one.stop() == 0  # The second signal ends the wait.
        assert served_by(balancer) == {"10.0.0.2"}


def test_a_draining_node_fails_only_its_health_checks_and_says_so(start):
    daemon = start(with_admin())
    admin = Admin(daemon)
    names = ["A.root-servers.net", "health.invalid"] * 2  # Twice, for the packet cache.
    assert {daemon.ask(name).rcode for name in names} == {"NXDOMAIN"}
    assert admin.post("drain").status == 200
    for _ in range(2):
        assert {(reply.rcode, *reply.ede) for reply in map(daemon.ask, names)} == {("SERVFAIL", 14)}
        assert daemon.ask("example", "SOA").rcode == "NOERROR"
        assert admin.get("/healthz").status == 503 and admin.metrics()["anamed_draining"] == 1
        assert "draining" in daemon.warnings()
        daemon.ctl("reload")
    daemon.ctl("undrain")
    assert {daemon.ask(name).rcode for name in names} == {"NXDOMAIN"}
    assert admin.get("/healthz").status == 200


def limited(start, settings=None):
    """Its clock stands nearly still, so that no token comes back until advance()."""
    daemon = start({"server.threads": 4, "rate-limit.queries-per-second": 1,
                    "rate-limit.burst": 20, **(settings or {})}, faketime=True)
    set_clock(daemon, 0)
    return daemon


def set_clock(daemon, seconds):
    (daemon.folder / "clock.new").write_text(f"2040-01-01 00:00:{seconds:02}\n")
    (daemon.folder / "clock.new").replace(daemon.folder / "clock")


def outcomes(ask, count):
    return Counter(ask().rcode for _ in range(count))


def test_one_limit_holds_over_all_threads(start):
    daemon = limited(start, {"rate-limit.ipv4-prefix": 29, "rate-limit.exempt": ["127.0.0.12"]})

    def ask(host, count, **options):  # Each from another port, and so to any thread.
        return outcomes(lambda: daemon.ask("localhost", source=f"127.0.0.{host}", **options), count)

    assert ask(8, 60) == {"NOERROR": 20, "REFUSED": 40}
    assert ask(15, 2) == {"REFUSED": 2}
    assert ask(16, 1) + ask(7, 1) + ask(12, 30) == {"NOERROR": 32}
    daemon.ctl("block", "ads.example")
    daemon.ctl("reload")
    refusal = daemon.ask("localhost", source="127.0.0.8")
    assert refusal.ede == {18} and "rate limit" in refusal.ede_text
    assert daemon.ctl("stats")["rate_limited"] == 43
    set_clock(daemon, 5)
    assert ask(8, 10) == {"NOERROR": 5, "REFUSED": 5}


def test_dropping_is_for_udp_alone(start):
    daemon = limited(start, {"rate-limit.burst": 1, "rate-limit.action": "drop"})
    assert daemon.ask("localhost").rcode == "NOERROR"
    with pytest.raises(dns.exception.Timeout):
        daemon.ask("localhost", timeout=0.5)
    assert outcomes(lambda: daemon.ask("localhost", tcp=True), 2) == {"NOERROR": 1, "REFUSED": 1}


def test_datagrams_with_a_clients_address_cannot_lock_it_out(start):
    daemon = limited(start)

    def with_cookie(server_part):
        query = make_query("localhost")
        query.use_edns(options=[dns.edns.GenericOption(dns.edns.COOKIE, b"12345678" + server_part)])
        return daemon.send(query)

    server_part = with_cookie(b"").message.options[0].to_wire()[8:]
    assert outcomes(lambda: with_cookie(bytes(16)), 25) == {"NOERROR": 19, "REFUSED": 6}
    assert outcomes(lambda: daemon.ask("localhost", tcp=True), 10) == {"NOERROR": 10}
    assert outcomes(lambda: with_cookie(server_part), 15) == {"NOERROR": 10, "REFUSED": 5}


def test_a_neighbour_that_is_not_allowed_uses_up_only_its_own_queries(start):
    daemon = limited(start, {"server.allow": ["127.0.0.0/25"], "rate-limit.ipv4-prefix": 24})
    assert outcomes(lambda: daemon.ask("localhost", source="127.0.0.200"), 25) == {"REFUSED": 25}
    assert daemon.ctl("stats")["rate_limited"] == 5
    assert daemon.ask("localhost").rcode == "NOERROR"


def test_the_limit_is_the_real_clients_and_spares_health_checks(lab, start):
    daemon = limited(start, {**BEHIND, "rate-limit.ipv4-prefix": 24,
                             "server.trusted-routers": ["127.0.3.1"]})
    with Dnsdist(lab, [daemon.endpoint], CHECK) as balancer:
        for client in ("127.0.0.5", "127.0.1.5"):  # The first is the balancer's neighbour.
            assert outcomes(lambda: balancer.ask("localhost", source=client), 25) == {
                "NOERROR": 20, "REFUSED": 5}
        queries = daemon.ctl("stats")["queries"]
        wait_until(lambda: daemon.ctl("stats")["queries"] > queries)
        assert daemon.ctl("stats")["rate_limited"] == 10

    def through_proxy(client):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.settimeout(20)
            sender.bind((BALANCER, 0))
            sender.sendto(proxy_header(client) + make_query("localhost").to_wire(),
                          (daemon.address, daemon.port))
            return dns.message.from_wire(sender.recv(2048)).rcode() == 0

    assert sum(through_proxy(f"fd00::{number}") for number in range(25)) == 20
    assert through_proxy("fd00:0:0:1::1")
    # server.proxy-protocol may name a whole network, with its clients.
    set_clock(daemon, 20)
    assert sum(through_proxy(BALANCER) for _ in range(25)) == 20

    for client in ("10.0.1.1", "10.0.2.1"):
        query = make_query("localhost")
        query.use_edns(options=[dns.edns.ECSOption(client, 32)])
        assert outcomes(lambda: daemon.send(query, source="127.0.3.1"), 21)["NOERROR"] == 20
