"""DNS over QUIC (RFC 9250), as kdig and aioquic see it. It needs a build with OpenSSL 3.5."""

import contextlib
import re
import socket
import subprocess
import threading
import time

import dns.edns
import dns.message
import pytest

from tests.lab import Reply, Zone, wait_until
from tests.lab.client import TIMEOUT, make_query
from tests.lab.daemon import run_anamed
from tests.lab.encrypted import HOST, Certificate, EncryptedDaemon, openssl_has_quic
from tests.lab.front import held, relay
from tests.lab.process import Port

LONG_TEXT = "\n".join(f'long TXT "{number:03}{"x" * 240}"' for number in range(200))
ZONES = [Zone("nsec.example.", f"www A 192.0.2.1\n{LONG_TEXT}", fronts=(relay,))]
WWW = "www.nsec.example"
PROTOCOL_ERROR, REQUEST_CANCELLED, EXCESSIVE_LOAD = 2, 3, 4
IDLE_TIME = 30


@pytest.fixture
def serve(start, tmp_path):
    def start_server(address="127.0.0.1", settings={}, **options):
        if not openssl_has_quic():
            pytest.skip("needs OpenSSL 3.5")
        with contextlib.closing(Port()) as port:
            both = [f"{address}:{port.number}"]
            server = EncryptedDaemon(start, tmp_path, {
                "tls.listen": both, "tls.quic-listen": both, "log.queries": True, **settings},
                **options)
        server.quic_port = port.number
        return server
    return start_server


def kdig(server, *arguments, address="127.0.0.1"):
    return subprocess.run(
        ["kdig", f"@{address}", "-p", str(server.quic_port), "+quic", f"+timeout={TIMEOUT}",
         f"+tls-ca={server.authority.file}", f"+tls-hostname={HOST}", *arguments],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=60).stdout


def framed(name, rdtype="A", identifier=0, options=()):
    query = make_query(name, rdtype)
    query.id = identifier
    query.use_edns(0, options=list(options))
    wire = query.to_wire()
    return len(wire).to_bytes(2, "big") + wire


