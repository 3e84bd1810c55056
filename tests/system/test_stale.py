"""Stale answers (RFC 8767), prefetch, and remembered failures (RFC 9520)."""

import threading

import pytest

from tests.lab import Signing, Zone, front, wait_until
from tests.lab.zone import DAY

OLD, NEW = ["192.0.2.1"], ["192.0.2.2"]
RECORDS = "www 100 A 192.0.2.1\nzero 0 A 192.0.2.1"
ZONE, NAME = "frail.example.", "www.frail.example"
ZONES = [
    Zone(ZONE, RECORDS, fronts=(front.relay,), minimum=100),
    Zone("lapsing.example.", RECORDS, Signing(validity=(-DAY, 1000)), fronts=(front.relay,)),
]


@pytest.fixture
def server(lab):
    yield lab.front(ZONE)
    if lab.zones[ZONE].records != RECORDS:
        lab.update(ZONE, RECORDS)


@pytest.fixture
def expired(start):
    """Starts a daemon whose cache holds NAME and a denial, both just expired."""
    def make(settings=None):
        daemon = start(settings, faketime=True)
        assert daemon.ask(NAME).secure
        assert daemon.ask(f"missing.{ZONE}").secure
        daemon.advance(101)
        return daemon
    return make


@pytest.mark.parametrize("behaviour", [front.silent, front.refuse])
def test_expired_data_is_served_when_the_authority_fails(expired, server, behaviour):
    daemon = expired({"cache.stale-after": "200ms"})
    server.behaviour = behaviour
    reply = daemon.ask(NAME)
    assert (reply.addresses, reply.ttl("A"), 3 in reply.ede) == (OLD, 30, True)
    reply = daemon.ask(f"missing.{ZONE}")
    assert (reply.rcode, 19 in reply.ede) == ("NXDOMAIN", True)


def test_fresh_data_is_preferred(lab, expired, server):
    daemon = expired({"cache.stale-after": "9s"})
    lab.update(ZONE, "www 100 A 192.0.2.2")
    reply = daemon.ask(NAME)
    assert (reply.addresses, reply.ede) == (NEW, set())


def test_the_refresh_goes_on_after_a_stale_answer(lab, expired, server):
    daemon, release = expired({"cache.stale-after": "100ms"}), threading.Event()
    lab.update(ZONE, "www 100 A 192.0.2.2")
    server.behaviour = front.held(release)
    assert daemon.ask(NAME).addresses == OLD
    release.set()
    wait_until(lambda: daemon.ask(NAME).addresses == NEW)


def test_once_the_authority_is_known_to_be_down_it_is_not_waited_for(expired, server):
    daemon = expired({"cache.stale-after": "9s"})
    server.behaviour = front.refuse
    assert daemon.ask(NAME).addresses == OLD
    server.behaviour = front.silent
    assert daemon.ask(NAME, timeout=3).addresses == OLD


def test_stale_data_survives_a_restart(expired, server):
    daemon = expired()
    server.behaviour = front.refuse
    daemon.restart()
    assert daemon.ask(NAME).addresses == OLD


@pytest.mark.parametrize("settings", [{"cache.serve-stale": False}, {"cache.max-stale": 50}],
                         ids=str)
def test_stale_answers_are_bounded_by_the_settings(expired, server, settings):
    daemon = expired(settings)
    daemon.advance(50)
    server.behaviour = front.refuse
    assert daemon.ask(NAME).rcode == "SERVFAIL"


def test_data_with_a_ttl_of_zero_is_never_stale(daemon, server):
    assert daemon.ask(f"zero.{ZONE}").addresses == OLD
    server.behaviour = front.refuse
    assert daemon.ask(f"zero.{ZONE}").rcode == "SERVFAIL"


@pytest.mark.parametrize("records", ["other A 192.0.2.2", "www 100 CNAME missing"])
def test_an_answer_that_was_replaced_never_comes_back(lab, expired, server, records):
    daemon = expired({"cache.stale-after": "9s"})
    lab.update(ZONE, records)
    assert daemon.ask(NAME).rcode == "NXDOMAIN"
    daemon.advance(101)
    server.behaviour = front.refuse
    assert daemon.ask(NAME).addresses == []


def test_there_is_no_ad_past_the_expiry_of_the_signature(lab, start):
    daemon = start(faketime=True)
    assert daemon.ask("www.lapsing.example").secure
    lab.front("lapsing.example.").behaviour = front.refuse
    daemon.advance(1001)
    assert not daemon.ask("www.lapsing.example").secure


@pytest.mark.parametrize("prefetch", [True, False])
def test_a_name_in_use_is_refreshed_before_it_expires(lab, start, server, prefetch):
    daemon = start({"cache.prefetch": prefetch}, faketime=True)
    left = min(daemon.ask(NAME).ttl("A") for _ in range(5))
    server.reset()
    daemon.advance(left - 8)
    assert daemon.ask(NAME).ttl("A") <= 8
    if prefetch:
        wait_until(lambda: server.asked(NAME), timeout=5)
        wait_until(lambda: daemon.ask(NAME).ttl("A") > 50)
    else:
        assert daemon.ask(NAME).ttl("A") <= 8
        assert server.queries == []


def test_a_failure_is_remembered_and_then_forgotten(start, server):
    daemon = start(faketime=True)
    server.behaviour = front.refuse
    assert daemon.ask(NAME).ede == {22}
    daemon.ask(ZONE, "DNSKEY")  # Or the fetch beside that question may be open as the clock jumps.
    server.reset()  # It answers again.
    reply = daemon.ask(NAME)
    assert (reply.rcode, reply.ede, server.queries) == ("SERVFAIL", {13, 22}, [])
    daemon.advance(301)  # RFC 9520 §3.2
    assert daemon.ask(NAME).secure
