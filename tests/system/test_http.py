"""DNS over HTTP/1.1, plain HTTP behind a real nginx, and forwarding to that nginx over HTTPS."""

import base64
import contextlib
import http.client
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import dns.flags
import dns.message
import h2.events
import pytest
from h2.errors import ErrorCodes

from tests.lab import Reply, Zone, wait_until
from tests.lab.client import TIMEOUT, make_query
from tests.lab.encrypted import DNS_MESSAGE, HOST, Certificate, EncryptedDaemon, connect
from tests.lab.front import held, relay
from tests.lab.http2_server import Http2Server
from tests.lab.nginx import PROXY, Nginx
from tests.lab.process import Port

ZONES = [Zone("nsec.example.", "www 300 A 192.0.2.1\n* A 192.0.2.3\ndns A 127.0.0.1",
              fronts=(relay,))]
WWW = "www.nsec.example"
ADULT, CHILD, STRANGER = "127.0.0.10", "127.0.0.11", "127.0.0.200"
NAMES_CLIENT = "proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;"


@pytest.fixture
def server(start, tmp_path):
    (tmp_path / "list").write_text("games.nsec.example\n")
    with contextlib.closing(Port()) as port:
        encrypted = EncryptedDaemon(start, tmp_path, {
            "server.http-listen": [f"127.0.0.1:{port.number}"], "server.trusted-proxies": [PROXY],
            "server.allow": ["127.0.0.0/25"], "log.queries": True,
            "blocklist": [{"name": "games", "source": tmp_path / "list"}],
            "client-group": [{"clients": [ADULT], "lists": []}]})
    encrypted.http_port = port.number
    return encrypted


@pytest.fixture
def nginx(server, tmp_path):
    with contextlib.ExitStack() as stack:
        def start_nginx(directives=NAMES_CLIENT, certificate=server.certificate, **options):
            location = f"location /dns-query {{ proxy_pass http://127.0.0.1:{server.http_port}; }}"
            return stack.enter_context(
                Nginx(tmp_path, certificate, f"{directives} {location}", **options))
        yield start_nginx


def post(server, url, name, *options):
    """The status and the body that curl gets."""
    output = subprocess.run(
        ["curl", "--silent", "--noproxy", "*", "--cacert", server.authority.file, "--data-binary",
         "@-", "-H", f"content-type: {DNS_MESSAGE}", "--write-out", "%{http_code}", *options,
         f"{url}/dns-query"], input=make_query(name).to_wire(), capture_output=True,
        timeout=60).stdout
    return int(output[-3:]), output[:-3]


def reply_in(response):
    assert response[0] == 200, response
    return Reply(dns.message.from_wire(response[1]))


def get_request(name):
    query = base64.urlsafe_b64encode(make_query(name).to_wire()).rstrip(b"=")
    return b"GET /dns-query?dns=%s HTTP/1.1\r\nHost: %s\r\n\r\n" % (query, HOST.encode())


def responses(connection, count):
    """As Python's own client reads them."""
    with connection.makefile("rb") as file:
        for _ in range(count):
            status = int(file.readline().split()[1])
            yield status, file.read(int(http.client.parse_headers(file)["content-length"]))


@pytest.mark.parametrize("options", [
    ["--http1.1"], ["--http1.0", "--no-alpn"], ["--http1.1", "-H", "Transfer-Encoding: chunked"],
    ["--http1.1", "-H", "Expect: 100-continue", "--expect100-timeout", "100"]])
def test_curl_gets_a_secure_answer_over_http_1(server, options):
    assert reply_in(post(server, f"https://127.0.0.1:{server.https_port}", WWW, *options)).secure


def test_pipelined_requests_are_answered_in_their_order(server, lab):
    release, names = threading.Event(), [WWW, "localhost"] * 100
    lab.front("nsec.example.").behaviour = held(release)
    with connect(server.https_port, server.authority, "http/1.1") as connection:
        connection.sendall(b"".join(map(get_request, names)))
        release.set()
        assert [reply_in(each).message.question[0].name.to_text(True)
                for each in responses(connection, len(names))] == names


def test_a_chunked_request_may_end_a_byte_at_a_time(server):
    query, end = make_query("localhost").to_wire(), b"0\r\n\r\n"
    head = (f"POST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Type: {DNS_MESSAGE}\r\n"
            "Transfer-Encoding: chunked\r\n\r\n").encode()
    with connect(server.https_port, server.authority, "http/1.1") as connection:
        for start, status in ((head, 400), (head + b"%x\r\n%s\r\n" % (len(query), query), 200)):
            connection.sendall(start)
            for byte in end:
                connection.sendall(bytes([byte]))
                server.daemon.ask("localhost")  # So that it reads each byte alone.
            assert [each for each, _ in responses(connection, 1)] == [status]


