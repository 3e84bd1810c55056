"""anamed ctl, against a running daemon."""

import contextlib
import json
import os
import re
import signal
import socket
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.lab import Signing, Zone, run_anamed, wait_until
from tests.lab.daemon import binary, replace_text
from tests.lab.front import relay
from tests.lab.process import Process
from tests.lab.zone import DAY
from tests.lab.zones import SITE, WWW, aname_zones

ZONES = [Zone("site.example.", SITE, fronts=(relay,)), *aname_zones(),
         Zone("expired.example.", WWW, Signing(validity=(-9 * DAY, -2 * DAY)))]


def rcode(daemon, name, **options):
    return daemon.ask(name, **options).rcode


def asks_the_authority(lab, daemon, name, zone):
    lab.reset()
    daemon.ask_settled(name)
    return any(query.name.endswith(zone) and query.type == "A" for query in lab.front(zone).queries)


@pytest.fixture
def blocking(start, tmp_path):
    (tmp_path / "ads.txt").write_text("www.site.example\n")
    return start({"server.threads": 2,
                  "blocklist": [{"name": "ads", "source": tmp_path / "ads.txt"}]})


def test_status_and_stats_count_over_all_threads(start):
    daemon = start({"server.threads": 3})
    for _ in range(12):
        daemon.ask("www.site.example")
    daemon.ask("www.expired.example", tcp=True)
    status, stats = daemon.ctl("status"), daemon.ctl("stats")
    assert (status["pid"], status["threads"], status["queries"]) == (daemon.process.pid, 3, 13)
    assert (status["listen"], status["warnings"]) == ([daemon.endpoint], [])
    assert (stats["rcode"]["NOERROR"], stats["transport"]["tcp"], stats["ede"]["7"]) == (12, 1, 1)
    assert "all is well" in daemon.run("ctl", "status").stdout
    assert re.search(r"^rcode\.SERVFAIL +1$", daemon.run("ctl", "stats").stdout, re.M)


def test_every_verb_is_documented_and_has_both_forms(daemon):
    listing = run_anamed("ctl", "--help").stdout.partition("Verbs:")[2]
    usages = re.findall(r"^  (\S+(?: \S+)*)(?:  |$)", listing, re.M)
    manual = (Path(__file__).parents[2] / "docs" / "control.md").read_text().replace("\\|", "|")
    assert len(usages) > 10 and [usage for usage in usages if f"`{usage}`" not in manual] == []
    samples = {"NAME": "site.example", "NAME|PATTERN": "site.example", "DURATION": "1m",
               "URL": "https://lists.invalid/ads", "LIST": "ads", "VALUE": "192.0.2.9",
               "DEVICE": "192.0.2.7", "GROUP": "children", "WHEN": "never", "STATE": "on"}
    commands = [[samples.get(word, word) for word in usage.partition("[")[0].split()]
                for usage in usages if usage != "tail"]
    commands.insert(0, ["name-device", samples["DEVICE"], "tv"])  # For the bare verb to remove.
    commands.sort(key=lambda command: command[0].startswith("remove-"))
    assert all(daemon.ctl(*command) for command in commands)
    assert all(daemon.run("ctl", *command).stdout.endswith("\n") for command in commands)


def test_lookup_shows_what_is_cached(daemon):
    assert "nothing is cached" in daemon.run("ctl", "lookup", "www.site.example").stdout
    daemon.ask("www.site.example")
    (entry,) = daemon.ctl("lookup", "WWW.site.example")["entries"]
    assert (entry["type"], entry["security"], entry["stale"]) == ("A", "secure", False)
    assert "192.0.2.1" in daemon.run("ctl", "lookup", "www.site.example").stdout
    assert "ns1.site.example." in daemon.run("ctl", "lookup", "site.example").stdout


@pytest.mark.parametrize("verb, flushed, name, zone", [
    ("flush", "www.site.example", "www.site.example", "site.example."),
    ("flush", "absent.site.example", "absent.site.example", "site.example."),
    ("flush", "edge.cdn.example", "shop.example", "cdn.example."),
    ("flush-zone", "site.example", "www.site.example", "site.example."),
    ("flush-zone", ".", "absent.site.example", "site.example."),
])
def test_a_flush_makes_it_ask_again(lab, daemon, verb, flushed, name, zone):
    assert asks_the_authority(lab, daemon, name, zone)
    daemon.ctl(verb, "elsewhere.unsigned")
    assert not asks_the_authority(lab, daemon, name, zone)
    daemon.ctl(verb, flushed)
    assert asks_the_authority(lab, daemon, name, zone)


def test_tail_shows_each_query_once_and_as_text(daemon, tmp_path):
    output = tmp_path / "tail"

    def shows(name):
        return daemon.ask(name) and name in output.read_text()

    command = [binary(), "ctl", "-c", daemon.config, "tail"]
    tail = Process(command, output, lambda: shows("localhost"))
    try:
        daemon.ask("\\027[2J.site.example")
        wait_until(lambda: shows("www.expired.example"))
    finally:
        tail.stop()
    lines = output.read_text()
    assert lines.count("\\027[2j.site.example. A NXDOMAIN") == 1
    assert re.search(r"127\.0\.0\.1 www.expired.example. A SERVFAIL .*\(.*expired", lines)


def test_a_pause_is_for_one_client_or_all_and_ends(blocking):
    def blocked():
        return [rcode(blocking, "www.site.example", source=source) == "NXDOMAIN"
                for source in ("127.0.0.2", "127.0.0.3")]

    assert blocked() == [True, True]
    blocking.ctl("pause", "1h", "127.0.0.2")
    blocking.ctl("reload")
    assert blocked() == [False, True]
    blocking.ctl("pause", "1h")
    assert blocked() == [False, False]
    assert [pause["client"] for pause in blocking.ctl("status")["pauses"]][0] is None
    blocking.ctl("resume")
    assert blocked() == [True, True]
    blocking.ctl("pause", "1s")
    wait_until(lambda: blocked() == [True, True])


