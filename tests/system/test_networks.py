"""Bad uplinks, made with nftables and routes in namespaces. With -s they print their figures."""

import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dns.rrset
import pytest

from tests.lab import Daemon, Lab, Unbound, Zone, front, wait_until
from tests.lab.load import Load, assert_answers, bulk_zones, sized
from tests.lab.process import program
from tests.lab.zones import direct_hierarchy

AUTHORITIES = "127.53.0.0/16"
# No fronts, as their own queries to NSD would meet the rules too.
TOP = direct_hierarchy()
SITE = Zone("site.example.", "brief 1 A 192.0.2.1\n* A 192.0.2.2")


def run(tool, arguments):
    return subprocess.check_output([program(tool), *arguments.split()], text=True)


def add_rules(*rules, chain="type filter hook input priority 0"):
    run("nft", f"add table inet lab ; add chain inet lab rules {{ {chain} ; }}")
    for rule in rules:
        run("nft", f"add rule inet lab rules {rule}")


def remove_rules():
    run("nft", "flush ruleset")


def packets_counted():
    return sum(map(int, re.findall(r"packets (\d+)", run("nft", "list ruleset"))))


def set_link(kind, up):
    if kind == "no-route":
        run("ip", f"route {'del' if up else 'add'} unreachable {AUTHORITIES} table local")
    elif up:
        remove_rules()
    else:
        add_rules(f"ip daddr {AUTHORITIES} drop")


def seconds_until_secure(daemon, names):
    started = time.monotonic()
    for name in names:
        wait_until(lambda: (reply := daemon.ask(name)).secure and 3 not in reply.ede)
    return time.monotonic() - started


def wait_for_no_warnings(daemon):
    """With no question asked, so the daemon has to find out by itself."""
    def has_none():
        daemon.advance(15)
        return daemon.ctl("status")["warnings"] == []

    wait_until(has_none)


def go_through_an_outage(kind, from_start):
    with Lab([*TOP, SITE]) as lab:
        daemon = Daemon(lab, {"server.threads": 2, "cache.stale-after": "100ms"}, faketime=True)
        if from_start:
            set_link(kind, up=False)
        with daemon:
            if not from_start:
                assert daemon.ask("brief.site.example").secure
                set_link(kind, up=False)
                wait_until(lambda: 3 in (reply := daemon.ask("brief.site.example")).ede
                           and reply.addresses)
            assert daemon.ask("localhost").addresses == ["127.0.0.1"]
            names, end = [], time.monotonic() + sized(0, 60)
            while not names or time.monotonic() < end:
                names.append(f"n{len(names)}.site.example")
                reply = daemon.ask(names[-1])
                assert reply.rcode == "SERVFAIL" and 22 in reply.ede, reply
                time.sleep(0.1)
            wait_until(lambda: "the uplink seems to be down" in daemon.log)
            set_link(kind, up=True)
            seconds = seconds_until_secure(daemon, [*names[-8:], "brief.site.example"])
            wait_for_no_warnings(daemon)
            assert "the uplink is back" in daemon.log
            return seconds


@pytest.mark.parametrize("kind, from_start", [
    ("silent", False), ("no-route", True), *sized([], [("silent", True), ("no-route", False)])])
def test_answers_resume_within_5_s_of_the_link(isolate, kind, from_start):
    seconds = isolate(go_through_an_outage, kind, from_start)
    print(f"{kind}, from the start {from_start}: answers after {seconds:.1f} s")
    assert seconds < 5


def ask_through_loss(count, rules, other_zones):
    """The load goes to two zones. Others, with servers of their own, show that it is the uplink."""
    # The lab has one server for each depth.
    sites = [Zone("site." * (n + 1) + "unsigned.", "* A 192.0.2.1", None)
             for n in range(other_zones)]
    with Lab([*TOP, *bulk_zones(count), *sites]) as lab, Daemon(
            lab, {"server.threads": 2}) as daemon:
        add_rules(*(f"ip {side} {AUTHORITIES} numgen random mod 100 lt 20 counter drop"
                    for side in rules))
        names = [f"n{number}.{site.name}" for number in range(50) for site in sites]
        with ThreadPoolExecutor(max(len(names), 1)) as pool:
            list(pool.map(lambda name: daemon.ask(name, timeout=11), names))
        return Load(daemon, rate=sized(500, 200), window=400).run(range(count)), packets_counted()


