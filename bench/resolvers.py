"""How each resolver is set up: validating, on one thread, with room in its cache."""

import functools
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.machine import HOST, compiled, version
from tests.lab import Daemon, Lab, Unbound
from tests.lab.daemon import Resolver
from tests.lab.process import program

CACHE_MIB = 256
ENCRYPTED_PORTS = {"dot": 853, "doh": 443}


@dataclass(frozen=True)
class Setup:
    prefix: Sequence[str]
    system: Path = HOST  # The Debian system that the peers come from.
    prefetches: bool = False  # Also where that costs CPU time for every query.
    encrypted: bool = False
    blocked: Path | None = None  # A list with one name a line.
    settings: dict[str, Any] = field(default_factory=dict)  # For anamed.
    program: Path | None = None  # Another build of anamed.

    @property
    def peer_prefix(self) -> list[str]:
        """The peer sees its system's programs and libraries, and the host's other files."""
        script = ('mount --bind "$0/etc/ld.so.cache" /etc/ld.so.cache && '
                  'mount --bind "$0/usr" /usr && exec "$@"')
        enter = ["unshare", "--mount", "sh", "-c", script, str(self.system)]
        return [*self.prefix, *(enter if self.system != HOST else [])]


@functools.cache
def certificate(folder: Path) -> tuple[Path, Path]:
    chain, key = folder / "chain.pem", folder / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=localhost", "-keyout", key,
                    "-out", chain], check=True, capture_output=True)
    return chain, key


@functools.cache
def converted(names: Path, kind: str, head: str, line: str) -> Path:
    """The list in a peer's format."""
    path = names.with_suffix(f".{kind}")
    path.write_text(head + "".join(map(line.format, names.read_text().split())))
    return path


def policy_zone(names: Path) -> Path:
    """Exact names only, which spares the peers half of the records."""
    return converted(names, "rpz", "$ORIGIN rpz.\n$TTL 60\n@ SOA . . 1 60 60 60 60\n@ NS .\n",
                     "{} CNAME .\n")


def root_ds(lab: Lab) -> list[str]:
    return lab.ds["."][0].split()[-4:]


class Configured(Resolver):
    """A program whose command and files are given after its folder and port are known."""

    arguments: list[str | Path]

    def write(self, name: str, lines: Sequence[str]) -> Path:
        path = self.folder / name
        path.write_text("\n".join([*lines, ""]))
        return path

    def command(self) -> list[str | Path]:
        return self.arguments


class OtherBuild(Daemon):
    def __init__(self, lab: Lab, settings: dict[str, Any], path: Path, prefix: Sequence[str]):
        super().__init__(lab, settings, prefix=prefix)
        self.path = path

    def command(self) -> list[str | Path]:
        return [self.path, *super().command()[1:]]


def anamed(lab: Lab, setup: Setup) -> Resolver:
    settings: dict[str, Any] = {"cache.size": f"{CACHE_MIB}MiB", "resolver.authority-port": 53,
                                "resolver.ipv6": False}
    if setup.blocked:
        settings["blocklist"] = [{"name": "list", "source": setup.blocked}]
    if setup.encrypted:
        chain, key = certificate(lab.folder)
        settings |= {"tls.certificate": chain, "tls.key": key,
                     "tls.listen": [f"127.0.0.1:{ENCRYPTED_PORTS['dot']}"],
                     "tls.https-listen": [f"127.0.0.1:{ENCRYPTED_PORTS['doh']}"]}
    if setup.program:
        return OtherBuild(lab, settings | setup.settings, setup.program, setup.prefix)
    return Daemon(lab, settings | setup.settings, prefix=setup.prefix)


def unpaused(lab: Lab, setup: Setup) -> Resolver:
    """anamed without the pause that lets queries gather."""
    return anamed(lab, replace(setup, settings=setup.settings | {"server.batch-delay": False}))


def unbound(lab: Lab, setup: Setup) -> Resolver:
    lines = [f"num-threads: 1 rrset-cache-size: {CACHE_MIB}m msg-cache-size: {CACHE_MIB // 2}m",
             "key-cache-size: 64m neg-cache-size: 16m infra-cache-numhosts: 50000",
             "aggressive-nsec: yes prefetch: yes prefetch-key: yes verbosity: 0"]
    if setup.encrypted:
        chain, key = certificate(lab.folder)
        lines += [f'tls-service-pem: "{chain}" tls-service-key: "{key}" incoming-num-tcp: 100',
                  *(f"interface: 127.0.0.1@{port}" for port in ENCRYPTED_PORTS.values())]
    if setup.blocked:
        zones = converted(setup.blocked, "unbound", "", 'local-zone: "{}" always_nxdomain\n')
        lines.append(f'include: "{zones}"')
    return Unbound(lab, lines, prefix=setup.peer_prefix)


