"""ANAME records that stock servers hold and do not volunteer are found with no setting."""

import pytest

from tests.lab import ANAME, Nsec3, Signing, Zone, front, wait_until
from tests.lab.admin import chromium, with_admin
from tests.lab.faults import without_signatures
from tests.lab.page import PHONE, Page
from tests.lab.primary import Knot
from tests.lab.redis import Redis
from tests.lab.sync import Sync
from tests.lab.zone import generic_aname
from tests.lab.zones import SIBLING, TARGET, TARGET6, aname_zones

EDGE = "edge.cdn.example."
PLAIN = f"@ A {SIBLING}\nwww A {SIBLING}\nmail A {SIBLING}\n"
STOCK = f"{PLAIN}@ ANAME {EDGE}\nwww ANAME {EDGE}\n"
WATCHED = (front.relay,)
ZONES = [
    *aname_zones(),
    Zone("nsec.example.", STOCK, fronts=WATCHED),
    Zone("nsec3.example.", STOCK, Signing(nsec3=Nsec3(2, "c0ffee")), fronts=WATCHED),
    Zone("stock.unsigned.", STOCK, None, fronts=WATCHED),
    Zone("child.nsec.example.", PLAIN, fronts=WATCHED),
    Zone("plain.example.", PLAIN, fronts=WATCHED),
    Zone("forged.example.", STOCK, Signing(edit=without_signatures("NSEC")), fronts=WATCHED),
    Zone("wild.unsigned.", f"* A {SIBLING}\nonce ANAME {EDGE}\nonce 1 A {SIBLING}", None,
         fronts=WATCHED),
    Zone("leaving.example.", fronts=WATCHED),
    Zone("moving.example."),
]


def probes(lab):
    return [query.name for query in lab.queries() if query.type == f"TYPE{ANAME}"]


def refuse_probes(query):
    return query.error("NOTIMP") if query.type == f"TYPE{ANAME}" else query.relay()


def known(daemon):
    return {aname["name"]: aname for aname in daemon.ctl("anames")["anames"]}


@pytest.mark.parametrize("zone, question", [
    ("nsec.example", "HTTPS"), ("nsec3.example", "HTTPS"), ("stock.unsigned", ANAME)])
def test_what_a_zone_shows_is_used_at_once_on_every_thread(start, lab, zone, question):
    def addresses(name):  # Each query has a port of its own, so they spread over the threads.
        return {tuple(daemon.ask_settled(name).addresses) for _ in range(20)}

    daemon = start({"server.threads": 3})
    assert addresses(zone) == addresses(f"www.{zone}") == {(SIBLING,)}
    assert probes(lab) == []
    daemon.ask(zone, question)
    assert addresses(zone) == addresses(f"www.{zone}") == {(TARGET,)}
    reply = daemon.ask(f"mail.{zone}")
    assert (reply.addresses, reply.secure) == ([SIBLING], zone.endswith("example"))
    assert known(daemon)[f"{zone}."]["evidence"] == ("asked" if question == ANAME else "bitmap")


def test_a_second_new_zone_renews_the_cached_packets_a_little_later(start):
    daemon = start(faketime=True)
    for zone in ("nsec.example", "nsec3.example"):
        assert [daemon.ask(f"www.{zone}").addresses for _ in range(2)] == [[SIBLING]] * 2
        daemon.ask(zone, "HTTPS")
    daemon.advance(10)
    wait_until(lambda: daemon.ask("www.nsec3.example").addresses == [TARGET], timeout=5)


def test_a_denial_of_addresses_that_shows_the_bit_is_itself_substituted(daemon):
    assert daemon.ask_settled("www.nsec3.example", "AAAA").addresses == [TARGET6]
    assert "fully validated" in daemon.validate_with_delv("www.nsec3.example")


