"""What an idle daemon takes: wake-ups, and room for its packet cache."""

import re
import socket
import time
from pathlib import Path

import pytest

from tests.lab import wait_until
from tests.lab.admin import Admin, with_admin
from tests.lab.encrypted import Certificate

WINDOW = 10  # Seconds, in which two wake-ups would be 0.2 a second.
MIB = 1 << 20


def wake_ups(daemon):
    """Each time that a thread has gone to sleep, it has been woken before."""
    threads = Path(f"/proc/{daemon.process.pid}/task").glob("*/status")
    return sum(int(re.search(r"^voluntary_ctxt_switches:\s*(\d+)", path.read_text(), re.M)[1])
               for path in threads)


def test_an_idle_daemon_sleeps_and_still_sees_its_files_change(start, lab, tmp_path):
    certificate = Certificate(tmp_path)
    for release in ("old", "new"):
        (tmp_path / "releases" / release).mkdir(parents=True)
    link = tmp_path / "releases" / "current"
    link.symlink_to("old")
    hosts, blocklist = tmp_path / "hosts", link / "list"
    hosts.write_text("192.168.1.10 nas.lan\n")
    blocklist.write_text("ads.example\n")
    manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    manager.bind("")
    plain = start({"server.threads": 4})
    full = start(with_admin({
        "server.threads": 4, "local.hosts-files": [hosts], "blocklist": [{"source": blocklist}],
        "query-log.keep": "7d", "dnstap.file": plain.folder / "tap",
        "rate-limit.queries-per-second": 1000, "tls.certificate": certificate.file,
        "tls.private-key": certificate.key_file}),
        prefix=["env", "WATCHDOG_USEC=120000000",
                f"NOTIFY_SOCKET=@{manager.getsockname()[1:].decode()}"])
    for daemon in (plain, full):
        daemon.ask("example", "SOA")

    # The work of the start dies away first, later on a busy machine.
    counts = []

    def have_rested():
        time.sleep(1)
        counts.append([wake_ups(plain), wake_ups(full)])
        return len(counts) > WINDOW and all(
            new - old < 0.2 * WINDOW for old, new in zip(counts[-1 - WINDOW], counts[-1]))

    wait_until(have_rested, timeout=100)
    with manager:
        assert {manager.recv(100), manager.recv(100)} == {b"READY=1", b"WATCHDOG=1"}

    # No query may wake it meanwhile.
    loaded = full.log.count("list")
    (link.with_name("new") / "list").write_text("other.example\n")
    link.with_name("next").symlink_to("new")
    link.with_name("next").replace(link)
    wait_until(lambda: full.log.count("list") > loaded, timeout=10)
    loaded = full.log.count("list")
    blocklist.write_text("ads.example\nmore.example\n")
    wait_until(lambda: full.log.count("list") > loaded, timeout=10)
    (plain.state / "control.sock").unlink()
    wait_until((plain.state / "control.sock").exists, timeout=10)

    full.ask("nas.lan")
    periods = [period["queries"] for period in Admin(full).get("/api/history").json["minutes"]]
    assert sum(periods) == 2 and sum(periods[-2:]) == 1


@pytest.mark.parametrize("settings, total", [
    ({"server.threads": 1}, 64 * MIB),
    ({"server.threads": 4}, 64 * MIB),
    ({"server.threads": 4, "cache.size": "16MiB"}, 16 * MIB),
    ({"server.threads": 4, "cache.ready-size": "32MiB"}, 128 * MIB)])
def test_threads_share_the_packet_caches_default_size(start, settings, total):
    assert start(settings).ctl("stats")["ready"]["bytes_limit"] == total