def test_a_trickled_request_holds_no_connection_open(start, tmp_path):
    server = EncryptedDaemon(start, tmp_path, faketime=True)
    with connect(server.https_port, server.authority, "http/1.1") as connection:
        for piece in (b"GET /dns-query HTTP/1.1\r\n", b"Host: a\r\n"):
            connection.sendall(piece)
            server.daemon.ask("localhost")
            server.daemon.advance(16)
        server.daemon.ask("localhost")
        assert connection.recv(1) == b""


def test_a_refusal_arrives_while_the_client_still_sends(server):
    with connect(server.https_port, server.authority, "http/1.1") as connection:
        connection.sendall(b"POST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Length: 300000\r\n\r\n"
                           + bytes(300_000) + get_request(WWW))
        assert [status for status, _ in responses(connection, 1)] == [413]
        assert connection.recv(1) == b""


def test_an_idle_http_2_connection_ends_with_goaway(start, tmp_path):
    server = EncryptedDaemon(start, tmp_path, faketime=True)
    client = server.client("https")
    assert client.ask("localhost").addresses == ["127.0.0.1"]
    client.socket.sendall(client.http.data_to_send())
    server.daemon.advance(31)
    server.daemon.ask("localhost")
    goaway = client.wait_for(h2.events.ConnectionTerminated)
    assert (goaway.error_code, goaway.last_stream_id) == (0, 1)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_access_groups_and_the_log_see_the_client_behind_nginx(server, nginx, version):
    proxy = nginx(f"{NAMES_CLIENT} proxy_http_version {version};")
    adult, child, stranger = (
        reply_in(post(server, f"https://{proxy.endpoint}", "games.nsec.example", "--interface",
                      source, "-H", f"X-Forwarded-For: {ADULT}"))
        for source in (ADULT, CHILD, STRANGER))
    assert adult.secure and child.ede == {15} and stranger.rcode == "REFUSED"
    logged = [line for line in server.daemon.log.splitlines() if "games.nsec" in line]
    assert [client in line for client, line in zip((ADULT, CHILD, STRANGER), logged)] == [True] * 3
    assert "192.0.2.1" in server.daemon.run_client(
        "kdig", "-p", str(proxy.port), "+https-get", f"+timeout={TIMEOUT}", WWW)


def test_only_a_trusted_proxy_is_believed_and_it_must_name_the_client(server, nginx):
    plain, claim = f"http://127.0.0.1:{server.http_port}", ("-H", f"X-Forwarded-For: {ADULT}")
    status, text = post(server, plain, WWW, *claim)
    assert status == 403 and b"server.trusted-proxies" in text
    status, text = post(server, f"https://{nginx('').endpoint}", WWW)
    assert status == 400 and b"X-Forwarded-For" in text
    assert WWW not in server.daemon.log
    assert reply_in(post(server, plain, WWW, *claim, "--interface", PROXY,
                         "--http2-prior-knowledge")).secure
    for source, ede in ((CHILD, {15}), (PROXY, set())):
        assert reply_in(post(server, f"https://127.0.0.1:{server.https_port}", "games.nsec.example",
                             *claim, "--interface", source)).ede == ede
    # A browser's preflight fails, so a page from another origin cannot set X-Forwarded-For.
    _, text = post(server, plain, WWW, "--include", "-X", "OPTIONS", "--interface", PROXY,
                   "-H", "Origin: https://page.example")
    assert text.startswith(b"HTTP/1.1 400") and b"access-control" not in text.lower()
    server.daemon.configure({"server.trusted-proxies": None})
    assert "name yours, as in trusted-proxies" in server.daemon.run("check").stderr


@pytest.fixture
def forwarding(start, server):
    return lambda *urls, settings={}: start({
        "forward": [{"zone": ".", "servers": urls}], "tls.ca-file": server.authority.file,
        **settings})


def ask_many(daemon, count, at_once):
    with ThreadPoolExecutor(at_once) as pool:
        replies = pool.map(lambda n: daemon.ask(f"{n}.nsec.example", flags="RD CD"), range(count))
    return [reply.addresses for reply in replies] == [["192.0.2.3"]] * count


