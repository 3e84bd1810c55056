"""The local copy of the root zone (RFC 8806), verified by ZONEMD (RFC 8976)."""

import contextlib
import itertools
import os
import socketserver
import threading
import time

import dns.message
import dns.query
import dns.rrset
import pytest

from tests.lab import Daemon, Lab, Signing, Zone, wait_until
from tests.lab.fixtures import checked

ON = {"resolver.local-root": True, "cache.serve-stale": False}
WEEK = 7 * 86400  # The expiry time in the lab's SOA records.


def hierarchy(records="", **signing):
    return Lab([Zone(".", records, Signing(**{"zonemd": "sha384", **signing})),
                Zone("signed.", "www A 192.0.2.1"), Zone("plain.", "www A 192.0.2.2", None)])


def wait_for_copy(daemon, serial=1):
    wait_until(lambda: f"the local root zone has serial {serial}" in daemon.log)


def stop_root_servers(lab):
    lab.servers[0].close()


@pytest.mark.parametrize("digest", ["sha384", "sha512"])
def test_the_copy_answers_in_place_of_the_root_servers(digest):
    with hierarchy("MiXed.Case TXT a\nmail MX 1 WWW.Signed.", zonemd=digest) as lab:
        with checked(Daemon(lab, ON)) as daemon:
            wait_for_copy(daemon)
            stop_root_servers(lab)
            signed, plain = daemon.ask("www.signed."), daemon.ask("www.plain.")
            assert (signed.addresses, signed.secure) == (["192.0.2.1"], True)
            assert (plain.addresses, plain.secure) == (["192.0.2.2"], False)
            for name, rdtype, rcode, count in [
                    ("typo.", "A", "NXDOMAIN", 0), ("a.b.plaio.", "A", "NXDOMAIN", 0),
                    ("aaa.case.", "TXT", "NXDOMAIN", 0), ("signed.", "DS", "NOERROR", 1),
                    ("plain.", "DS", "NOERROR", 0), (".", "SOA", "NOERROR", 1),
                    (".", "NS", "NOERROR", 1), (".", "MX", "NOERROR", 0)]:
                reply = daemon.ask(name, rdtype)
                assert (reply.rcode, len(reply.data(rdtype)), reply.secure) == (rcode, count, True)
            assert "fully validated" in daemon.validate_with_delv("other-typo.")
            assert not daemon.ask("www.signed.").flags & {"AA"}


def test_a_question_for_signatures_needs_no_root_server_either():
    with hierarchy() as lab, checked(Daemon(lab, ON)) as daemon:
        wait_for_copy(daemon)
        stop_root_servers(lab)
        assert daemon.ask("www.signed.", "RRSIG").rcode == "NOERROR"
        assert daemon.ask("typo.", "RRSIG").rcode == "NXDOMAIN"


def test_the_copy_outlasts_a_restart_but_not_its_expiry():
    with hierarchy() as lab, checked(Daemon(lab, ON, faketime=True)) as daemon:
        wait_for_copy(daemon)
        stop_root_servers(lab)
        daemon.restart()
        assert daemon.ask("www.signed.").secure
        daemon.advance(WEEK - 600)
        assert daemon.ask("www.plain.").addresses == ["192.0.2.2"]
        daemon.advance(1200)
        daemon.ctl("flush-zone", ".")
        assert daemon.ask("www.signed.").rcode == "SERVFAIL"
        daemon.restart()
        assert daemon.ask("www.plain.").rcode == "SERVFAIL"
        wait_until(lambda: "the root servers are asked instead" in daemon.warnings())


def test_a_new_serial_is_fetched_and_an_unchanged_one_is_only_confirmed():
    with hierarchy() as lab, checked(Daemon(lab, ON)) as daemon:
        wait_for_copy(daemon)
        saved, overdue = daemon.state / "root-zone", time.time() - 8000

        def restart_overdue():
            daemon.stop()
            os.utime(saved, (overdue, overdue))
            daemon.start()

        inode = saved.stat().st_ino
        restart_overdue()
        wait_until(lambda: saved.stat().st_mtime > overdue + 7000)
        assert saved.stat().st_ino == inode
        lab.update(".", "new TXT hello")
        restart_overdue()
        wait_for_copy(daemon, 2)
        stop_root_servers(lab)
        assert daemon.ask("new.", "TXT").data("TXT") == ['"hello"']


def other_glue_ttl(records):
    return [each._replace(ttl="77") if each.owner == "ns1.plain." else each for each in records]


def without_signature_of(rdtype):
    return lambda records: [each for each in records if not each.signs(rdtype)]


