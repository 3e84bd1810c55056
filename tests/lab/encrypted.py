"""Certificates, and clients that keep a TCP, TLS or HTTP/2 connection open."""

import datetime
import ipaddress
import socket
import ssl
import subprocess
import tempfile
import time
from pathlib import Path

import dns.message
import dns.query
import h2.config
import h2.connection
import h2.events
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.lab.client import TIMEOUT, Reply, make_query
from tests.lab.process import Port

HOST = "dns.nsec.example"
DNS_MESSAGE = "application/dns-message"


def openssl_has_quic() -> bool:
    version = subprocess.run(["pkg-config", "--modversion", "libssl"], capture_output=True,
                             text=True, check=True).stdout
    return [int(part) for part in version.split(".")[:2]] >= [3, 5]


class Certificate:
    """A certificate and its key as PEM files. Without an issuer it is a root authority.

    Given a `host` it is a server's, valid for 127.0.0.1 too, and its file holds its issuer's.
    `days` are its start and end, counted from now.
    """

    def __init__(self, folder: Path, issuer: "Certificate | None" = None, host: str | None = None,
                 days: tuple[int, int] = (-1, 30)):
        folder = Path(tempfile.mkdtemp(dir=folder))
        self.file, self.key_file = folder / "certificate.pem", folder / "key.pem"
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, folder.name)])
        start, end = (datetime.datetime.utcnow() + datetime.timedelta(days=n) for n in days)
        builder = x509.CertificateBuilder(
            (issuer or self).name, self.name, self.key.public_key(), x509.random_serial_number(),
            start, end).add_extension(x509.BasicConstraints(not host, None), True)
        if host:
            names = [x509.DNSName(host), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
            builder = builder.add_extension(x509.SubjectAlternativeName(names), False)
        pem = serialization.Encoding.PEM
        own = builder.sign((issuer or self).key, hashes.SHA256()).public_bytes(pem)
        self.file.write_bytes(own + (issuer.file.read_bytes() if host else b""))
        self.key_file.write_bytes(self.key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))


def connect(port: int, authority: Certificate | None = None, protocol: str = "dot",
            source: str = "127.0.0.1") -> socket.socket:
    """A connection to 127.0.0.1; with TLS if there is an authority to check the server against."""
    connection = socket.create_connection(("127.0.0.1", port), TIMEOUT, (source, 0))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not authority:
        return connection
    context = ssl.create_default_context(cafile=authority.file)
    context.set_alpn_protocols([protocol])
    return context.wrap_socket(connection, server_hostname=HOST)


def framed(name: str, rdtype: str = "A") -> bytes:
    wire = make_query(name, rdtype).to_wire()
    return len(wire).to_bytes(2, "big") + wire


class StreamClient:
    """DNS over a TCP or TLS connection."""

    def __init__(self, connection: socket.socket):
        self.socket = connection

    def receive(self) -> Reply:
        return Reply(dns.query.receive_tcp(self.socket, time.time() + TIMEOUT)[0])

    def ask(self, name: str) -> Reply:
        self.socket.sendall(framed(name))
        return self.receive()


class Http2Client:
    """DNS over an HTTP/2 connection. `http` is the h2 library's state of it."""

    def __init__(self, connection: socket.socket):
        self.socket = connection
        self.http = h2.connection.H2Connection(h2.config.H2Configuration(header_encoding="ascii"))
        self.http.initiate_connection()
        self._events: list[h2.events.Event] = []

    def open_stream(self, body: bytes, end: bool = True) -> int:
        stream = self.http.get_next_available_stream_id()
        self.http.send_headers(stream, [
            (":method", "POST"), (":scheme", "https"), (":authority", HOST),
            (":path", "/dns-query"), ("content-type", DNS_MESSAGE)])
        self.http.send_data(stream, body, end_stream=end)
        return stream

    def wait_for(self, kind: type) -> h2.events.Event:
        """Sends what is pending, and passes over events of other kinds."""
        self.socket.sendall(self.http.data_to_send())
        while True:
            while self._events:
                if isinstance(event := self._events.pop(0), kind):
                    return event
            data = self.socket.recv(65536)
            if not data:
                raise EOFError("the server closed the connection")
            self._events = self.http.receive_data(data)

    def receive(self) -> Reply:
        event = self.wait_for(h2.events.DataReceived)
        self.http.acknowledge_received_data(event.flow_controlled_length, event.stream_id)
        return Reply(dns.message.from_wire(event.data))

    def ask(self, name: str) -> Reply:
        self.open_stream(make_query(name).to_wire())
        return self.receive()


class EncryptedDaemon:
    """A daemon that also serves TLS and HTTPS. `start` is the fixture of that name."""

    def __init__(self, start, folder: Path, settings: dict | None = None, **options):
        self.authority = Certificate(folder)
        self.certificate = Certificate(folder, Certificate(folder, self.authority), HOST)
        self._ports = Port(), Port()
        self.tls_port, self.https_port = (port.number for port in self._ports)
        self.daemon = start({
            "tls.listen": [f"127.0.0.1:{self.tls_port}"],
            "tls.https-listen": [f"127.0.0.1:{self.https_port}"],
            "tls.certificate": self.certificate.file,
            "tls.key": self.certificate.key_file, **(settings or {})}, **options)
        self.daemon.ask("localhost")  # An answer shows that every port is bound.
        for port in self._ports:
            port.close()

    def port(self, transport: str) -> int:
        return {"tcp": self.daemon.port, "tls": self.tls_port, "https": self.https_port}[transport]

    def client(self, transport: str, source: str = "127.0.0.1") -> StreamClient | Http2Client:
        if transport == "https":
            return Http2Client(connect(self.https_port, self.authority, "h2", source))
        authority = self.authority if transport == "tls" else None
        return StreamClient(connect(self.port(transport), authority, source=source))
