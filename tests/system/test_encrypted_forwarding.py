"""Forwarding over TLS to a real Unbound."""

import contextlib
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.lab import Unbound, Zone, wait_until
from tests.lab.encrypted import HOST, Certificate
from tests.lab.front import relay
from tests.lab.process import Port
from tests.lab.zone import DAY

ZONES = [Zone("nsec.example.", "www A 192.0.2.1\n* A 192.0.2.3\ndns A 127.0.0.1", fronts=(relay,))]
WWW = "www.nsec.example"


@pytest.fixture
def authority(tmp_path):
    return Certificate(tmp_path)


@pytest.fixture
def upstream(lab, authority, tmp_path):
    """Starts an Unbound that logs its queries, and serves TLS at its `tls_port`."""
    with contextlib.ExitStack() as stack:
        def start_unbound(host=HOST, issuer=authority, **options):
            certificate = Certificate(tmp_path, issuer, host, **options)
            port = stack.enter_context(contextlib.closing(Port())).number
            unbound = stack.enter_context(Unbound(lab, [
                f"interface: 127.0.0.1@{port} tls-port: {port} log-queries: yes",
                f'tls-service-pem: "{certificate.file}" tls-service-key: "{certificate.key_file}"',
                *(f'forward-zone: name: "{zone}" forward-addr: {lab.addresses(zone)[0]}@{lab.port}'
                  for zone in lab.zones)]))
            unbound.tls_port, unbound.url = port, f"tls://127.0.0.1:{port}#{HOST}"
            return unbound
        yield start_unbound


@pytest.fixture
def forwarding(start, authority):
    return lambda *servers, settings={}: start({
        "forward": [{"zone": ".", "servers": servers}], "tls.ca-file": authority.file, **settings})


def connections_to(port):
    """The client ends, open or lately closed."""
    return subprocess.run(["ss", "-Htan", f"dport = :{port}"], capture_output=True, text=True,
                          check=True).stdout.splitlines()


def test_answers_are_validated_and_share_a_connection(upstream, forwarding):
    unbound = upstream()
    daemon = forwarding(unbound.url)
    assert daemon.ask(WWW).secure
    before = len(connections_to(unbound.tls_port))
    with ThreadPoolExecutor(10) as pool:
        replies = pool.map(lambda n: daemon.ask(f"{n}.nsec.example", flags="RD CD"), range(40))
    assert all(reply.addresses == ["192.0.2.3"] for reply in replies)
    assert 1 <= len(connections_to(unbound.tls_port)) <= before + 1


@pytest.mark.parametrize("fault, cause", [("name", "another name"), ("authority", "not trusted"),
                                          ("system roots", "not trusted")])
def test_an_unproven_server_is_asked_nothing(lab, upstream, forwarding, tmp_path, fault, cause):
    unbound = upstream("impostor.example" if fault == "name" else HOST)
    settings = {"name": {}, "authority": {"tls.ca-file": Certificate(tmp_path).file},
                "system roots": {"tls.ca-file": None}}[fault]
    reply = forwarding(unbound.url, settings=settings).ask(WWW)
    assert reply.rcode == "SERVFAIL" and cause in reply.ede_text
    assert WWW not in unbound.log and not lab.front("nsec.example.").queries


@pytest.fixture
def weeks_behind(start_with_wrong_clock, authority):
    return lambda unbound, settings={}: start_with_wrong_clock(-21 * DAY, {
        "forward": [{"zone": ".", "servers": [unbound.url]}], "tls.ca-file": authority.file,
        **settings})


def test_a_clock_that_is_behind_the_certificate_recovers(upstream, weeks_behind):
    unbound = upstream()
    daemon = weeks_behind(unbound)
    reply = daemon.ask(WWW)
    assert reply.addresses == ["192.0.2.1"] and "clock is behind" in reply.ede_text
    assert "certificate starts in the future" in daemon.log
    unbound.restart()  # First, as the root's keys are fetched as soon as the time has passed.
    daemon.advance(21 * DAY)
    reply = daemon.ask("later.nsec.example")
    assert reply.secure and not reply.ede
    assert daemon.log.count("certificate starts in the future") == 1


@pytest.mark.parametrize("fault, cause", [
    ("no recovery", "not yet valid"), ("name", "another name"), ("authority", "not trusted"),
    ("expired", "has expired"), ("authority expired first", "has expired")])
def test_a_slow_clock_excuses_nothing_else(upstream, weeks_behind, tmp_path, fault, cause):
    former = Certificate(tmp_path, days=(-90, -10))
    unbound = upstream(**{"name": {"host": "impostor.example"},
                          "authority": {"issuer": Certificate(tmp_path)},
                          "expired": {"issuer": former, "days": (-90, -30)},
                          "authority expired first": {"issuer": former}}.get(fault, {}))
    daemon = weeks_behind(unbound, {"dnssec.clock-recovery": fault != "no recovery",
                                    **({"tls.ca-file": former.file} if "expired" in fault else {})})
    reply = daemon.ask(WWW)
    assert reply.rcode == "SERVFAIL" and cause in reply.ede_text
    assert WWW not in unbound.log and "starts in the future" not in daemon.log


def test_a_plain_port_gets_no_plain_query(upstream, forwarding):
    unbound = upstream()
    assert forwarding(f"tls://{unbound.endpoint}#{HOST}").ask(WWW).rcode == "SERVFAIL"
    assert WWW not in unbound.log


def test_whichever_server_works_is_used(upstream, forwarding):
    impostor, first, second = upstream("impostor.example"), upstream(), upstream()
    daemon = forwarding(impostor.url, first.url, second.url)
    assert daemon.ask(WWW).secure
    first.kill()
    assert daemon.ask("one.nsec.example", flags="RD CD").addresses == ["192.0.2.3"]
    first.start()
    second.kill()
    assert daemon.ask(WWW, "AAAA", flags="RD CD").rcode == "NOERROR"
    assert WWW not in impostor.log


def test_a_restart_of_the_only_server_costs_no_answer(upstream, forwarding):
    unbound = upstream()
    daemon = forwarding(unbound.url)
    assert daemon.ask(WWW).secure
    unbound.restart()
    assert daemon.ask("later.nsec.example").secure


def test_a_host_name_is_looked_up_at_the_bootstrap_server(upstream, forwarding):
    unbound, bootstrap = upstream(), upstream()
    for rdtype in ("A", "AAAA"):  # The daemon waits for these, but not for long.
        bootstrap.ask(HOST, rdtype, source="127.0.0.2")
    daemon = forwarding(f"tls://{HOST}:{unbound.tls_port}",
                        settings={"resolver.bootstrap": [bootstrap.endpoint]})
    assert daemon.ask(WWW).secure
    assert f"127.0.0.1 {HOST}. A IN" in bootstrap.log and WWW not in bootstrap.log


def test_a_failed_bootstrap_is_named_and_tried_again(upstream, forwarding):
    unbound, bootstrap = upstream(), upstream()
    bootstrap.stop()
    daemon = forwarding(f"tls://{HOST}:{unbound.tls_port}",
                        settings={"resolver.bootstrap": [bootstrap.endpoint]})
    wait_until(lambda: f"cannot look up {HOST}" in daemon.log)
    reply = daemon.ask(WWW)
    assert reply.rcode == "SERVFAIL" and HOST in reply.ede_text
    bootstrap.start()
    wait_until(lambda: daemon.ask(WWW).secure)
