"""The targets of HTTPS and SVCB records, from NSD, in Additional: RFC 9460 §4.2."""

import threading

import pytest

from tests.lab import Zone, front, wait_until
from tests.lab.faults import fault_zones
from tests.lab.zones import TARGET, aname_zones

ZONES = [
    *aname_zones(), *fault_zones("bogus"),
    Zone("site.example.", """
        @ HTTPS 0 pool.host.example.
        _dns SVCB 1 dot.host.example. alpn=dot
        self HTTPS 1 . alpn=h2
        self A 198.51.100.7
        gone HTTPS 0 .
        ping HTTPS 0 pong
        pong HTTPS 0 ping
        broken HTTPS 0 www.bogus.example.
        aname HTTPS 1 shop.example.
        inward HTTPS 1 lan.host.example.
        hinted HTTPS 1 dot.host.example. ipv4hint=198.51.100.53
        wild HTTPS 1 any.wild.host.example.
        """ + "".join(f"many HTTPS {n} t{n}.host.example.\n" for n in range(1, 41))
         + "".join(f"hop{n} HTTPS 0 hop{n + 1}\n" for n in range(30)), fronts=(front.relay,)),
    Zone("host.example.", """
        pool CNAME real
        real HTTPS 1 web alpn=h2
        real A 198.51.100.2
        web 60 A 198.51.100.3
        web AAAA 2001:db8::3
        dot A 198.51.100.53
        lan A 192.168.1.1
        *.wild A 198.51.100.9
        """, fronts=(front.relay,)),
]


def additional(reply):
    return {f"{str(rrset.name).split('.')[0]} {rrset.to_text().split()[3]}"
            for rrset in reply.message.additional if not rrset.covers}


def settled(daemon, name, rdtype="HTTPS", **options):
    """The reply once the targets are known, which explain waits for."""
    daemon.ask(name, rdtype, **options)
    daemon.run("explain", name, rdtype)
    return daemon.ask(name, rdtype, **options)


def test_alias_mode_is_followed_and_the_answer_does_not_wait(daemon, lab):
    release = threading.Event()
    lab.front("host.example.").behaviour = front.held(release)
    first = daemon.ask("site.example", "HTTPS")
    assert (first.data("HTTPS"), additional(first)) == (["0 pool.host.example."], set())
    release.set()
    whole = {"pool CNAME", "real HTTPS", "real A", "web A", "web AAAA"}
    wait_until(lambda: additional(daemon.ask("site.example", "HTTPS")) == whole)
    assert "198.51.100.3" in daemon.run_client("kdig", "site.example", "HTTPS")
    signed = daemon.ask("site.example", "HTTPS", do=True, tcp=True)
    assert signed.secure and signed.signed_types("additional") == {"CNAME", "HTTPS", "A", "AAAA"}


@pytest.mark.parametrize("name, rdtype, wanted", [
    ("self", "HTTPS", {"self A"}), ("_dns", "SVCB", {"dot A"}), ("ping", "HTTPS", {"pong HTTPS"})])
def test_each_kind_of_target_is_added(daemon, name, rdtype, wanted):
    wait_until(lambda: additional(daemon.ask(f"{name}.site.example", rdtype)) == wanted)


def test_a_wildcard_target_comes_with_its_proof(daemon):
    wait_until(lambda: daemon.ask("wild.site.example", "HTTPS", do=True).signed_types(
        "additional") == {"A", "NSEC"})


def test_a_target_with_an_aname_gives_what_a_query_for_it_would(daemon):
    wait_until(lambda: daemon.ask("aname.site.example", "HTTPS").data("A", "additional")
               == [TARGET])


@pytest.mark.parametrize("name", ["gone", "broken"])
def test_a_target_that_is_absent_or_bogus_does_not_fail_the_answer(daemon, name):
    daemon.ask("www.bogus.example")
    reply = settled(daemon, f"{name}.site.example")
    assert (reply.types(), reply.secure, reply.ede) == (["HTTPS"], True, set())
    assert reply.data("A", "additional") == []


def test_lists_and_rebinding_protection_apply_to_targets(start, lab):
    daemon = start({"blocking.block": ["pool.host.example", "dot.host.example"],
                    "blocking.rebinding": True})
    assert daemon.ask("lan.host.example").addresses == []
    for name in ("site.example", "inward.site.example"):
        reply = settled(daemon, name)
        assert (reply.types(), additional(reply)) == (["HTTPS"], set())
    hinted = daemon.ask("hinted.site.example", "HTTPS")
    assert (hinted.rcode, hinted.types(), hinted.ede) == ("NOERROR", [], {15})
    asked = {query.name for query in lab.queries()}
    assert not asked & {"pool.host.example.", "dot.host.example."}


def test_only_the_best_twelve_targets_are_looked_up(daemon, lab):
    def asked():
        return {query.name for query in lab.queries() if query.name.startswith("t")}

    settled(daemon, "many.site.example", tcp=True)
    assert "t1.host.example." in asked()
    assert asked() <= {f"t{n}.host.example." for n in range(1, 13)}


def test_at_most_eight_aliases_are_followed(daemon, lab):
    wanted = {f"hop{n} HTTPS" for n in range(1, 9)}
    wait_until(lambda: additional(daemon.ask("hop0.site.example", "HTTPS", tcp=True)) == wanted)
    assert not lab.front("site.example.").asked("hop9.site.example")


def test_the_switch_leaves_targets_alone(start, lab):
    daemon = start({"resolver.follow-svcb": False})
    assert additional(settled(daemon, "site.example")) == set()
    assert lab.front("host.example.").queries == []
