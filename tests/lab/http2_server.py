"""A DNS-over-HTTPS server that misbehaves as a test tells it to."""

import contextlib
import socket
import socketserver
import ssl
import threading
from collections.abc import Callable

import dns.message
import h2.config
import h2.connection
import h2.events
import h2.exceptions

from tests.lab.encrypted import DNS_MESSAGE, Certificate

TLS_HANDSHAKE = b"\x16"


class ServerConnection(h2.connection.H2Connection):
    """Sends each body as flow control allows."""

    def __init__(self) -> None:
        super().__init__(h2.config.H2Configuration(client_side=False))
        self.unsent: dict[int, bytes] = {}

    def respond(self, stream: int, body: bytes) -> None:
        self.send_headers(stream, [(":status", "200"), ("content-type", DNS_MESSAGE)])
        self.unsent[stream] = body

    def send_bodies(self) -> None:
        for stream, body in self.unsent.items():
            while body and (size := min(self.local_flow_control_window(stream),
                                        self.max_outbound_frame_size)):
                self.send_data(stream, body[:size], end_stream=len(body) <= size)
                body = self.unsent[stream] = body[size:]


Behaviour = Callable[[ServerConnection, int, dns.message.Message], None]


class Http2Server(socketserver.ThreadingTCPServer):
    """`behaviour` gets each query. `plain_text` has what came to its port without TLS."""

    daemon_threads = True

    def __init__(self, certificate: Certificate, behaviour: Behaviour):
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.port, self.behaviour = self.server_address[1], behaviour
        self.queries: list[dns.message.Message] = []
        self._plain_text: list[bytes] = []
        self._udp = socket.socket(type=socket.SOCK_DGRAM)
        self._udp.bind(self.server_address)
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._tls.load_cert_chain(certificate.file, certificate.key_file)
        self._tls.set_alpn_protocols(["h2"])
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def plain_text(self) -> list[bytes]:
        with contextlib.suppress(BlockingIOError):
            self._plain_text.append(self._udp.recv(2000, socket.MSG_DONTWAIT))
        return self._plain_text

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        self._udp.close()

    def finish_request(self, request, client_address) -> None:
        with contextlib.suppress(OSError, h2.exceptions.ProtocolError):
            if (start := request.recv(1, socket.MSG_PEEK)) not in (TLS_HANDSHAKE, b""):
                self._plain_text.append(start)
            with self._tls.wrap_socket(request, server_side=True) as connection:
                self._serve(connection)

    def _serve(self, connection: ssl.SSLSocket) -> None:
        http = ServerConnection()
        http.initiate_connection()
        while data := connection.recv(65536):
            for event in http.receive_data(data):
                if isinstance(event, h2.events.DataReceived) and event.data:
                    self.queries.append(query := dns.message.from_wire(event.data))
                    self.behaviour(http, event.stream_id, query)
                elif isinstance(event, h2.events.StreamReset):
                    http.unsent.pop(event.stream_id, None)
            http.send_bodies()
            connection.sendall(http.data_to_send())