def knot(lab: Lab, setup: Setup) -> Resolver:
    server = Configured(lab, prefix=setup.peer_prefix)
    lines = [f"net.listen('127.0.0.1', {server.port})", "net.ipv6 = false",
             f"cache.size = {CACHE_MIB} * MB", "option('ALLOW_LOCAL', true)",
             "trust_anchors.remove('.')", f"trust_anchors.add('. DS {' '.join(root_ds(lab))}')",
             "modules.unload('ta_signal_query')", "modules.load('hints > iterate')",
             f"hints.root_file('{lab.hints}')"]
    if setup.prefetches:
        lines.append("modules.load('predict')")
    if setup.encrypted:
        lines += ["net.tls('{}', '{}')".format(*certificate(lab.folder)),
                  f"net.listen('127.0.0.1', {ENCRYPTED_PORTS['dot']}, {{kind = 'tls'}})",
                  f"net.listen('127.0.0.1', {ENCRYPTED_PORTS['doh']}, {{kind = 'doh2'}})"]
    if setup.blocked:
        lines.append(f"policy.add(policy.rpz(policy.DENY, '{policy_zone(setup.blocked)}', false))")
    server.arguments = [program("kresd"), "-n", "-c", server.write("kresd.conf", lines),
                        server.folder]
    return server


def powerdns(lab: Lab, setup: Setup) -> Resolver:
    server = Configured(lab, prefix=setup.peer_prefix)
    lua = ["clearTA()", f"addTA('.', '{' '.join(root_ds(lab))}')"]
    if setup.blocked:
        lua.append(f"rpzFile('{policy_zone(setup.blocked)}')")
    server.write("recursor.conf", [
        f"local-address={server.endpoint}", f"socket-dir={server.folder}", f"hint-file={lab.hints}",
        f"lua-config-file={server.write('recursor.lua', lua)}", "dnssec=validate", "dont-query=",
        "threads=1", "pdns-distributes-queries=no", "max-cache-entries=2000000",
        "max-packetcache-entries=1000000", "max-concurrent-requests-per-tcp-connection=100",
        "refresh-on-ttl-perc=10", "security-poll-suffix=", "disable-syslog=yes", "quiet=yes"])
    server.arguments = [program("pdns_recursor"), f"--config-dir={server.folder}"]
    if not version("pdns-recursor", setup.system).startswith("4."):
        server.arguments.append("--enable-old-settings")
    return server


def bind(lab: Lab, setup: Setup) -> Resolver:
    server = Configured(lab, prefix=setup.peer_prefix)
    options = [f'directory "{server.folder}"; pid-file none; session-keyfile none;',
               f"listen-on port {server.port} {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};",
               f"dnssec-validation yes; max-cache-size {CACHE_MIB * 2}m; minimal-responses yes;"]
    lines = ["controls { };", f'zone "." {{ type hint; file "{lab.hints}"; }};',
             "logging { category default { null; }; };",
             'trust-anchors {{ . static-ds {} {} {} "{}"; }};'.format(*root_ds(lab))]
    if setup.encrypted:
        lines.append('tls own {{ cert-file "{}"; key-file "{}"; }};'.format(
            *certificate(lab.folder)))
        options += [f"listen-on port {ENCRYPTED_PORTS[transport]} tls own {http} {{ 127.0.0.1; }};"
                    for transport, http in (("dot", ""), ("doh", "http default"))]
    if setup.blocked:
        lines.append(f'zone "rpz" {{ type primary; file "{policy_zone(setup.blocked)}"; }};')
        options.append('response-policy { zone "rpz"; } qname-wait-recurse no break-dnssec yes;')
    config = server.write("named.conf", ["options {", *options, "};", *lines])
    server.arguments = [program("named"), "-f", "-4", "-n", "1", "-c", config]
    return server


def floor(lab: Lab, setup: Setup) -> Resolver:
    server = Configured(lab, prefix=setup.prefix)
    server.arguments = [compiled("echo"), str(server.port)]
    return server


RESOLVERS: dict[str, Callable[[Lab, Setup], Resolver]] = {
    each.__name__: each for each in (anamed, unpaused, unbound, knot, powerdns, bind, floor)}
PEERS = ("unbound", "knot", "powerdns", "bind")
TITLES = {"anamed": "anamed", "unpaused": "without pause", "unbound": "Unbound",
          "knot": "Knot Resolver", "powerdns": "PowerDNS", "bind": "BIND", "floor": "bare echo"}
