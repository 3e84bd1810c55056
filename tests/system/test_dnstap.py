"""dnstap, as BIND's dnstap-read and fstrm's fstrm_capture see it."""

import contextlib
import os
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.lab import Daemon, Lab, Zone, ask, hierarchy, wait_until
from tests.lab.client import make_query
from tests.lab.process import Port, Process, accepts, program

ZONES = [Zone("site.example.", "www A 192.0.2.1")]
WWW = "www.site.example"
CONTENT_TYPE = "protobuf:dnstap.Dnstap"


def read(path, *options):
    return subprocess.run(["dnstap-read", *options, path], capture_output=True, text=True,
                          check=True).stdout


def kinds(path, name):
    """The type and the protocol of each message about the name."""
    lines = map(str.split, read(path).splitlines())
    return [f"{words[2]} {words[-3]}" for words in lines if words[-1].startswith(f"{name}/")]


def frames(daemon):
    return daemon.ctl("stats")["dnstap"]


def ask_and_flush(daemon, name):
    before = sum(frames(daemon).values())
    assert daemon.ask(name).rcode == "NXDOMAIN"
    wait_until(lambda: sum(frames(daemon).values()) >= before + 2)


def send_large_queries(daemon, count):
    """Each makes a frame of 60 kB, and is answered."""
    wire = make_query("localhost").to_wire()
    wire = wire[:-2] + (60_004).to_bytes(2) + b"\0\x0c" + (60_000).to_bytes(2) + bytes(60_000)
    with socket.create_connection((daemon.address, daemon.port), timeout=20) as connection:
        stream = connection.makefile("rb")
        for _ in range(count):
            connection.sendall(len(wire).to_bytes(2) + wire)
            assert bytes([127, 0, 0, 1]) in stream.read(int.from_bytes(stream.read(2)))


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:  # Short enough for a socket.
        yield Path(name)


@contextlib.contextmanager
def capturing(folder, port=None):
    path = folder / "socket"
    path.unlink(missing_ok=True)
    place = ["-a", "127.0.0.1", "-p", str(port)] if port else ["-u", path]
    reader = Process(["fstrm_capture", "-t", CONTENT_TYPE, "-w", folder / "captured", *place],
                     folder / "log", lambda: accepts("127.0.0.1", port) if port else path.exists())
    try:
        yield reader
    finally:
        reader.send(signal.SIGCONT)
        reader.stop()


def test_client_resolver_and_forwarder_messages_reach_a_file(start, folder):
    file = folder / "tap"
    upstream = start({"local.records": ["nas.lan A 192.168.1.10"]})
    daemon = start({"dnstap.file": file, "dnstap.identity": "node-1", "server.threads": 2,
                    "forward": [{"zone": "lan", "servers": [upstream.endpoint]}]})
    daemon.ask(WWW, source="127.0.0.7")
    daemon.ask(WWW, tcp=True)
    daemon.ask("nas.lan")
    daemon.stop()
    assert kinds(file, WWW) == ["CQ UDP", "RQ UDP", "RR UDP", "CR UDP", "CQ TCP", "CR TCP"]
    assert kinds(file, "nas.lan") == ["CQ UDP", "FQ UDP", "FR UDP", "CR UDP"]
    details = read(file, "-y")
    assert "node-1" in details and "127.0.0.7" in details and "192.0.2.1" in details


def ask_at_three_addresses(file):
    listen = ["127.0.0.1:5300", "0.0.0.0:5301", "[::]:5302"]
    asked = [("127.0.0.1", 5300), ("127.0.0.5", 5301), ("::1", 5302)]
    with Lab(hierarchy()) as lab, Daemon(lab, {"dnstap.file": file, "server.listen": listen},
                                         port=5300):
        for address, port in asked:
            for tcp in (False, True):
                ask(address, port, f"{port}-{tcp}.example", tcp=tcp)
    lines = map(str.split, read(file).splitlines())
    named = [words[5].translate({ord("["): "", ord("]"): ""})
             for words in lines if words[2] in ("CQ", "CR")]
    assert named == [f"{address}:{port}" for address, port in asked for _ in range(4)]


def test_a_clients_messages_name_the_address_that_it_asked(isolate, folder):
    isolate(ask_at_three_addresses, folder / "tap")