class QuicClient:
    """One connection of aioquic's, which is `quic`."""

    def __init__(self, server, protocol="doq", source="127.0.0.1", **options):
        pytest.importorskip("aioquic")
        from aioquic.quic import configuration, connection
        self.quic = connection.QuicConnection(configuration=configuration.QuicConfiguration(
            alpn_protocols=[protocol], server_name=HOST, cafile=str(server.authority.file),
            **options))
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((source, 0))
        self.socket.connect(("127.0.0.1", server.quic_port))
        self.socket.settimeout(0.02)
        self.quic.connect(self.socket.getpeername(), time.monotonic())
        self.received, self.replies, self.close_code = {}, {}, None

    def send(self, data, end=True, **options):
        stream = self.quic.get_next_available_stream_id(**options)
        self.quic.send_stream_data(stream, data, end)
        return stream

    def run_until(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline and self.close_code is None
            if (self.quic.get_timer() or deadline) <= time.monotonic():
                self.quic.handle_timer(time.monotonic())
            with contextlib.suppress(TimeoutError, ConnectionRefusedError):
                for datagram, _ in self.quic.datagrams_to_send(time.monotonic()):
                    self.socket.send(datagram)
                self.quic.receive_datagram(*self.socket.recvfrom(2000), time.monotonic())
            while event := self.quic.next_event():
                self._note(type(event).__name__, event)

    def _note(self, kind, event):
        if kind == "ConnectionTerminated":
            self.close_code = event.error_code
        elif kind == "StreamDataReceived":
            data = self.received[event.stream_id] = self.received.get(
                event.stream_id, b"") + event.data
            if event.end_stream:
                assert int.from_bytes(data[:2], "big") == len(data) - 2
                self.replies[event.stream_id] = Reply(dns.message.from_wire(data[2:]))

    def ask(self, *question):
        stream = self.send(framed(*question))
        self.run_until(lambda: stream in self.replies)
        return self.replies[stream]

    def wait_for_close(self):
        self.run_until(lambda: self.close_code is not None)
        return self.close_code


def test_a_build_without_quic_refuses_the_key_and_says_why(tmp_path):
    if openssl_has_quic():
        pytest.skip("needs an OpenSSL before 3.5")
    (tmp_path / "anamed.toml").write_text('[tls]\nquic-listen = ["127.0.0.1"]\n')
    result = run_anamed("check", "-c", tmp_path / "anamed.toml")
    assert result.returncode == 2
    assert re.search(r"toml:2: tls.quic-listen: .*OpenSSL 3.5 or later.* with OpenSSL 3\.",
                     result.stderr)


def test_kdig_gets_secure_padded_answers_and_finds_the_listener(serve):
    server = serve()
    output = kdig(server, "+adflag", "+nopadding", "+edns", WWW)
    assert "QUIC session" in output and "192.0.2.1" in output, output
    assert re.search(r"Flags:[a-z ]* ad", output) and "Received 468 B" in output, output
    assert kdig(server, "+short", "long.nsec.example", "TXT").count("xxx\"") == 200
    assert re.search(rf'alpn="?doq"? port={server.quic_port}',
                     kdig(server, "_dns.resolver.arpa", "SVCB"))
    assert server.daemon.ctl("stats")["transport"]["quic"] == 3
    wait_until(lambda: server.daemon.ctl("stats")["listeners"]["connections_open"] == 0)


def test_access_groups_and_the_log_see_the_client_of_a_wildcard_listener(serve, tmp_path):
    (tmp_path / "list").write_text(f"{WWW}\n")
    server = serve("0.0.0.0", {
        "server.allow": ["127.0.0.0/25"], "server.threads": 2,
        "blocklist": [{"name": "games", "source": tmp_path / "list"}],
        "client-group": [{"clients": ["127.0.0.10"], "lists": []}]})
    assert "192.0.2.1" in kdig(server, "-b", "127.0.0.10", WWW, address="127.0.0.5")
    assert "NXDOMAIN" in kdig(server, "-b", "127.0.0.11", WWW)
    assert "status" not in kdig(server, "-b", "127.0.0.200", "+timeout=1", "+retry=0", WWW)
    assert re.search(rf"127.0.0.11.*{WWW}", server.daemon.log)
    assert "ignored QUIC from 127.0.0.200" in server.daemon.log


def test_one_connection_carries_any_number_of_queries_in_any_order(serve, lab):
    client, release = QuicClient(serve(), max_stream_data=2000), threading.Event()
    lab.front("nsec.example.").behaviour = held(release)
    slow, cancelled = client.send(framed(WWW)), client.send(framed(WWW))
    abandoned = client.send(framed(WWW)[:9], end=False)
    assert client.ask("localhost").addresses == ["127.0.0.1"]
    client.quic.stop_stream(cancelled, REQUEST_CANCELLED)
    client.quic.reset_stream(abandoned, REQUEST_CANCELLED)
    assert client.ask("localhost").message.id == 0 and slow not in client.replies
    release.set()
    client.run_until(lambda: slow in client.replies)
    assert client.replies[slow].secure and cancelled not in client.replies
    streams = [client.send(framed(WWW)) for _ in range(500)]
    client.run_until(lambda: all(stream in client.replies for stream in streams))
    assert len(client.ask("long.nsec.example", "TXT").data("TXT")) == 200


def test_a_protocol_error_closes_the_connection(serve):
    server = serve()
    keepalive = dns.edns.GenericOption(dns.edns.KEEPALIVE, b"")
    for data, options in ((framed(WWW, identifier=7), {}), (framed(WWW)[:-1], {}),
                          (framed(WWW) * 2, {}), (framed(WWW, options=[keepalive]), {}),
                          (framed(WWW), {"is_unidirectional": True})):
        client = QuicClient(server)
        client.send(data, **options)
        assert client.wait_for_close() == PROTOCOL_ERROR
    client = QuicClient(server)
    for _ in range(3):
        client.send(b"\xff" * 60_000, end=False)
    assert client.wait_for_close() == EXCESSIVE_LOAD
    assert server.daemon.ctl("stats")["listeners"]["quic_errors"] == 6
    assert WWW not in server.daemon.log


def test_another_application_protocol_gets_no_connection(serve):
    server = serve()
    client = QuicClient(server, "h3")
    client.send(framed(WWW))
    client.run_until(lambda: server.daemon.ctl("stats")["listeners"]["tls_failures"] > 0)
    assert not client.received and WWW not in server.daemon.log


def test_unproven_addresses_crowd_out_only_each_other(serve):
    server = serve()
    client = QuicClient(server)
    assert client.ask(WWW).secure
    silent = [QuicClient(server) for _ in range(100)]
    for each in silent:
        each.socket.send(each.quic.datagrams_to_send(time.monotonic())[0][0])
        each.socket.settimeout(TIMEOUT)
        assert each.socket.recv(2000)[0] & 0xf0 == 0xf0  # A Retry.
    listeners = server.daemon.ctl("stats")["listeners"]
    assert (listeners["connections_open"], listeners["connections_shed"]) == (1, 100 - 64)
    assert client.ask(WWW).secure and QuicClient(server).ask(WWW).secure


def test_the_address_with_most_clients_loses_its_idlest(serve):
    server = serve()
    neighbour, first = QuicClient(server, source="127.0.0.10"), QuicClient(server)
    assert neighbour.ask("localhost").addresses and first.ask("localhost").addresses
    crowd = [QuicClient(server) for _ in range(255)]
    for count, each in enumerate(crowd):
        assert each.ask("localhost").addresses
        if count % 32 == 0 and count < 200:  # Lest they time out on a slow machine.
            assert neighbour.ask("localhost").addresses and first.ask("localhost").addresses
    listeners = server.daemon.ctl("stats")["listeners"]
    assert (listeners["connections_open"], listeners["connections_shed"]) == (256, 1)
    assert crowd[0].wait_for_close() == 0 and neighbour.ask("localhost").addresses


def test_pings_and_half_a_query_hold_no_connection_open(serve):
    client = QuicClient(server := serve())
    assert client.ask("localhost").addresses
    answered = time.monotonic()
    client.send(framed(WWW)[:9], end=False)
    while client.close_code is None:
        client.quic.send_ping(0)
        pinged = time.monotonic()
        assert pinged - answered < IDLE_TIME + TIMEOUT
        client.run_until(lambda: client.close_code is not None or time.monotonic() > pinged + 2)
    assert client.close_code == 0 and time.monotonic() - answered > IDLE_TIME - 1
    listeners = server.daemon.ctl("stats")["listeners"]
    assert (listeners["connections_open"], listeners["connections_timed_out"]) == (0, 1)


def test_a_new_certificate_keeps_connections_and_a_stop_closes_them(serve, tmp_path):
    server = serve()
    client = QuicClient(server)
    assert client.ask(WWW).secure
    server.authority = Certificate(tmp_path)
    renewed = Certificate(tmp_path, server.authority, HOST)
    server.daemon.configure({"tls.certificate": renewed.file, "tls.key": renewed.key_file})
    server.daemon.ctl("reload")
    assert "192.0.2.1" in kdig(server, WWW) and client.ask(WWW).secure
    assert server.daemon.stop() == 0
    assert client.wait_for_close() == 0
