"""PROXYv2 from server.proxy-protocol, behind a real dnsdist."""

import socket
import ssl
import time

import dns.message
import pytest

from tests.lab import Reply, wait_until
from tests.lab.client import TIMEOUT, make_query
from tests.lab.dnsdist import BALANCER, SIGNATURE, Dnsdist, proxy_header
from tests.lab.encrypted import HOST, EncryptedDaemon, StreamClient, connect, framed
from tests.lab.zones import site_zones

ZONES = site_zones()
WWW = "www.nsec.example"
ADULT, CHILD, STRANGER = "127.0.0.10", "127.0.0.11", "127.0.0.200"


@pytest.fixture
def server(start, tmp_path):
    (tmp_path / "list").write_text(f"{WWW}\n")
    return EncryptedDaemon(start, tmp_path, {
        "server.proxy-protocol": [BALANCER],
        "server.allow": ["127.0.0.0/25", "2001:db8::/32"],
        "log.queries": True,
        "blocklist": [{"name": "games", "source": tmp_path / "list"}],
        "client-group": [{"clients": [ADULT], "lists": []}]})


def proxy_errors(daemon):
    return daemon.ctl("stats")["listeners"]["proxy_errors"]


def send_datagram(daemon, source, data):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        sender.sendto(data, (daemon.address, daemon.port))


@pytest.mark.parametrize("transport", ["udp", "tcp", "tls"])
def test_access_groups_and_the_log_see_the_client_behind_dnsdist(lab, server, transport):
    options = f'tls="openssl", subjectName="{HOST}", caStore="{server.authority.file}"'
    backend = ([f"127.0.0.1:{server.tls_port}"], options) if transport == "tls" else (
        [server.daemon.endpoint], "")
    with Dnsdist(lab, *backend, ['addAction(AllRule(), SetProxyProtocolValuesAction({["224"]="x"}))'
                                 ]) as dnsdist:
        adult, child, stranger = (dnsdist.ask(WWW, tcp=transport != "udp", source=source)
                                  for source in (ADULT, CHILD, STRANGER))
    assert adult.secure and adult.addresses == ["192.0.2.1"]
    assert (child.rcode, child.ede) == ("NXDOMAIN", {15})
    assert stranger.rcode == "REFUSED" and STRANGER in stranger.ede_text
    logged = [line for line in server.daemon.log.splitlines() if WWW in line]
    assert len(logged) == 3 and proxy_errors(server.daemon) == 0
    assert all(client in line for client, line in zip((ADULT, CHILD, STRANGER), logged))
    # The health check names no client.
    assert any(BALANCER in line and "localhost" in line for line in server.daemon.log.splitlines())


def test_a_balancer_must_send_the_header_and_nobody_else_may(server):
    daemon, wire = server.daemon, make_query(WWW).to_wire()
    cases = [(BALANCER, b"", "has no PROXYv2 header"),
             (BALANCER, SIGNATURE + b"\x21\x11\x00\x04abcd", "is malformed"),
             (BALANCER, proxy_header(ADULT, bytes(3000)), "over 2048 bytes"),
             (STRANGER, proxy_header(ADULT), "add it to server.proxy-protocol")]
    for source, header, cause in cases:
        send_datagram(daemon, source, header + wire)
        with connect(daemon.port, source=source) as connection:
            connection.sendall(header + framed(WWW))
            assert connection.recv(1) == b""
        wait_until(lambda: daemon.log.count(cause) == 2)
    assert proxy_errors(daemon) == 2 * len(cases) and WWW not in daemon.log
    assert daemon.ask(WWW, source=ADULT).secure and daemon.ask(WWW, source=ADULT, tcp=True).secure


def test_the_header_may_come_in_pieces_and_before_a_tls_handshake(server):
    context = ssl.create_default_context(cafile=server.authority.file)
    for transport in ("tcp", "tls"):
        connection = connect(server.port(transport), source=BALANCER)
        for byte in proxy_header(f"::ffff:{ADULT}"):
            connection.sendall(bytes([byte]))
            time.sleep(0.001)
        if transport == "tls":
            connection = context.wrap_socket(connection, server_hostname=HOST)
        client = StreamClient(connection)
        assert client.ask(WWW).secure and client.ask("localhost").addresses == ["127.0.0.1"]


def test_a_reload_changes_who_is_a_balancer(server):
    server.daemon.configure({"server.proxy-protocol": [f"{STRANGER}/32"]})
    server.daemon.ctl("reload")
    assert server.daemon.ask("localhost", source=BALANCER).rcode == "NOERROR"
    with socket.socket(type=socket.SOCK_DGRAM) as balancer:
        balancer.bind((STRANGER, 0))
        balancer.settimeout(TIMEOUT)
        for client, rcode in (("2001:db8::1", "NOERROR"), ("2001:db9::1", "REFUSED")):
            balancer.sendto(proxy_header(client) + make_query("localhost").to_wire(),
                            (server.daemon.address, server.daemon.port))
            assert Reply(dns.message.from_wire(balancer.recv(2000))).rcode == rcode


@pytest.mark.parametrize("fields, client", [
    (b"\x20\x11\x00\x0c" + bytes([127, 0, 0, 200]) * 3, BALANCER),  # LOCAL hides its addresses.
    (b"\x21\x00\x00\x00", BALANCER),  # No family.
    (b"\x21\x31\x00\xd8" + bytes(216), BALANCER),  # A Unix socket.
    (b"\x21\x12\x00\x0f" + bytes([127, 0, 0, 10]) * 3 + b"\x04\xff\xff", ADULT)],  # A cut value.
    ids=["local", "unspecified", "unix", "value"])
def test_headers_with_parts_that_are_skipped(server, fields, client):
    connection = connect(server.daemon.port, source=BALANCER)
    connection.sendall(SIGNATURE + fields)
    assert StreamClient(connection).ask("localhost").rcode == "NOERROR"
    assert any(client in line and "localhost" in line for line in server.daemon.log.splitlines())
