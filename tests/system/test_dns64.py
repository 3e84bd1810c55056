"""DNS64 (RFC 6147, 6052 and 8880) before NSD, and reaching authorities through a NAT64 prefix."""

import contextlib
import ipaddress
import subprocess

import pytest

from tests.lab import Daemon, Lab, Signing, Unbound, Zone, front, hierarchy, wait_until
from tests.lab.faults import fault_zones, without
from tests.lab.nsd import Nsd
from tests.lab.process import program
from tests.lab.zones import aname_zones

WELL_KNOWN = {"dns64.prefix": "64:ff9b::/96"}
OWN = {"dns64.prefix": "2001:db8:64::/96"}
MADE = "2001:db8:64::c633:6421"
ZONES = [
    *aname_zones(), *fault_zones("bogus"),
    Zone("v4.example.", """
        www 900 A 198.51.100.33
        brief 30 A 198.51.100.33
        alias CNAME www
        both A 198.51.100.33
        both AAAA 2001:db8::1
        mapped A 198.51.100.33
        mapped AAAA ::ffff:198.51.100.33
        mixed AAAA 2001:db8:bad::1
        mixed AAAA 2001:db8::1
        private A 192.168.1.1
        global A 9.9.9.9
        special A 0.1.2.3
        special A 100.64.0.1
        special A 192.0.0.1
        special A 192.0.2.1
        special A 192.88.99.1
        special A 198.19.0.1
        special A 198.51.100.1
        special A 203.0.113.1
        special A 240.0.0.1
        service HTTPS 1 www ipv4hint=198.51.100.33
        service HTTPS 2 mixed
        smuggled AAAA 2001:db8:64::192.168.1.1
        mail MX 10 www
        aname ANAME www
        aname A 192.0.2.99
        """, minimum=300, fronts=(front.volunteer_aname(),)),
    Zone("v4.unsigned.", "www 3600 A 198.51.100.33", None, fronts=(front.relay,)),
    Zone("v4-signed.example.", "www A 198.51.100.33\nwww AAAA 2001:db8::1", fronts=(front.relay,)),
    Zone("unproven.example.", "www A 198.51.100.33", Signing(edit=without("NSEC"))),
    Zone("arpa.", fronts=(front.relay,)),
    Zone("in-addr.arpa.", "8.8.8.8 PTR direct.example.\n9.9.9.9 CNAME 9.block\n"
                          "9.block PTR classless.example."),
]


def reverse(address):
    return ipaddress.ip_address(address).reverse_pointer


@pytest.mark.parametrize("prefix", [
    "2001:db8::/32", "2001:db8:100::/40", "2001:db8:122::/48", "2001:db8:122:300::/56",
    "2001:db8:122:344::/64", "2001:db8:122:344::/96"])
def test_every_prefix_length_gives_what_unbound_gives(start, lab, prefix):
    daemon = start({"dns64.prefix": prefix})
    lines = [f'module-config: "dns64 iterator" dns64-prefix: {prefix}',
             *(f'stub-zone: name: "{zone}" stub-addr: {lab.endpoint(zone).replace(":", "@")}'
               for zone in (".", "v4.example."))]
    with Unbound(lab, lines) as unbound:
        made = unbound.ask("www.v4.example", "AAAA").addresses
    assert len(made) == 1 and daemon.ask("www.v4.example", "AAAA").addresses == made
    found = daemon.run_client("dig", "+dns64prefix", "+short")
    assert prefix in found
    discovered = daemon.ask("ipv4only.arpa", "AAAA").addresses[0]
    assert daemon.ask(reverse(discovered), "PTR").data("PTR") == ["ipv4only.arpa."]


def test_only_a_name_without_aaaa_records_gets_made_up_ones(start):
    daemon = start(OWN)
    assert daemon.ask("both.v4.example", "AAAA").addresses == ["2001:db8::1"]
    assert daemon.ask("www.v4.example").addresses == ["198.51.100.33"]
    alias = daemon.ask("alias.v4.example", "AAAA")
    assert (alias.types(), alias.addresses) == (["CNAME", "AAAA"], [MADE])
    assert daemon.ask("missing.v4.example", "AAAA").rcode == "NXDOMAIN"
    empty = daemon.ask("mail.v4.example", "AAAA")
    assert (empty.rcode, empty.types(), empty.types("authority")) == ("NOERROR", [], ["SOA"])
    assert "DNS64 made these addresses" in daemon.run("explain", "www.v4.example", "AAAA").stdout


def test_nothing_is_made_up_where_aaaa_could_not_be_asked_for(start):
    daemon = start(OWN)
    daemon.ask("both.v4.example")
    # Its look at the daemon's cache may not wait, like a question during an overload.
    assert MADE not in daemon.run("explain", "both.v4.example", "AAAA").stdout


