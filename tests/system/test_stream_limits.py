"""Slow, idle and flooding clients starve nobody, and cannot grow the daemon without bound."""

import contextlib
import os
import resource
import ssl
import threading
from pathlib import Path

import h2.errors
import h2.events
import pytest

from tests.lab import wait_until
from tests.lab.client import make_query
from tests.lab.encrypted import EncryptedDaemon, connect, framed
from tests.lab.front import silent
from tests.lab.zones import site_zones

ZONES = site_zones()
WWW = "www.nsec.example"
TRANSPORTS = ["tcp", "tls", "https"]
PEST = "127.0.0.66"
MIB = 1 << 20
FEW_DESCRIPTORS = ["prlimit", "--nofile=150"]


@pytest.fixture
def serve(start, tmp_path):
    return lambda *settings, **options: EncryptedDaemon(start, tmp_path, *settings, **options)


def check_everyone_is_served(server, name=WWW):
    assert server.daemon.ask(name).secure
    for transport in TRANSPORTS:
        assert server.client(transport).ask(name).secure


def check_memory_growth(server, before, limit):
    if "libasan" not in proc_file(server, "maps"):  # A sanitizer holds on to freed memory.
        assert memory(server) - before < limit


def proc_file(server, name):
    return Path(f"/proc/{server.daemon.process.pid}/{name}").read_text()


def memory(server):
    return int(proc_file(server, "statm").split()[1]) * resource.getpagesize()


def descriptors(server):
    return {int(name) for name in os.listdir(f"/proc/{server.daemon.process.pid}/fd")}


def is_closed(connection):
    connection.setblocking(False)
    try:
        return not connection.recv(65536)
    except (BlockingIOError, ssl.SSLWantReadError):
        return False
    except OSError:
        return True


def push(connection, block, limit):
    """Sends until the peer stops taking it or hangs up. Says whether it did before `limit`."""
    connection.settimeout(1)
    with contextlib.suppress(OSError):
        for _ in range(limit // len(block)):
            connection.sendall(block)
        return False
    return True


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_crowd_of_idle_connections_displaces_only_its_own(serve, transport):
    server = serve(prefix=FEW_DESCRIPTORS)
    resident = server.client(transport)
    assert resident.ask("localhost").addresses
    crowd = [connect(server.port(transport), source=PEST) for _ in range(300)]
    wait_until(lambda: sum(map(is_closed, crowd)) > 200)
    assert resident.ask(WWW).secure
    check_everyone_is_served(server, "www.nsec3.example")
    assert f"closing a connection from {PEST}" in server.daemon.log


def test_connections_that_never_finish_a_query_are_closed(serve):
    server = serve(faketime=True)
    connections = [connect(server.port(transport)) for transport in TRANSPORTS]
    connections[1].sendall(b"\x16\x03\x01\x02\x00\x01")  # The start of a TLS handshake.
    for transport in ("tcp", "tls"):
        connections.append(server.client(transport).socket)
        connections[-1].sendall(framed(WWW)[:-1])
    https = server.client("https")
    https.open_stream(b"half", end=False)
    https.wait_for(h2.events.SettingsAcknowledged)
    connections.append(https.socket)
    check_everyone_is_served(server)
    assert not any(map(is_closed, connections[1:3] + connections[4:]))
    server.daemon.advance(31)
    server.daemon.ask("localhost")  # It reads the clock when it wakes.
    wait_until(lambda: all(map(is_closed, connections)))


@pytest.mark.parametrize("transport", ["tcp", "tls"])
def test_a_client_that_never_reads_is_pushed_back(serve, transport):
    server = serve()
    check_everyone_is_served(server)
    before, pest = memory(server), server.client(transport, PEST)
    assert push(pest.socket, framed(WWW) * 1000, limit=64 * MIB)
    check_everyone_is_served(server)
    check_memory_growth(server, before, 4 * MIB)


def test_pings_that_are_never_read_back_end_the_connection_or_stall(serve):
    server = serve()
    pest = server.client("https", PEST)
    assert pest.ask(WWW).secure
    before = memory(server)
    pest.http.ping(bytes(8))
    assert push(pest.socket, pest.http.data_to_send() * 500, limit=64 * MIB)
    check_everyone_is_served(server)
    check_memory_growth(server, before, 4 * MIB)


def test_others_are_served_throughout_a_flood(serve):
    server = serve()
    check_everyone_is_served(server)
    done, answered = threading.Event(), [0] * 4

    def flood(index, connection, block=framed(WWW) * 500):
        connection.setblocking(False)
        rest = b""
        while not done.is_set():
            with contextlib.suppress(BlockingIOError):
                rest = (rest or block)[connection.send(rest or block):]
            with contextlib.suppress(BlockingIOError):
                answered[index] += len(connection.recv(MIB))

    threads = [threading.Thread(target=flood, args=(index, server.client("tcp", PEST).socket))
               for index in range(len(answered))]
    try:
        for thread in threads:
            thread.start()
        wait_until(lambda: min(answered) > 100_000)
        check_everyone_is_served(server, "www.nsec3.example")
        assert all(thread.is_alive() for thread in threads)
    finally:
        done.set()


def test_unfinished_messages_take_bounded_memory(serve):
    server = serve()
    check_everyone_is_served(server)
    before = memory(server)
    crowd = [connect(server.port("tcp"), source=PEST) for _ in range(800)]
    for connection in crowd:
        with contextlib.suppress(ConnectionError):
            connection.sendall(b"\xff" * 65000)
    wait_until(lambda: sum(map(is_closed, crowd)) > 500)
    check_everyone_is_served(server)
    check_memory_growth(server, before, 32 * MIB)


def test_resetting_streams_does_not_get_around_their_limit(serve, lab):
    server = serve()
    check_everyone_is_served(server)
    front = lab.front("nsec3.example.")
    front.behaviour = silent
    pest = server.client("https", PEST)
    for number in range(250):
        stream = pest.open_stream(make_query(f"{number}.nsec3.example").to_wire())
        pest.http.reset_stream(stream, h2.errors.ErrorCodes.CANCEL)
    goodbye = pest.wait_for(h2.events.ConnectionTerminated)
    assert goodbye.error_code == h2.errors.ErrorCodes.ENHANCE_YOUR_CALM
    wait_until(lambda: front.queries)
    check_everyone_is_served(server)
    assert len({query.name for query in front.queries if query.name[0].isdigit()}) <= 100


def test_out_of_descriptors_it_answers_what_it_can_and_recovers(serve):
    server = serve()
    assert server.daemon.ask(WWW).secure
    pid = server.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    waiting = server.client("tcp")
    waiting.socket.sendall(framed(WWW))
    wait_until(lambda: "too many open files" in server.daemon.log)
    assert server.daemon.ask(WWW).secure
    resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    assert waiting.receive().secure
    check_everyone_is_served(server, "www.nsec3.example")


def test_idle_clients_give_their_descriptors_up_when_there_are_no_others(serve):
    server = serve()
    limit = max(descriptors(server)) + 30
    resource.prlimit(server.daemon.process.pid, resource.RLIMIT_NOFILE, (limit, limit))
    crowd = [connect(server.port("tcp"), source=PEST) for _ in range(100)]
    wait_until(lambda: sum(map(is_closed, crowd)) > 50)
    check_everyone_is_served(server)
    for connection in crowd:
        connection.close()
    wait_until(lambda: len(descriptors(server)) < limit - 15)
