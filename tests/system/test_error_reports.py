"""DNS error reporting (RFC 9567), to an agent domain on NSD."""

import dataclasses

import dns.edns
import dns.name
import pytest

from tests.lab import Signing, Zone, front, wait_until
from tests.lab.faults import changed, fault_zones, without

REPORT_CHANNEL = 18
AGENT = "agent.example."
ON = {"dnssec.error-reports": True}


def naming(agent):
    option = dns.edns.GenericOption(REPORT_CHANNEL, dns.name.from_text(agent).to_wire())
    return front.edited(lambda query, reply: reply.use_edns(0, reply.ednsflags, options=[option]))


ZONES = [
    *(dataclasses.replace(zone, fronts=(naming(AGENT),))
      for zone in fault_zones("bogus", "expired", "wrong-ds", "no-denial")),
    Zone("sound.example.", "www A 192.0.2.1", fronts=(naming(AGENT),)),
    Zone("orphan.wrong-ds.example.", "www A 192.0.2.1", fronts=(naming("other.agent.example."),)),
    Zone(AGENT, '* TXT "thanks"', fronts=(front.relay,)),
    Zone("broken-agent.example.", "", Signing(edit=without("NSEC"), edit_ds=changed("DS", 0, 1)),
         fronts=(naming(AGENT),)),
]


def reports(lab, zone=AGENT):
    return [query.name for query in lab.front(zone).queries if query.type == "TXT"]


def only_reports(daemon, lab):
    """Those sent so far: one more is caused and waited for, and left out."""
    last = f"_er.1.www.expired.example.7._er.{AGENT}"
    daemon.ask("www.expired.example")
    wait_until(lambda: last in reports(lab))
    return [name for name in reports(lab) if name != last]


@pytest.mark.parametrize("name, report", [
    ("www.bogus", "1.www.bogus.example.6"), ("missing.no-denial", "1.missing.no-denial.example.12"),
    ("www.wrong-ds", "48.wrong-ds.example.9")])
def test_a_fault_is_reported_with_its_code_and_a_cookie(start, lab, name, report):
    assert start(ON).ask(f"{name}.example").rcode == "SERVFAIL"
    query, *_ = wait_until(lambda: lab.front(AGENT).asked(f"_er.{report}._er.{AGENT}", "TXT"))
    assert [option.otype for option in query.message.options] == [dns.edns.COOKIE]


def test_none_is_sent_by_default(daemon, lab):
    assert daemon.ask("www.bogus.example").rcode == "SERVFAIL"
    daemon.ask(AGENT, "SOA")
    assert not [query for query in lab.queries() if "_er" in query.name]


def test_a_report_is_not_repeated_while_its_answer_is_cached(start, lab):
    daemon = start(ON, faketime=True)
    daemon.ask("www.bogus.example")
    assert len(only_reports(daemon, lab)) == 1
    daemon.advance(120)
    lab.reset()
    daemon.ask("www.bogus.example")
    daemon.ask("missing.no-denial.example")
    assert wait_until(lambda: reports(lab)) == [f"_er.1.missing.no-denial.example.12._er.{AGENT}"]
    assert lab.front("bogus.example.").asked("www.bogus.example")


def test_sound_blocked_routed_and_overlong_names_are_not_reported(start, lab):
    daemon = start({**ON, "blocking.block": ["www.bogus.example"],
                    "stub": [{"zone": "wrong-ds.example.", "validate": True,
                              "servers": [lab.endpoint("wrong-ds.example.")]}]})
    assert daemon.ask("www.sound.example").secure
    assert daemon.ask("www.bogus.example").ede == {15}
    assert daemon.ask("www.wrong-ds.example").rcode == "SERVFAIL"
    assert daemon.ask(f"{'x' * 55}." * 4 + "no-denial.example").rcode == "SERVFAIL"
    daemon.run("explain", "missing.no-denial.example")
    assert only_reports(daemon, lab) == []


@pytest.mark.parametrize("agent", [".", "home.arpa.", "blocked.agent.example."])
def test_an_agent_that_is_the_root_local_or_blocked_is_not_told(start, lab, agent):
    lab.front("bogus.example.").behaviour = naming(agent)
    daemon = start({**ON, "blocking.block": ["blocked.agent.example"]})
    daemon.ask("www.bogus.example")
    assert only_reports(daemon, lab) == []
    assert not [query for query in lab.front(".").queries if "_er" in query.name]


def test_a_zone_is_not_told_of_its_parents_fault(start, lab):
    daemon = start(ON)
    assert daemon.ask("www.orphan.wrong-ds.example").rcode == "SERVFAIL"
    assert not [name for name in only_reports(daemon, lab) if ".other." in name]


def test_a_report_causes_no_report(start, lab):
    lab.front("bogus.example.").behaviour = naming("broken-agent.example.")
    daemon = start(ON)
    daemon.ask("www.bogus.example")
    wait_until(lambda: reports(lab, "broken-agent.example."))
    assert only_reports(daemon, lab) == []


def test_twenty_reports_are_sent_in_a_minute(start, lab):
    daemon = start(ON, faketime=True)
    for number in range(30):
        daemon.ask(f"n{number}.no-denial.example")
    wait_until(lambda: len(set(reports(lab))) >= 20)
    daemon.advance(61)
    assert len(set(only_reports(daemon, lab))) == 20