def test_the_ttl_is_the_lower_of_the_denials_and_the_addresses(start):
    daemon = start(OWN)
    assert 280 < daemon.ask("www.v4.example", "AAAA").ttl("AAAA") <= 300
    assert 10 < daemon.ask("brief.v4.example", "AAAA").ttl("AAAA") <= 30


def test_a_failure_counts_as_no_records_unless_it_is_bogus(start, lab):
    lab.front("v4.unsigned.").behaviour = lambda query: (
        query.error("SERVFAIL") if query.type == "AAAA" else query.relay())
    daemon = start(OWN)
    reply = daemon.ask("www.v4.unsigned", "AAAA")
    assert (reply.addresses, reply.ttl("AAAA")) == ([MADE], 600)
    for name, code in (("www.unproven.example", 12), ("www.bogus.example", 6)):
        reply = daemon.ask(name, "AAAA")
        assert reply.rcode == "SERVFAIL" and code in reply.ede


def test_a_timeout_counts_as_no_records(start, lab):
    lab.front("v4.unsigned.").behaviour = lambda query: (
        None if query.type == "AAAA" else query.relay())
    assert start(OWN).ask("www.v4.unsigned", "AAAA", timeout=20).addresses == [MADE]


@pytest.mark.parametrize("do", [False, True])
def test_a_signed_zone_must_prove_that_it_has_no_aaaa_records(start, lab, do):
    lab.front("v4-signed.example.").behaviour = lambda query: (
        query.error("SERVFAIL") if query.type == "AAAA" else query.relay())
    assert start(OWN).ask("www.v4-signed.example", "AAAA", do=do).rcode == "SERVFAIL"


def test_made_up_records_have_ad_only_for_do(start):
    daemon = start(OWN)
    made = daemon.ask("www.v4.example", "AAAA", flags="RD AD")
    assert (made.addresses, made.secure) == ([MADE], False)
    assert daemon.ask("both.v4.example", "AAAA", flags="RD AD").secure


def test_the_targets_of_an_https_record_get_addresses_too_but_not_its_hints(start):
    def ask():
        return daemon.ask("service.v4.example", "HTTPS")

    daemon = start({**OWN, "dns64.exclude": ["2001:db8:bad::/48"]})
    wait_until(lambda: set(ask().data("AAAA", "additional")) == {MADE, "2001:db8::1"}, timeout=5)
    assert "ipv6hint" not in "".join(ask().data("HTTPS"))


def test_only_a_client_with_both_do_and_cd_gets_the_real_data(start):
    daemon = start(OWN)
    validated = daemon.ask("www.v4.example", "AAAA", do=True)
    assert (validated.addresses, validated.secure) == ([MADE], True)
    assert validated.signed_types() == set()
    assert not daemon.ask("www.v4.unsigned", "AAAA", do=True).secure
    assert daemon.ask("www.v4.example", "AAAA", flags="RD CD").addresses == [MADE]
    assert daemon.ask("www.v4.example", "AAAA", do=True, flags="RD CD").addresses == []


def test_exclusions(start):
    daemon = start({**OWN, "dns64.exclude": ["2001:db8:bad::/48", "192.168.0.0/16"],
                    "dns64.exclude-names": ["v4.unsigned"]})
    assert daemon.ask("mapped.v4.example", "AAAA").addresses == [MADE]
    mixed = daemon.ask("mixed.v4.example", "AAAA")
    assert (mixed.addresses, mixed.secure) == (["2001:db8::1"], False)
    for name in ("private.v4.example", "www.v4.unsigned"):
        reply = daemon.ask(name, "AAAA")
        assert (reply.rcode, reply.addresses) == ("NOERROR", [])


def test_the_well_known_prefix_carries_only_global_addresses(start):
    daemon = start(WELL_KNOWN)
    assert [daemon.ask(f"{label}.v4.example", "AAAA").addresses
            for label in ("global", "private", "special")] == [["64:ff9b::909:909"], [], []]
    assert start(OWN).ask("private.v4.example", "AAAA").addresses == ["2001:db8:64::c0a8:101"]


def test_lists_and_rebinding_protection_hold(start):
    daemon = start({**OWN, "blocking.rebinding": True,
                    "blocking.block": ["www.v4.example", "||brief.v4.example^$dnstype=AAAA"]})
    for label in ("www", "alias", "brief", "private", "smuggled"):
        assert daemon.ask(f"{label}.v4.example", "AAAA").addresses == []


def test_synthesis_comes_after_aname_substitution(start):
    assert start(OWN).ask_settled("aname.v4.example", "AAAA").addresses == [MADE]


