"""What each platform's program must do in the lab. It is short, as some run under an emulator."""

import urllib.request

import pytest

from tests.lab import Signing, Zone
from tests.lab.faults import forged_address
from tests.lab.process import Port
from tests.lab.zones import WWW, site_zones

ALGORITHMS = (8, 13, 15)
ZONES = [*site_zones(), Zone("bogus.example.", WWW, Signing(edit=forged_address)),
         *(Zone(f"algorithm{number}.example.", WWW, Signing(number)) for number in ALGORITHMS)]


@pytest.mark.parametrize("tcp", [False, True])
def test_it_tells_secure_insecure_and_bogus_apart(daemon, tcp):
    for number in ALGORITHMS:
        assert daemon.ask(f"www.algorithm{number}.example", tcp=tcp).secure
    for zone in ("nsec", "nsec3"):
        denial = daemon.ask(f"absent.{zone}.example", tcp=tcp)
        assert denial.secure and denial.rcode == "NXDOMAIN"
    plain = daemon.ask("www.plain.example", tcp=tcp)
    assert plain.addresses and not plain.secure
    assert 6 in daemon.ask("www.bogus.example", tcp=tcp).ede


def test_the_cache_outlives_a_restart(lab, daemon):
    assert daemon.ask("www.nsec.example").secure
    daemon.restart()
    lab.reset()
    assert daemon.ask("www.nsec.example").secure
    # On a slow system, priming comes this late.
    assert {(query.name, query.type) for query in lab.queries()} <= {(".", "NS")}


def test_it_blocks_and_loads_the_library_of_the_status_page(start):
    port = Port()
    daemon = start({"admin.listen": f"127.0.0.1:{port.number}", "blocking.block": ["nsec.example"]})
    assert 15 in daemon.ask("www.nsec.example").ede
    with urllib.request.urlopen(f"http://127.0.0.1:{port.number}/metrics") as page:
        assert b'anamed_answers_total{source="blocked"} 1\n' in page.read()
    port.close()