def test_a_file_stays_readable_through_restarts_crashes_and_logrotate(start, folder):
    file = folder / "tap"
    daemon = start({"dnstap.file": file, "dnstap.messages": ["client-query", "client-response"]})
    ask_and_flush(daemon, "one.invalid")
    daemon.restart()
    ask_and_flush(daemon, "two.invalid")
    daemon.kill()
    os.truncate(file, file.stat().st_size - 5)
    daemon.start()
    ask_and_flush(daemon, "three.invalid")
    assert [len(kinds(file, f"{name}.invalid")) for name in ("one", "two", "three")] == [2, 1, 2]

    file.rename(folder / "rotated")
    ask_and_flush(daemon, "four.invalid")
    assert len(read(folder / "rotated").splitlines()) == 5
    assert len(read(file).splitlines()) == 2
    os.truncate(file, 0)
    ask_and_flush(daemon, "five.invalid")
    assert len(read(file).splitlines()) == len(kinds(file, "five.invalid")) == 2
    with file.open("ab") as other_writer:
        other_writer.write(b"\n")
    ask_and_flush(daemon, "six.invalid")
    assert len(kinds(file, "five.invalid")) == len(kinds(file, "six.invalid")) == 2


def test_a_file_is_bounded_and_a_foreign_one_is_left_alone(start, folder):
    file = folder / "tap"
    file.write_text("my notes")
    daemon = start({"dnstap.file": file, "dnstap.file-size": "1MiB"})
    wait_until(lambda: "is not a dnstap file" in daemon.warnings())
    assert file.read_text() == "my notes"
    file.unlink()
    send_large_queries(daemon, 50)
    daemon.stop()
    assert sorted(path.name for path in folder.iterdir()) == ["tap", "tap.1"]
    for path in folder.iterdir():
        assert path.stat().st_size <= 1 << 20 and kinds(path, "localhost")


def fill_a_disk(folder):
    subprocess.run([program("mount"), "-t", "tmpfs", "-o", "size=1m", "none", folder], check=True)
    file = folder / "tap"
    (folder / "other").write_bytes(bytes(500_000))
    with Lab(hierarchy()) as lab, Daemon(lab, {"dnstap.file": file}) as daemon:
        wait_until(lambda: send_large_queries(daemon, 2) or "nearly full" in daemon.warnings())
        assert kinds(file, "localhost") and frames(daemon)["dropped"] > 0
        (folder / "other").unlink()
        wait_until(lambda: daemon.ask("again.invalid") and kinds(file, "again.invalid"))
        assert daemon.warnings() == ""


def test_a_full_disk_loses_frames_until_there_is_room(isolate, folder):
    isolate(fill_a_disk, folder)


@pytest.mark.parametrize("over_tcp", [False, True])
def test_a_reader_may_come_late_and_be_restarted(start, folder, over_tcp):
    claim = Port()
    port = claim.number if over_tcp else None
    daemon = start({"dnstap.address": f"127.0.0.1:{port}"} if over_tcp
                   else {"dnstap.socket": folder / "socket"})
    wait_until(lambda: "cannot send to the reader" in daemon.warnings())
    for name in ("one.invalid", "two.invalid"):
        with capturing(folder, port):
            wait_until(lambda: daemon.ask("localhost") and not daemon.warnings())
            daemon.ask(name)
            if name == "two.invalid":
                daemon.stop()
            else:
                ask_and_flush(daemon, "later.invalid")
                ask_and_flush(daemon, "last.invalid")
        assert kinds(folder / "captured", name) == ["CQ UDP", "CR UDP"]
    claim.close()


def test_a_reader_that_stalls_loses_frames_and_no_answers(start, folder):
    with capturing(folder) as reader:
        daemon = start({"dnstap.socket": folder / "socket"})
        ask_and_flush(daemon, "before.invalid")
        reader.send(signal.SIGSTOP)
        send_large_queries(daemon, 200)
        assert frames(daemon)["dropped"] > 0 and "too slow" in daemon.warnings()
        assert daemon.ask(WWW).addresses == ["192.0.2.1"]
        written = frames(daemon)["written"]
        reader.send(signal.SIGCONT)
        wait_until(lambda: frames(daemon)["written"] > written + 100)
        ask_and_flush(daemon, "after.invalid")
        daemon.restart()
        ask_and_flush(daemon, "again.invalid")
        reader.send(signal.SIGSTOP)
        send_large_queries(daemon, 50)
        assert daemon.stop() == 0
    assert kinds(folder / "captured", "after.invalid") == ["CQ UDP", "CR UDP"]