def test_each_client_gets_its_own_prefix_or_none(start):
    daemon = start({"dns64": [{"prefix": "2001:db8:64::/96", "clients": ["127.0.0.2"]},
                              {"clients": ["127.0.0.2/31"]}]})
    for _ in range(3):  # The later rounds come from the packet cache.
        assert [daemon.ask("global.v4.example", "AAAA", source=f"127.0.0.{n}").addresses
                for n in (1, 2, 3)] == [[], ["2001:db8:64::909:909"], ["64:ff9b::909:909"]]


def test_reverse_names_lead_straight_to_the_ptr_records(start):
    daemon = start(WELL_KNOWN)
    assert "direct.example." in daemon.run_client("kdig", "-x", "64:ff9b::808:808")
    reply = daemon.ask(reverse("64:ff9b::9.9.9.9"), "PTR")
    assert (reply.data("CNAME"), reply.data("PTR"), reply.secure) == (
        ["9.block.in-addr.arpa."], ["classless.example."], False)
    missing = daemon.ask(reverse("64:ff9b::7.7.7.7"), "PTR")
    assert (missing.rcode, missing.types()) == ("NXDOMAIN", [])


def test_reverse_names_under_any_configured_prefix_or_the_well_known_one(start):
    daemon = start({"dns64": [{"prefix": "2001:db8:65::/96", "clients": ["127.0.0.2"]},
                              {"prefix": "2001:db8:64::/96"}]})
    for prefix in ("2001:db8:64::", "2001:db8:65::", "64:ff9b::"):
        assert daemon.ask(reverse(f"{prefix}8.8.8.8"), "PTR").data("PTR") == ["direct.example."]


def test_ipv4only_arpa_is_answered_here_but_for_its_ds(start, lab):
    daemon = start(WELL_KNOWN)
    assert daemon.ask("ipv4only.arpa").addresses == ["192.0.0.170", "192.0.0.171"]
    assert daemon.ask("ipv4only.arpa", "AAAA", do=True, flags="RD CD").addresses == [
        "64:ff9b::c000:aa", "64:ff9b::c000:ab"]
    other = daemon.ask("ipv4only.arpa", "TXT")
    assert (other.rcode, other.types()) == ("NOERROR", [])
    assert daemon.ask("below.ipv4only.arpa").rcode == "NXDOMAIN"
    assert lab.front("arpa.").queries == []
    assert daemon.ask("ipv4only.arpa", "DS").secure


@pytest.mark.parametrize("settings, words", [
    ({"dns64.prefix": "64:ff9b::/80"}, "length 32, 40, 48, 56, 64 or 96"),
    ({"dns64.prefix": "10.0.0.0/32"}, "no NAT64 prefix"),
    ({"dns64.prefix": "2001:db8:0:0:100::/96"}, "bits 64 to 71"),
    ({"resolver.nat64-prefix": "64:ff9b::/96", "resolver.ipv6": False}, "needs IPv6")])
def test_a_wrong_prefix_is_refused(lab, settings, words):
    result = Daemon(lab, settings).run("check")
    assert result.returncode == 2 and words in result.stderr


def resolve_with_no_ipv4(settings):
    """Each NSD listens only where a gateway would offer the IPv4 address that its parent gives."""
    soa = "$TTL 60\n@ SOA ns admin 1 60 60 60 60\n"
    zones = {
        ".": ("198.51.100.1", "@ NS ns\nns A 198.51.100.1\nnet NS ns.net\nns.net A 198.51.100.2\n"
                              "org NS glueless.net.\n"),
        "net.": ("198.51.100.2", "@ NS ns\nns A 198.51.100.2\nglueless A 198.51.100.3\n"),
        "org.": ("198.51.100.3", "@ NS glueless.net.\nwww A 198.51.100.33\n")}
    with Lab(hierarchy()) as lab, contextlib.ExitStack() as stack:
        for zone, (ipv4, records) in zones.items():
            address, file = f"2001:db8:64::{ipv4}", lab.folder / f"{ipv4}.zone"
            subprocess.run([program("ip"), "address", "add", address, "dev", "lo", "nodad"],
                           check=True)
            file.write_text(soa + records)
            stack.callback(Nsd(address, lab.port, {zone: file}, lab.folder).close)
        hints = lab.folder / "ipv4.hints"
        hints.write_text(". 60 NS ns.\nns. 60 A 198.51.100.1\n")
        with Daemon(lab, {"resolver.root-hints": hints, "dnssec.validate": False,
                          **settings}) as daemon:
            return daemon.ask("www.org").addresses


@pytest.mark.parametrize("settings, addresses", [
    ({}, []),
    ({"resolver.nat64-prefix": "2001:db8:64::/96"}, ["198.51.100.33"]),
    ({"resolver.nat64-prefix": "2001:db8:64::/96", "resolver.ipv4": False}, ["198.51.100.33"])])
def test_ipv4_only_authorities_are_reached_through_the_nat64_prefix(isolate, settings, addresses):
    assert isolate(resolve_with_no_ipv4, settings) == addresses
