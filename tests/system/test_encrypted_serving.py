"""DNS over TLS and over HTTPS, as kdig, dig and curl see them."""

import base64
import contextlib
import re
import ssl
import subprocess
import threading

import dns.edns
import dns.message
import pytest

from tests.lab import Reply, wait_until
from tests.lab.client import make_query
from tests.lab.encrypted import DNS_MESSAGE, HOST, Certificate, EncryptedDaemon, framed
from tests.lab.front import held
from tests.lab.zones import site_zones

ZONES = site_zones()
WWW = "www.nsec.example"


@pytest.fixture
def server(start, tmp_path):
    encrypted = EncryptedDaemon(start, tmp_path)
    encrypted.http_version = "--http2"
    return encrypted


def curl(server, path, *options, body=None):
    """The status, the headers and the body."""
    output = subprocess.run(
        ["curl", "--silent", "--include", "--noproxy", "*", "--cacert", server.authority.file,
         server.http_version, *options, *(["--data-binary", "@-"] if body is not None else []),
         f"https://127.0.0.1:{server.https_port}{path}"],
        input=body, capture_output=True, timeout=60).stdout
    head, _, content = output.partition(b"\r\n\r\n")
    status, *lines = head.decode().splitlines()
    return int(status.split()[1]), dict(line.split(": ", 1) for line in lines), content


def get_path(name):
    return "/dns-query?dns=" + base64.urlsafe_b64encode(
        make_query(name).to_wire()).decode().rstrip("=")


@pytest.mark.parametrize("tool", ["kdig", "dig"])
def test_the_usual_tools_get_a_secure_answer(server, tool):
    for option, port in (("+tls", server.tls_port), ("+https", server.https_port),
                         ("+https-get", server.https_port)):
        output = server.daemon.run_client(
            tool, "-p", str(port), option, f"+tls-ca={server.authority.file}",
            f"+tls-hostname={HOST}", "+timeout=20", "+adflag", WWW)
        assert "192.0.2.1" in output and re.search(r"[Ff]lags:[a-z ]* ad", output), output


@pytest.mark.parametrize("version", ["--http2", "--http1.1"])
def test_get_and_post_are_cacheable_for_the_least_ttl(server, version):
    server.http_version = version
    post = ("-H", f"content-type: {DNS_MESSAGE}")
    for (status, headers, body), rdtype, section in (
            (curl(server, get_path(WWW)), "A", "answer"),
            (curl(server, "/dns-query", *post, body=make_query(WWW).to_wire()), "A", "answer"),
            (curl(server, get_path("missing.nsec.example")), "SOA", "authority")):
        assert (status, headers["content-type"]) == (200, DNS_MESSAGE)
        ttl = Reply(dns.message.from_wire(body)).ttl(rdtype, section)
        assert ttl > 0 and headers["cache-control"] == f"max-age={ttl}"


@pytest.mark.parametrize("version", ["--http2", "--http1.1"])
def test_a_request_that_is_no_query_is_told_why(server, version):
    server.http_version = version
    post = ("-H", f"content-type: {DNS_MESSAGE}")
    assert curl(server, "/dns-query")[0] == 400
    assert curl(server, "/dns-query", *post, body=b"short")[0] == 400
    assert curl(server, "/")[::2] == (404, b"DNS is at /dns-query.\n")
    status, headers, _ = curl(server, "/dns-query", "-X", "DELETE")
    assert (status, headers["allow"]) == (405, "GET, HEAD, POST")
    assert curl(server, "/dns-query", *post, body=bytes(300_000))[0] == 413
    assert curl(server, "/dns-query", body=make_query(WWW).to_wire())[0] == 415
    assert curl(server, get_path(WWW), "--head")[::2] == (200, b"")


def test_replies_are_padded_only_when_asked_and_encrypted(server):
    query = make_query(WWW)
    query.use_edns(0, options=[dns.edns.GenericOption(dns.edns.PADDING, bytes(20))])
    padded = query.to_wire()

    def reply_size(transport, wire):
        connection = server.client(transport).socket
        connection.sendall(len(wire).to_bytes(2, "big") + wire)
        return int.from_bytes(connection.recv(2), "big")

    for _ in ("resolved", "from the cache"):
        assert reply_size("tls", padded) == 468
        assert reply_size("tls", make_query(WWW).to_wire()) < 100
        assert reply_size("tcp", padded) < 100
    assert len(curl(server, "/dns-query", "-H", f"content-type: {DNS_MESSAGE}",
                    body=padded)[2]) == 468


@pytest.mark.parametrize("transport", ["tls", "https"])
def test_a_slow_answer_does_not_hold_up_the_next(server, lab, transport):
    client, release = server.client(transport), threading.Event()
    lab.front("plain.example.").behaviour = held(release)
    if transport == "tls":
        client.socket.sendall(framed("www.plain.example"))
    else:
        client.open_stream(make_query("www.plain.example").to_wire())
    assert str(client.ask("localhost").message.question[0].name) == "localhost."
    release.set()
    assert client.receive().addresses == ["192.0.2.1"]


def test_one_https_connection_carries_any_number_of_queries(server):
    client = server.client("https")
    for _ in range(10):
        for _ in range(100):
            client.open_stream(make_query(WWW).to_wire())
        assert all(client.receive().secure for _ in range(100))


@pytest.mark.parametrize("mode", ["dot", "doh"])
def test_dnsperf_loses_nothing(server, tmp_path, mode):
    server.daemon.ask(WWW)
    (tmp_path / "queries").write_text(f"{WWW} A\n")
    port = server.tls_port if mode == "dot" else server.https_port
    output = subprocess.run(
        ["dnsperf", "-m", mode, "-s", "127.0.0.1", "-p", str(port), "-d", tmp_path / "queries",
         "-n", "500", "-q", "50", "-t", "20", "-O", f"doh-uri=https://127.0.0.1:{port}/dns-query"],
        capture_output=True, text=True, timeout=60).stdout
    assert "NOERROR 500 " in output, output


def test_a_reload_takes_a_new_certificate_and_keeps_connections(server, tmp_path):
    clients = [server.client("tls"), server.client("https")]
    server.authority = Certificate(tmp_path)
    renewed = Certificate(tmp_path, server.authority, HOST)

    renewed.file.replace(server.certificate.file)
    server.daemon.hang_up()
    wait_until(lambda: "does not belong" in server.daemon.log)
    with pytest.raises(ssl.SSLCertVerificationError):
        server.client("tls")

    def connects():
        with contextlib.suppress(ssl.SSLCertVerificationError):
            return server.client("tls")

    renewed.key_file.replace(server.certificate.key_file)
    server.daemon.hang_up()
    clients += [wait_until(connects), server.client("https")]
    assert all(client.ask(WWW).secure for client in clients)


def test_check_names_a_bad_certificate(server):
    server.certificate.file.write_text("not a certificate\n")
    result = server.daemon.run("check")
    assert result.returncode == 2
    assert re.search(rf"anamed.toml:\d+: .*{server.certificate.file} holds no certificate",
                     result.stdout + result.stderr)


def test_the_key_may_be_given_under_either_name_but_not_both(server):
    server.daemon.configure({"tls.private-key": server.certificate.key_file})
    assert "another name for tls.private-key" in server.daemon.run("check").stderr
    server.daemon.configure({"tls.key": None})
    assert server.daemon.run("check").returncode == 0