def test_forwarded_queries_are_validated_padded_and_share_a_connection(server, nginx, forwarding):
    proxy = nginx()
    daemon = forwarding(f"https://{HOST}:{proxy.port}/dns-query{{?dns}}",
                        settings={"resolver.bootstrap": [server.daemon.endpoint]})
    assert wait_until(lambda: daemon.ask(WWW).secure) and ask_many(daemon, 40, 10)
    assert {(*request[1:4], int(request[5]) % 128, request[6]) for request in proxy.requests} == {
        ("POST", "/dns-query", "HTTP/2.0", 0, f"{HOST}:{proxy.port}")}
    assert len({request[0] for request in proxy.requests[-40:]}) == 1
    sent = daemon.ctl("stats")["upstream"]
    assert sent["queries_https"] > 40 and sent["queries_udp"] + sent["queries_tcp"] == 0
    assert "HTTPS" in daemon.run("explain", "new.nsec.example").stdout


def test_goaway_and_a_restart_cost_no_answer(nginx, forwarding):
    proxy = nginx(f"{NAMES_CLIENT} keepalive_requests 10;")
    daemon = forwarding(f"https://{proxy.endpoint}")
    assert ask_many(daemon, 60, 8)
    assert len({request[0] for request in proxy.requests}) >= 6
    proxy.stop()
    proxy.start()
    assert daemon.ask(WWW).secure


def test_the_age_of_a_response_comes_off_its_ttl(nginx, forwarding):
    proxy = nginx(f"{NAMES_CLIENT} add_header Age 200;")
    reply = forwarding(f"https://{proxy.endpoint}#{HOST}").ask(WWW)
    assert reply.secure and 70 < reply.ttl("A") <= 100


@pytest.mark.parametrize("fault, cause", [
    ("name", "another name"), ("HTTP/1.1", "application protocol"), ("/moved", "HTTP status 301"),
    ("/page", "other than a DNS message")])
def test_a_forwarder_that_fails_is_named_and_nothing_falls_back(lab, server, nginx, forwarding,
                                                                tmp_path, fault, cause):
    options = {"name": {"certificate": Certificate(tmp_path, server.authority, "other.example")},
               "HTTP/1.1": {"protocol": ""}}.get(fault, {})
    proxy = nginx(f"{NAMES_CLIENT} location /moved {{ return 301 /dns-query; }}"
                  "location /page { return 200 'Sign in to use this network.'; }", **options)
    daemon = forwarding(f"https://{proxy.endpoint}{fault if fault[0] == '/' else ''}#{HOST}")
    reply = daemon.ask(WWW)
    assert reply.rcode == "SERVFAIL" and cause in reply.ede_text
    assert WWW not in server.daemon.log and not lab.front("nsec.example.").queries
    assert all(request[2] == fault for request in proxy.requests)


def truncate(http, stream, query):
    reply = dns.message.make_response(query)
    reply.flags |= dns.flags.TC
    http.respond(stream, reply.to_wire())


def answer_another_question(http, stream, query):
    reply = dns.message.make_response(make_query("other.example"))
    reply.id = query.id
    http.respond(stream, reply.to_wire())


@pytest.mark.parametrize("behaviour, cause", [
    (lambda http, stream, _: None, ""),
    (lambda http, stream, _: http.reset_stream(stream, ErrorCodes.INTERNAL_ERROR), "was reset"),
    (lambda http, stream, _: http.reset_stream(stream, ErrorCodes.REFUSED_STREAM), "was reset"),
    (lambda http, stream, _: http.close_connection(last_stream_id=0), "was reset"),
    (lambda http, stream, _: http.respond(stream, bytes(1 << 20)), "over 65535 bytes"),
    (answer_another_question, "not for our query"), (truncate, "truncated")],
    ids=["silence", "reset", "refusal", "goaway", "size", "question", "truncation"])
def test_a_forwarder_that_misbehaves_gets_few_queries_and_no_plain_text(lab, server, forwarding,
                                                                        behaviour, cause):
    with contextlib.closing(Http2Server(server.certificate, behaviour)) as forwarder:
        reply = forwarding(f"https://127.0.0.1:{forwarder.port}").ask(WWW, flags="RD CD")
        assert reply.rcode == "SERVFAIL" and reply.ede and cause in reply.ede_text
        names = [each.question[0].name.to_text(True).lower() for each in forwarder.queries]
        assert 0 < names.count(WWW) <= 9  # Three tries, each of which may be resent twice.
        assert not forwarder.plain_text and not lab.front("nsec.example.").queries