def test_allow_and_block_are_kept_across_restarts(blocking):
    def rcodes():
        return [rcode(blocking, name) for name in ("www.site.example", "edge.cdn.example")]

    assert rcodes() == ["NXDOMAIN", "NOERROR"]
    blocking.ctl("allow", "www.site.example")
    blocking.ctl("block", "cdn.example")
    assert rcodes() == ["NOERROR", "NXDOMAIN"]
    blocking.kill()
    blocking.start()
    assert rcodes() == ["NOERROR", "NXDOMAIN"]
    blocking.ctl("forget", "cdn.example")
    assert rcodes() == ["NOERROR", "NOERROR"]


def test_a_negative_anchor_outlives_a_restart_and_expires(start):
    daemon = start(faketime=True)
    assert rcode(daemon, "www.expired.example") == "SERVFAIL"
    daemon.ctl("skip-validation", "expired.example", "10m")
    assert rcode(daemon, "www.expired.example") == "NOERROR"
    daemon.restart()
    assert rcode(daemon, "www.expired.example") == "NOERROR"
    assert daemon.ask("www.site.example").secure
    daemon.advance(601)
    wait_until(lambda: not daemon.ctl("status")["dnssec"]["negative_anchors"])
    assert rcode(daemon, "www.expired.example") == "SERVFAIL"


@pytest.mark.parametrize("words, status, text", [
    (["fulsh", "a"], 2, '"flush"'), (["flush"], 2, "flush NAME"), (["flush", ""], 2, "missing"),
    (["flush", "a", "b"], 2, "too many"), (["flush", "a..b"], 2, "a..b"),
    (["pause", "soon"], 2, "5m"), (["pause", "0"], 1, "from 1s"),
    (["skip-validation", "a", "8d"], 1, "7d"), (["resume-validation", "a"], 1, "not in force"),
])
def test_a_bad_request_says_why(daemon, words, status, text):
    result = daemon.run("ctl", "--json", *words)
    assert result.returncode == status
    assert text in result.stderr and text in json.loads(result.stdout)["error"]


def test_bad_clients_of_the_socket_harm_nobody(daemon):
    def connect():
        client = socket.socket(socket.AF_UNIX)
        client.connect(str(daemon.state / "control.sock"))
        return client

    daemon.ctl("status")
    assert stat.S_IMODE((daemon.state / "control.sock").stat().st_mode) == 0o660
    flush = b'{"version": 1, "verb": "flush", "arguments": %s}'
    with connect():  # This one stays silent.
        for request in (b"\xff", b"[]", b'{"verb": "status"}', b"[" * 8000 + b"]" * 8000,
                        b" " * 17000, flush % b"7", flush % b'{"name": [[]]}'):
            with connect() as client:
                client.sendall(request + b"\n")
                assert "error" in json.loads(client.makefile().readline())
        assert daemon.stop() == 0


def test_a_frozen_daemon_is_given_up_on_in_seconds_and_a_busy_one_is_not(start):
    frozen, crowded, busy = start(), start(), start()
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        for daemon in (frozen, crowded):
            pid = daemon.ctl("status")["pid"]
            os.kill(pid, signal.SIGSTOP)
            stack.callback(os.kill, pid, signal.SIGCONT)
        with pytest.raises(BlockingIOError):  # As half an hour of health checks would leave it.
            for _ in range(1000):
                with socket.socket(socket.AF_UNIX) as client:
                    client.setblocking(False)
                    client.connect(str(crowded.state / "control.sock"))
        failing = [pool.submit(frozen.run, "ctl", "status"), pool.submit(frozen.run, "doctor"),
                   pool.submit(crowded.run, "ctl", "status")]

        os.mkfifo(busy.folder / "list")
        busy.configure({"blocklist": [{"name": "slow", "source": busy.folder / "list"}]})
        with open(busy.folder / "list", "r+b", buffering=0) as pipe:
            pipe.write(b"ads.example\n")
            reloading = pool.submit(busy.run, "ctl", "reload")
            time.sleep(12)
            assert not reloading.done()
            replace_text(busy.folder / "list", "ads.example\n")  # For the second reading.
        assert reloading.result().returncode == 0

        for result in (each.result() for each in failing):
            assert result.returncode == 1 and "it is frozen" in result.stdout + result.stderr


def test_the_state_folder_may_have_a_long_path(start, tmp_path):
    daemon = start({"server.state-dir": tmp_path / ("long" * 40)})
    assert daemon.ctl("status")["cache"]["on_disk"]
    daemon.stop()
    result = daemon.run("ctl", "status")
    assert result.returncode == 1 and "is it running?" in result.stderr


def test_it_answers_without_a_state_folder(start):
    daemon = start({"server.state-dir": "/dev/null/state"})
    assert daemon.ask("www.site.example").secure
    assert re.search(r"warning: .*/dev/null/state.*server\.state-dir", daemon.log)


def test_completion_offers_commands_verbs_and_options():
    def complete(*words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
                  '_anamed "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
        source = Path(__file__).parents[2] / "conf" / "completion.bash"
        return subprocess.check_output(["bash", "-c", script, source, binary(), *words],
                                       text=True).split()

    assert complete("se") == ["serve"]
    assert complete("ctl", "fl") == ["flush", "flush-zone"]
    assert complete("serve", "--l") == ["--listen"]