def test_zones_that_never_showed_one_cost_no_query(daemon, lab):
    daemon.ask("nsec.example", "HTTPS")
    for name in ("plain.example", "www.child.nsec.example", "missing.nsec.example"):
        for rdtype in ("HTTPS", "A", "AAAA"):
            daemon.ask(name, rdtype)
    assert probes(lab) == []


def test_nothing_is_learned_from_bogus_or_unchecked_data(daemon, lab):
    assert daemon.ask("forged.example", "HTTPS").rcode == "SERVFAIL"
    assert daemon.ask("forged.example", "TXT", do=True, flags="RD CD").rcode == "NOERROR"
    assert daemon.ask("forged.example").addresses == [SIBLING]
    assert (known(daemon), probes(lab)) == ({}, [])


def test_the_switch_stops_learning_and_probing(start, lab):
    daemon = start({"aname.discover": False})
    daemon.ask("nsec.example", "HTTPS")
    assert daemon.ask("nsec.example").addresses == [SIBLING]
    assert daemon.ask_settled("shop.example").addresses == [TARGET]
    assert daemon.ask("shop.example", "AAAA").rcode == "NOERROR"
    assert (list(known(daemon)), probes(lab)) == (["shop.example."], [])


def test_a_zone_is_forgotten_when_its_aname_has_gone(start, lab):
    lab.update("leaving.example.", f"{PLAIN}@ 60 ANAME {EDGE}")
    daemon = start(faketime=True)
    daemon.ask("leaving.example", "HTTPS")
    assert daemon.ask_settled("leaving.example").addresses == [TARGET]
    lab.update("leaving.example.", PLAIN)
    daemon.advance(4000)
    assert daemon.ask("leaving.example").addresses == [SIBLING]
    wait_until(lambda: not known(daemon))
    lab.reset()
    assert daemon.ask("www.leaving.example").addresses == [SIBLING]
    assert probes(lab) == []


@pytest.mark.parametrize("probes_fail", [False, True])
def test_an_aname_that_nobody_asks_for_again_costs_sixteen_probes(daemon, lab, probes_fail):
    daemon.ask("once.wild.unsigned", ANAME)
    lab.reset()
    if probes_fail:
        lab.front("wild.unsigned.").behaviour = refuse_probes
    replies = [daemon.ask(f"n{number}.wild.unsigned") for number in range(24)]
    assert {tuple(reply.addresses) for reply in replies} == {(SIBLING,)}
    assert len(set(probes(lab))) <= 16 and replies[-1].ttl("A") > 5
    assert daemon.ask_settled("once.wild.unsigned").addresses == [TARGET]
    lab.reset()
    daemon.ask("later.wild.unsigned")
    assert probes(lab) == ["later.wild.unsigned."]


def test_an_owner_whose_probes_always_fail_is_forgotten(start, lab):
    daemon = start({"cache.serve-stale": False}, faketime=True)
    daemon.ask("once.wild.unsigned", ANAME)
    lab.front("wild.unsigned.").behaviour = refuse_probes
    for _ in range(16):
        assert known(daemon)
        daemon.advance(4000)
        assert daemon.ask("once.wild.unsigned").addresses == [SIBLING]
    assert not known(daemon)


def test_a_bitmap_from_a_forwarder_makes_no_other_zone_be_probed(start, lab):
    forwarder = start({"aname.discover": False})
    daemon = start({"forward": [{"zone": ".", "servers": [forwarder.endpoint]}],
                    "dnssec.validate": False})
    daemon.ask("nsec.example", "HTTPS")
    assert daemon.ask("www.plain.example").addresses == [SIBLING]
    assert probes(lab) == []
    assert daemon.ask_settled("nsec.example").addresses == [TARGET]


