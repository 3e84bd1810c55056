"""Discovery of Designated Resolvers (RFC 9462) and RESINFO (RFC 9606), as dig reads them."""

import re
import socket

import pytest

from tests.lab.encrypted import HOST, Certificate, EncryptedDaemon
from tests.lab.zones import site_zones

ZONES = site_zones()
RESINFO = 261


@pytest.fixture
def server(start, tmp_path):
    return EncryptedDaemon(start, tmp_path)


def designations(daemon):
    return sorted(daemon.run_client("dig", "+short", "_dns.resolver.arpa", "SVCB").splitlines())


def information(daemon, name="resolver.arpa"):
    output = daemon.run_client("dig", "+norecurse", name, f"TYPE{RESINFO}")
    assert re.search(r"flags: qr aa .*ANSWER: 1,", output), output
    return re.findall(r'"([^"]*)"', output)


def test_a_client_finds_each_encrypted_listener_and_can_verify_it(server):
    tls, https = designations(server.daemon)
    assert tls == f'1 {HOST}. alpn="dot" port={server.tls_port} ipv4hint=127.0.0.1'
    assert https.replace("key7", "dohpath") == (
        f'2 {HOST}. alpn="h2,http/1.1" port={server.https_port} ipv4hint=127.0.0.1 '
        'dohpath="/dns-query{?dns}"')
    port, address = re.findall(r"port=(\d+) ipv4hint=(\S+)", tls)[0]
    assert "192.0.2.1" in server.daemon.run_client(
        "dig", "-p", port, "+tls", f"+tls-ca={server.authority.file}", f"+tls-hostname={address}",
        "+timeout=20", "www.nsec.example")
    for name, rdtype in (("_dns.resolver.arpa", "A"), ("other.resolver.arpa", "SVCB")):
        reply = server.daemon.ask(name, rdtype)
        assert (reply.rcode, reply.types(), reply.types("authority")) == ("NOERROR", [], ["SOA"])


def test_the_designation_follows_the_certificate_and_the_settings(server, tmp_path):
    def targets_after(settings):
        server.daemon.configure(settings)
        server.daemon.ctl("reload")
        return {line.split()[1] for line in designations(server.daemon)}

    def warnings():
        return [text for text in (server.daemon.warnings(), server.daemon.run("check").stderr)
                if "set tls.name" in text]

    assert not warnings()
    for name in ("resolver.arpa", "192.0.2.1", "*.nsec.example"):
        unfit = Certificate(tmp_path, server.authority, name)
        assert not targets_after({"tls.certificate": unfit.file, "tls.key": unfit.key_file})
        assert len(warnings()) == 2
    assert targets_after({"tls.name": "Box.nsec.example"}) == {"box.nsec.example."}
    assert not warnings()
    assert targets_after({"local.records": ["_dns.resolver.arpa. SVCB 1 own.example. alpn=dot"]}
                         ) == {"own.example."}
    assert not targets_after({"local.records": None, "server.discovery": False})
    assert not server.daemon.ask("resolver.arpa", RESINFO).types()
    server.daemon.configure({"tls.name": "resolver.arpa"})
    assert "a host name that the certificate covers" in server.daemon.run("check").stderr


def test_a_port_that_is_taken_is_not_designated(start, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as rival:
        server = EncryptedDaemon(start, tmp_path,
                                 {"tls.https-listen": [f"127.0.0.1:{rival.getsockname()[1]}"]})
        assert [line.split()[2] for line in designations(server.daemon)] == ['alpn="dot"']


def test_resinfo_tells_what_the_resolver_does(server, start):
    minimises, errors = information(server.daemon)
    assert minimises == "qnamemin" and information(server.daemon, HOST) == [minimises, errors]
    ranges = [part.split("-") for part in errors.removeprefix("exterr=").split(",")]
    codes = {code for ends in ranges for code in range(int(ends[0]), int(ends[-1]) + 1)}
    assert {3, 6, 7, 15, 16, 17, 18, 22} <= codes and 26 not in codes
    for settings in ({"resolver.qname-minimisation": False},
                     {"forward": [{"zone": ".", "servers": [server.daemon.endpoint]}]}):
        assert information(start(settings)) == [errors]
