"""ANAME records as a real Hickory DNS server gives them. `./dev hickory` builds it."""

import pytest

from tests.lab import ANAME
from tests.lab.hickory import PROGRAM, Hickory
from tests.lab.zones import SIBLING, TARGET, TARGET6, aname_zones

pytestmark = pytest.mark.skipif(not PROGRAM.exists(), reason="run ./dev hickory")

ZONES = aname_zones()
ZONE = "hickory.example."
RECORDS = f"""\
@ IN ANAME edge.cdn.example.
@ IN A {SIBLING}
www IN ANAME edge.cdn.example.
www IN A {SIBLING}
bare IN ANAME edge.cdn.example.
inside IN ANAME plain.{ZONE}
plain IN A 192.0.2.7"""


@pytest.fixture(params=[False, True], ids=["unsigned", "signed"])
def hickory(request, lab):
    with Hickory(lab.folder, ZONE, RECORDS, signs=request.param) as server:
        yield server


@pytest.fixture
def daemon(start, lab, hickory):
    keys = [f"{ZONE} DNSKEY {key}" for key in hickory.ask(ZONE, "DNSKEY").data("DNSKEY")]
    assert len(keys) == hickory.signs
    return start({"stub": [{"zone": ZONE, "servers": [hickory.endpoint],
                            "validate": hickory.signs}],
                  "dnssec.trust-anchors": [*lab.ds["."], *keys]})


def test_an_aname_that_siblings_hide_is_found_from_the_other_address_type(daemon, hickory):
    assert hickory.ask(ZONE).types() == ["A"]
    first = daemon.ask(ZONE)
    assert (first.addresses, first.secure) == ([SIBLING], hickory.signs)
    assert daemon.ask_settled(ZONE, "AAAA").addresses == [TARGET6]
    assert daemon.ask_settled(ZONE).addresses == [TARGET]
    assert daemon.ask_settled(f"www.{ZONE}").addresses == [TARGET]
    plain = daemon.ask(f"plain.{ZONE}")
    assert (plain.addresses, plain.secure) == (["192.0.2.7"], hickory.signs)


def test_an_aname_with_no_siblings_is_followed(daemon):
    assert daemon.ask_settled(f"bare.{ZONE}").addresses == [TARGET]
    assert daemon.ask_settled(f"inside.{ZONE}").addresses == ["192.0.2.7"]


def test_a_query_for_the_aname_shows_it_and_a_validating_client_keeps_the_siblings(daemon, hickory):
    reply = daemon.ask(f"www.{ZONE}", ANAME)
    assert (len(reply.rrsets(ANAME)), reply.secure) == (1, hickory.signs)
    assert daemon.ask_settled(f"www.{ZONE}").addresses == [TARGET]
    assert daemon.ask_settled(f"www.{ZONE}", do=True).addresses == [
        SIBLING if hickory.signs else TARGET]


def test_a_browsers_https_question_shows_it_where_the_zone_is_signed(daemon, hickory):
    assert daemon.ask(f"www.{ZONE}", "HTTPS").rcode == "NOERROR"
    assert daemon.ask_settled(f"www.{ZONE}").addresses == [TARGET if hickory.signs else SIBLING]