def test_what_was_learned_outlasts_a_restart_and_a_damaged_file_does_no_harm(daemon):
    daemon.ask("stock.unsigned", ANAME)
    daemon.stop()
    assert "one was found when it was asked for" in daemon.run("explain", "stock.unsigned").stdout
    daemon.start()
    assert daemon.ask_settled("www.stock.unsigned").addresses == [TARGET]
    daemon.stop()
    file = daemon.state / "anames"
    saved = file.read_bytes()
    for damaged in (saved[:-30], saved.replace(b"version 1", b"version 2"), bytes(len(saved))):
        file.write_bytes(damaged)
        daemon.start()
        assert known(daemon) == {}
        assert "anames is damaged or of another version" in daemon.log
        daemon.stop()


def test_a_node_learns_from_what_it_takes_from_the_shared_cache(start, lab):
    with Redis(lab.folder) as redis:
        first, second = start(redis.settings), start(redis.settings)
        wait_until(lambda: not any(node.ctl("status")["shared_cache"]["problem"]
                                   for node in (first, second)))
        first.ask("nsec.example", "HTTPS")
        wait_until(lambda: redis.call("EXISTS", "anamed:1:answer:nsec.example.:HTTPS"))
        lab.reset()
        second.ask("nsec.example", "HTTPS")
        assert lab.front("nsec.example.").asked("nsec.example", "HTTPS") == []
        assert second.ask_settled("nsec.example").addresses == [TARGET]


def test_explain_says_why_it_probes_and_teaches_the_daemon_nothing(daemon):
    assert "NSEC3 record showed one" in daemon.run("explain", "nsec.example", "AAAA").stdout
    assert known(daemon) == {}
    daemon.ask("nsec.example", "HTTPS")
    assert "probe   www.nsec.example. for an ANAME: its zone has shown one" in daemon.run(
        "explain", "www.nsec.example").stdout


def test_ctl_and_the_page_show_the_drift(start):
    daemon = start(with_admin({}))
    assert daemon.run("ctl", "anames").stdout == "no ANAME has been seen\n"
    daemon.ask_settled("shop.example")
    aname = known(daemon)["shop.example."]
    assert (aname["target"], aname["evidence"], aname["aaaa"]) == (EDGE, "volunteered", None)
    assert [aname["a"][key] for key in ("siblings", "outdated", "missing")] == [1, 1, 1]
    assert "1 of 1 outdated and 1 missing" in daemon.run("ctl", "anames").stdout
    with chromium() as driver, Page(driver, daemon, PHONE) as page:
        page.click("nav a", "Names")
        row = page.text("#aname-rows li", "shop.example")
        assert "A: 1 of 1 outdated, 1 missing" in row and "Drifted" in row


def test_a_zone_kept_by_aname_sync_and_signed_by_knot_gives_fresh_addresses(start, lab):
    zone = "knot.example."
    text = (f"$ORIGIN {zone}\n$TTL 3600\n@ SOA ns admin 1 7200 900 604800 60\n@ NS ns\n"
            f"ns A 127.0.0.1\n@ {generic_aname('edge.moving.example.')}\n@ A {SIBLING}\n")
    lab.update("moving.example.", "edge 1 A 192.0.2.10")
    with Knot(lab.folder, zone, text) as knot:
        synced = Sync(lab, zone).once("--primary", knot.endpoint, "--key-file", knot.key_file)
        assert synced.returncode == 0, synced.stderr
        keys = [f"{zone} DNSKEY {key}" for key in knot.ask(zone, "DNSKEY").data("DNSKEY")]
        daemon = start({"stub": [{"zone": zone, "servers": [knot.endpoint]}],
                        "dnssec.trust-anchors": [*lab.ds["."], *keys]})
        assert daemon.ask(zone, "HTTPS").secure
        reply = daemon.ask_settled(zone)
        assert (reply.addresses, reply.secure) == (["192.0.2.10"], True)
        assert known(daemon)[zone]["a"]["drifted_for"] is None

        lab.update("moving.example.", "edge 1 A 192.0.2.11")
        wait_until(lambda: daemon.ask(zone).addresses == ["192.0.2.11"])
        assert knot.ask(zone).addresses == ["192.0.2.10"]
        assert known(daemon)[zone]["a"]["outdated"] == 1