@pytest.mark.parametrize("signing, words", [
    ({"edit": other_glue_ttl}, "do not match its ZONEMD digest"),
    ({"edit": without_signature_of("ZONEMD")}, "ZONEMD"),
    ({"zonemd": None}, "no ZONEMD record"),
])
def test_a_copy_that_does_not_verify_is_not_used(signing, words):
    with hierarchy(**signing) as lab, checked(Daemon(lab, ON)) as daemon:
        warning = wait_until(daemon.warnings)
        assert words in warning and "the root servers are asked instead" in warning
        assert not (daemon.state / "root-zone").exists()
        assert daemon.ask("www.signed.").secure


@pytest.mark.parametrize("damage", [
    lambda saved: saved[:-9], lambda saved: saved.replace(b"\x05plain\0", b"\x05plaio\0"),
    lambda saved: saved.replace(b"root-zone 1", b"root-zone 9"), lambda saved: b""])
def test_a_damaged_file_is_fetched_again(damage):
    with hierarchy() as lab, checked(Daemon(lab, ON)) as daemon:
        wait_for_copy(daemon)
        daemon.stop()
        saved = daemon.state / "root-zone"
        whole = saved.read_bytes()
        saved.write_bytes(damage(whole))
        daemon.start()
        wait_until(lambda: saved.read_bytes() == whole)
        assert "is not used, and will be fetched again" in daemon.log


def test_a_reload_turns_it_on_and_another_anchor_ends_its_use():
    with hierarchy() as lab, checked(Daemon(lab)) as daemon:
        daemon.ask("www.signed.")
        assert not (daemon.state / "root-zone").exists()
        daemon.configure(ON)
        daemon.ctl("reload")
        wait_for_copy(daemon)
        daemon.configure({"dnssec.trust-anchors": [". IN DS 1 13 2 " + "ab" * 32]})
        daemon.ctl("reload")
        stop_root_servers(lab)
        assert daemon.ask("www.plain.", flags="RD CD").rcode == "SERVFAIL"


@contextlib.contextmanager
def other_root_servers(lab, daemon, answers, count=1):
    """Puts servers in the hints that send a message for each item of answers(question)."""
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(EOFError, OSError):
                while query := dns.query.receive_tcp(self.request)[0]:
                    for answer in answers(query.question[0]):
                        reply = dns.message.make_response(query)
                        reply.answer = answer
                        dns.query.send_tcp(self.request, reply.to_wire(max_size=65535))

    addresses = [f"127.88.6.{number + 1}" for number in range(count)]
    hints = daemon.folder / "other.hints"
    hints.write_text(". 60 NS ns.\n" + "".join(f"ns. 60 A {each}\n" for each in addresses))
    daemon.configure({"resolver.root-hints": hints})
    with contextlib.ExitStack() as stack:
        for address in addresses:
            server = socketserver.TCPServer((address, lab.port), Handler)
            stack.enter_context(server)
            threading.Thread(target=server.serve_forever, args=[0.02]).start()
            stack.callback(server.shutdown)
        daemon.start()
        stack.callback(daemon.stop)
        yield


def test_an_older_copy_is_refused_though_its_server_claims_a_later_serial():
    with hierarchy() as lab, checked(Daemon(lab, ON)) as daemon:
        transfer = dns.query.xfr(lab.addresses(".")[0], ".", port=lab.port, relativize=False)
        old = [message.answer for message in transfer]
        later = [[dns.rrset.from_text(".", 60, "IN", "SOA", "ns. host. 9 60 60 60 60")]]
        lab.update(".", "new TXT hello")
        daemon.stop()
        saved, overdue = daemon.state / "root-zone", time.time() - 8000
        saved.unlink(missing_ok=True)
        daemon.start()
        wait_for_copy(daemon, 2)
        daemon.stop()
        whole = saved.read_bytes()
        os.utime(saved, (overdue, overdue))
        with other_root_servers(lab, daemon, lambda asked: later if asked.rdtype == 6 else old):
            wait_until(lambda: "older version); the last good copy stays" in daemon.warnings())
            assert saved.read_bytes() == whole


def test_endless_transfers_are_cut_off_and_three_end_the_round():
    soa = dns.rrset.from_text(".", 60, "IN", "SOA", "ns. host. 1 60 60 60 60")
    filler = dns.rrset.from_text("big.", 60, "IN", "TYPE65000", "\\# 60000 " + "00" * 60000)
    begun = []

    def endless(question):
        begun.append(question)
        return itertools.chain([[soa]], itertools.repeat([filler], 400 if len(begun) < 4 else 0))

    with hierarchy(zonemd=None) as lab, checked(Daemon(lab, ON)) as daemon:
        daemon.stop()
        with other_root_servers(lab, daemon, endless, count=6):
            wait_until(lambda: "limit of 16 MiB" in daemon.log or len(begun) > 3)
            assert "limit of 16 MiB" in daemon.log
