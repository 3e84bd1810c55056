"""Which application protocol (RFC 7301) anamed offers when it is the client of TLS."""

import socket

import pytest

from tests.lab.client import TIMEOUT, make_query
from tests.lab.encrypted import Certificate
from tests.lab.zones import site_zones

ZONES = site_zones()


def alpn_extension(protocol):
    """With that protocol alone."""
    size = len(protocol)
    return bytes([0, 16, 0, size + 3, 0, size + 1, size]) + protocol


@pytest.mark.parametrize("scheme, expected", [
    ("tls", [b"dot"]), ("https", [b"h2"]), ("rediss", [])])
def test_each_kind_of_server_is_offered_only_its_own_protocol(start, tmp_path, scheme, expected):
    authority = Certificate(tmp_path).file
    (tmp_path / "secret").write_text("5e" * 32)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(TIMEOUT)
        url = f"{scheme}://127.0.0.1:{server.getsockname()[1]}"
        daemon = start(
            {"shared-cache.url": url, "shared-cache.ca-file": authority,
             "shared-cache.secret-file": tmp_path / "secret"} if scheme == "rediss" else
            {"forward": [{"zone": ".", "servers": [url]}], "tls.ca-file": authority})
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            client.sendto(make_query("www.nsec.example").to_wire(), (daemon.address, daemon.port))
        with server.accept()[0] as connection, connection.makefile("rb") as records:
            connection.settimeout(TIMEOUT)
            hello = records.read(int.from_bytes(records.read(5)[3:], "big"))
    assert hello[0] == 1  # A ClientHello.
    assert [each for each in (b"dot", b"h2") if alpn_extension(each) in hello] == expected