ONE_WAY, BOTH_WAYS = ["daddr"], ["daddr", "saddr"]


# A server that alone loses packets gets three tries, and then one over TCP: RFC 9520 §3.1.
@pytest.mark.parametrize("rules, other_zones, share", [
    (ONE_WAY, 4, 0.001),
    *sized([], [(BOTH_WAYS, 4, 0.001), (ONE_WAY, 0, 0.002), (BOTH_WAYS, 0, 0.01)])])
def test_a_fifth_of_packets_lost_costs_few_answers(isolate, rules, other_zones, share):
    count = sized(1100, 10000)
    tally, dropped = isolate(ask_through_loss, count, rules, other_zones)
    print(f"{dropped} packets dropped; {count - tally.right} of {count} questions unanswered")
    assert dropped > count / 10 and not tally.wrong
    assert count - tally.right < count * share, tally


def ask_with_dead_ipv6(count):
    sites = [Zone(f"site{n}.unsigned.", f"www A 192.0.2.1\nns1 AAAA 2001:db8:{n + 1}::53", None)
             for n in range(count)]
    glue = "\n".join(f"ns1.site{n} AAAA 2001:db8:{n + 1}::53" for n in range(count))
    run("ip", "-6 address add 2001:db8::1/64 dev lo")
    run("ip", "-6 route add local 2001:db8::/32 dev lo")
    add_rules("ip6 daddr 2001:db8::/32 counter drop")
    with Lab([Zone("."), Zone("unsigned.", glue, None), *sites]) as lab, Daemon(lab) as daemon:
        for site in sites:
            assert daemon.ask(f"www.{site.name}").addresses == ["192.0.2.1"]
        return packets_counted()


@pytest.mark.skipif(not Path("/proc/net/if_inet6").exists(), reason="needs IPv6")
def test_dead_ipv6_is_not_tried_for_each_zone(isolate):
    count = sized(60, 300)
    tries = isolate(ask_with_dead_ipv6, count)
    print(f"{tries} packets went to IPv6 for {count} zones")
    assert 0 < tries <= 3


def ask_for_fragments():
    """The front forges what a forger could: all of a UDP reply but its start."""
    def forge(query, reply):
        if not query.tcp and query.name.startswith("large"):
            reply.answer = [dns.rrset.from_text(query.name, 60, "IN", "TXT", *(
                f"forged{number}{'x' * 200}" for number in range(4)))]

    site = Zone("site.unsigned.", "large TXT genuine\nsmall TXT genuine", None,
                fronts=(front.edited(forge),))
    with Lab([*TOP, site]) as lab, Daemon(lab) as daemon:
        assert "genuine" in str(daemon.ask("small.site.unsigned", "TXT").message)
        run("ip", "link set lo mtu 576")
        assert "genuine" in str(daemon.ask("large.site.unsigned", "TXT").message)
        asked = lab.front(site.name).asked
        return [[query.tcp for query in asked(f"{name}.site.unsigned")]
                for name in ("small", "large")]


def test_a_reply_in_fragments_is_not_believed(isolate):
    assert isolate(ask_for_fragments) == [[False], [False, True]]


def ask_through_interception(access):
    lines = ["outgoing-interface: 127.0.0.3", f"access-control: 127.0.0.0/8 {access}"]
    with Lab([*TOP, *bulk_zones(10)], port=53) as lab, Unbound(lab, lines) as interceptor:
        assert_answers(interceptor, range(10))
        add_rules(f"ip saddr != 127.0.0.3 ip daddr {AUTHORITIES} meta l4proto {{ udp, tcp }} "
                  f"th dport 53 dnat ip to {interceptor.endpoint}",
                  chain="type nat hook output priority -100")
        with Daemon(lab, faketime=True) as daemon:
            wait_until(lambda: "intercept port 53" in daemon.ask("www.bulk.example").ede_text)
            assert "intercept port 53" in daemon.log and "tls://" in daemon.log
            assert "intercept port 53" in str(daemon.ctl("status")["warnings"])
            remove_rules()
            wait_for_no_warnings(daemon)
            assert_answers(daemon, range(10))


@pytest.mark.parametrize("access", ["allow", "allow_snoop"], ids=["refuses", "answers"])
def test_a_resolver_that_intercepts_port_53_is_named(isolate, access):
    isolate(ask_through_interception, access)
