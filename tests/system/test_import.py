"""`anamed import`: the result passes `check`, and answers as the old program did."""

import re
import sqlite3
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.lab import Zone, run_anamed
from tests.lab import old_setups as old
from tests.lab.encrypted import HOST, Certificate, openssl_has_quic

PUBLIC = "192.0.2.1"
ZONES = [Zone("site.example.", f"* A {PUBLIC}")]


class Imported:
    def __init__(self, program, path, folder):
        result = run_anamed("import", program, path)
        assert result.returncode == 0, result.stderr
        self.text = result.stdout
        self.toml = tomllib.loads(self.text)
        self.notes = self.text.partition("# NOT CARRIED OVER")[2]
        assert int(result.stderr.split()[0]) == len(re.findall("^#     ", self.notes, re.M))
        (folder / "imported.toml").write_text(self.text)
        check = run_anamed("check", "-c", folder / "imported.toml")
        assert check.returncode == 0, check.stderr

    def policy(self):
        """What can be laid over the lab's settings without a query leaving the lab."""
        settings = {name: self.toml[name] for name in ("local-zone", "client-group", "blocklist",
                                                       "allowlist") if name in self.toml}
        assert not any("://" in table["source"] for table in settings.get("blocklist", []))
        for name in ("local", "blocking"):
            settings |= {f"{name}.{key}": value for key, value in self.toml.get(name, {}).items()}
        return settings

    def routes(self, kind="forward"):
        return {table["zone"]: table["servers"] for table in self.toml[kind]}


def blocked(daemon, labels, client="127.0.0.1"):
    return [label for label in labels.split()
            if daemon.ask(f"{label}.site.example", source=client).addresses != [PUBLIC]]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize("make", [
    pytest.param(lambda root: old.pihole_folder(root, old.VERSION_5), id="folder_5"),
    pytest.param(lambda root: old.pihole_folder(root, old.VERSION_6), id="folder_6"),
    old.teleporter_5, old.teleporter_6,
])
def test_pihole(start, tmp_path, make):
    imported = Imported("pihole", make(tmp_path), tmp_path)
    assert imported.toml["server"]["listen"] == ["0.0.0.0:53", "[::]:53"]
    assert imported.routes() == dict.fromkeys(
        ["0.168.192.in-addr.arpa", "1.168.192.in-addr.arpa", "fritz.box"], ["127.0.0.2:5353"])
    assert imported.toml["query-log"] == {"keep": "7d"}
    assert "02:00:00:00:00:0A" in imported.toml["client-group"][-1]["clients"]
    for lost in ("off.txt", "plain.txt", r"^(a)\1(", "guests.site.example", ":eth1", "5335",
                 "default-dark"):
        assert lost in imported.notes
    assert "secret" not in imported.text

    daemon = start(imported.policy())
    labels = "ad fine exact a.exact wild a.wild chat1 my-telemetry game guests"
    for_default = ["ad", "exact", "wild", "a.wild", "my-telemetry"]
    for_kids = ["wild", "a.wild", "chat1", "game"]
    assert blocked(daemon, labels) == for_default
    assert blocked(daemon, labels, old.KID) == for_kids
    assert set(blocked(daemon, labels, old.KID_AND_DEFAULT)) == {*for_default, *for_kids}
    assert blocked(daemon, labels, old.NO_GROUP) == []
    assert daemon.ask("ad.site.example").addresses == ["0.0.0.0"]
    assert daemon.ask("files.lan").addresses == ["192.168.1.10"]
    assert daemon.ask("nas.lan", "AAAA").addresses == ["fd00::10"]


ADGUARD = """\
http: {address: 0.0.0.0:3000}
users:
  - {name: admin, password: 0123secret}
dns:
  bind_hosts: [192.168.1.2]
  port: 5353
  upstream_dns:
    - https://me:0123secret@dns.example/dns-query
    - '[/lan/corp.example/]192.168.1.1 udp://192.168.1.3:54'
    - '[/tls.example/]tls://dns.example'
    - '[/quic.example/]quic://dns.example'
  disallowed_clients: [192.168.128.0/17]
  blocked_hosts: [version.bind]
  cache_ttl_min: 60
  private_networks: [192.168.1.0/24]
  local_ptr_upstreams: [192.168.1.1]
tls: {enabled: false, private_key: 0123secret}
filters:
  - {enabled: true, url: ads.txt, name: Ads, id: 1}
  - {enabled: false, url: 'https://lists.example/off.txt', name: Ads, id: 2}
whitelist_filters:
  - {enabled: true, url: fine.txt, name: Ads, id: 3}
user_rules:
  - '! Mine'
  - '||own.site.example^'
  - '@@||ok.own.site.example^'
  - exact.site.example
  - 'noted.site.example # Why.'
  - -part.site.
  - example
  - "||game.site.example^$client='Kid tablet'"
  - 192.168.1.20 printer.lan
  - site.example##.banner
  - ""
filtering:
  blocking_mode: nxdomain
  blocked_services: {ids: [tiktok]}
  rewrites:
    - {domain: '*.apps.lan', answer: nas.lan}
    - {domain: nas.lan, answer: 192.168.1.10}
    - {domain: nas.lan, answer: clash.lan}
clients:
  persistent:
    - name: Kid tablet
      ids: [127.0.0.11, '02:00:00:00:00:0a', doh-id]
      use_global_settings: false
      filtering_enabled: true
      safe_search: {enabled: true}
    - {name: Work, ids: [127.0.0.12], use_global_settings: false, filtering_enabled: false}
schema_version: 29
"""


def test_adguard_home(start, tmp_path):
    write(tmp_path / "ads.txt", "||ad.site.example^\n")
    write(tmp_path / "fine.txt", "||fine.ad.site.example^\n")
    imported = Imported("adguard", write(tmp_path / "AdGuardHome.yaml", ADGUARD), tmp_path)
    assert imported.toml["server"]["listen"] == ["192.168.1.2:5353"]
    assert {"192.168.0.0/17", "10.0.0.0/8"} <= set(imported.toml["server"]["allow"])
    assert "192.168.0.0/16" not in imported.toml["server"]["allow"]
    lan = ["192.168.1.1", "192.168.1.3:54"]
    assert imported.routes() == {"lan": lan, "corp.example": lan, "1.168.192.in-addr.arpa": lan[:1],
                                 "tls.example": ["tls://dns.example"]}
    assert not any(forward["validate"] for forward in imported.toml["forward"])
    assert imported.toml["cache"] == {"min-ttl": 60}
    for lost in ("dns-query", "quic://", "off.txt", "##.banner", "tiktok", "clash.lan", "doh-id"):
        assert lost in imported.notes
    assert "secret" not in imported.text

    daemon = start(imported.policy())
    assert blocked(daemon, "noted a.noted my-part part") == ["noted", "my-part"]
    labels = "ad fine.ad a.own ok.own exact a.exact game"
    assert blocked(daemon, labels) == ["ad", "a.own", "exact"]
    assert blocked(daemon, labels, "127.0.0.11") == ["ad", "a.own", "exact", "game"]
    assert blocked(daemon, labels, "127.0.0.12") == []
    assert daemon.ask("a.apps.lan").addresses == ["192.168.1.10"]
    assert daemon.ask("printer.lan").addresses == ["192.168.1.20"]


def test_an_old_adguard_home_keeps_its_filtering_under_dns(tmp_path):
    text = "dns:\n  bind_host: 0.0.0.0\n  rewrites: [{domain: a.lan, answer: '::2'}]\nclients: []\n"
    imported = Imported("adguard", write(tmp_path / "old.yaml", text), tmp_path)
    assert imported.toml["local"]["records"] == ["a.lan AAAA ::2"]


def test_adguard_homes_safe_search_holds_without_filtering(start, tmp_path):
    text = """\
user_rules: ['||ad.site.example^']
filtering:
  safe_search: {enabled: true}
  rewrites:
    - {domain: forcesafesearch.google.com, answer: 10.0.0.1}
clients:
  persistent:
    - {name: Open, ids: [127.0.0.11], use_global_settings: false, filtering_enabled: true}
    - {name: Safe, ids: [127.0.0.12], use_global_settings: false, safe_search: {enabled: true}}
"""
    daemon = start(Imported("adguard", write(tmp_path / "a.yaml", text), tmp_path).policy())
    assert [daemon.ask("www.google.com", source=f"127.0.0.{host}").addresses == ["10.0.0.1"]
            for host in (1, 11, 12)] == [True, False, True]
    assert blocked(daemon, "ad", "127.0.0.12") == []


def test_adguard_home_without_plain_dns_or_a_certificate_file(tmp_path):
    text = "dns: {serve_plain_dns: false}\ntls: {enabled: true, certificate_chain: text}\n"
    imported = Imported("adguard", write(tmp_path / "a.yaml", text), tmp_path)
    assert not {"server", "tls"} & set(imported.toml)
    assert "serve_plain_dns = false" in imported.notes and "in no file" in imported.notes


def test_adguard_homes_encrypted_listeners_and_their_name(tmp_path):
    own = Certificate(tmp_path, Certificate(tmp_path), HOST)
    text = (f"dns: {{bind_hosts: [192.168.1.2]}}\ntls: {{enabled: true, server_name: {HOST},\n"
            f"  port_dns_over_quic: 784, port_https: 0, certificate_path: {own.file},\n"
            f"  private_key_path: {own.key_file}}}\n")
    imported = Imported("adguard", write(tmp_path / "a.yaml", text), tmp_path)
    tls = imported.toml["tls"]
    assert (tls["name"], tls["listen"]) == (HOST, ["192.168.1.2:853"])
    assert "https-listen" not in tls
    if openssl_has_quic():
        assert tls["quic-listen"] == ["192.168.1.2:784"]
    else:
        assert "quic-listen" not in tls and "OpenSSL 3.5" in imported.notes


def test_pihole_5_blocks_with_null_addresses_by_default(tmp_path):
    write(tmp_path / "setupVars.conf", "PIHOLE_INTERFACE=eth0\n")
    assert Imported("pihole", tmp_path, tmp_path).toml["blocking"]["answer"] == "null"


UNBOUND = """\
include-toplevel: "/etc/unbound/unbound.conf.d/*.conf"
server:
  interface: 192.168.1.2  interface: fd00::2@5353  # Two on a line.
  port:5335
  access-control: 192.168.0.0/23 allow
  access-control: 192.168.1.128/25 refuse
  cache-max-negative-ttl: 86400
  harden-glue: yes
  use-caps-for-id: yes
  private-address: 203.0.113.0/24
  local-zone: "quiet.example" always_nodata
  local-zone: "lan." static
  local-data: "nas.lan. 300 IN A 192.168.1.10"
  local-data: 'nas.lan. TXT "a # b"'
  local-data-ptr: "192.168.1.11 printer.lan"
  local-zone: "app.site.example" redirect
  local-data: "app.site.example A 10.0.0.1"
  local-zone: "ad.site.example" always_nxdomain
  local-zone: "fine.ad.site.example" transparent
  include: missing.conf
  include: unbound.conf
view:
  name: "guests"
"""
UNBOUND_ROUTES = """\
forward-zone:
  name: "."
  forward-tls-upstream: yes
  forward-addr: 192.0.2.53@853#dns.example
  forward-addr: 2001:db8::53@8853#dns.example
  forward-first: yes
stub-zone:
  stub-addr: 192.168.1.3@54
  name: "lab.example."
"""


def test_unbound(start, tmp_path):
    write(tmp_path / "unbound.conf.d" / "routes.conf", UNBOUND_ROUTES)
    ads = write(tmp_path / "unbound.conf.d" / "ads.conf", "server:\n" + "".join(
        f'local-zone: "n{number}.site.example" always_null\n' for number in range(1000)))
    imported = Imported("unbound", write(tmp_path / "unbound.conf", UNBOUND), tmp_path)
    assert imported.toml["server"] == {
        "listen": ["192.168.1.2:5335", "[fd00::2]:5353"],
        "allow": ["127.0.0.0/8", "192.168.0.0/24", "192.168.1.0/25", "::1/128"]}
    assert imported.routes() == {
        ".": ["tls://192.0.2.53#dns.example", "tls://[2001:db8::53]:8853#dns.example"]}
    assert imported.routes("stub") == {"lab.example": ["192.168.1.3:54"]}
    assert imported.toml["blocklist"] == [{"name": "ads.conf", "source": str(ads)}]
    for lost in ("86400", "use-caps-for-id", "missing.conf", "guests", "forward-first", "harden",
                 "203.0.113.0/24", "always_nodata"):
        assert lost in imported.notes

    daemon = start(imported.policy())
    assert blocked(daemon, "a.ad fine.ad n7 www") == ["a.ad", "n7"]
    assert daemon.ask("a.app.site.example").addresses == ["10.0.0.1"]
    assert daemon.ask("nas.lan", "TXT").data("TXT") == ['"a # b"']
    assert daemon.ask("11.1.168.192.in-addr.arpa", "PTR").data("PTR") == ["printer.lan."]
    assert daemon.ask("other.lan").rcode == "NXDOMAIN"


def test_unbound_includes_one_file_in_several_clauses(tmp_path):
    write(tmp_path / "servers", "forward-addr: 10.0.0.1\n")
    text = "".join(f"forward-zone:\n name: {zone}\n include: servers\n" for zone in ("a.x", "b.x"))
    text += "forward-zone:\n name: none.b.x\n"
    imported = Imported("unbound", write(tmp_path / "unbound.conf", text), tmp_path)
    assert imported.routes() == {"a.x": ["10.0.0.1"], "b.x": ["10.0.0.1"]}
    assert "none.b.x" in imported.notes


def test_includes_that_double_at_each_level_come_to_an_end(tmp_path):
    for level in range(40):
        write(tmp_path / str(level), f"include: {level + 1}\n" * 2)
    assert "over 1000 files" in Imported("unbound", tmp_path / "0", tmp_path).notes


DNSMASQ = """\
port="5353"
listen-address=127.0.0.1,192.168.1.2
no-hosts
server=192.0.2.53
server=/corp.example/vpn.example/10.0.0.1#54  # The office.
rev-server=fd00::/15,fd00::1
domain=lan
local=/lan/
expand-hosts
addn-hosts=more.hosts
server=/fine.ad.site.example/#
address=/ad.site.example/#
address=/app.site.example/10.0.0.1
host-record=nas.lan,nas,192.168.1.10,fd00::10,300
txt-record=nas.lan,"a, b",c
srv-host=_ldap._tcp.lan,nas.lan,389
dhcp-range=192.168.1.50,192.168.1.150,12h
dhcp-host=02:00:00:00:00:01,set:red,printer,192.168.1.11,12h
dhcp-leasefile=leases
conf-dir=/etc/dnsmasq.d/,*.conf
ipset=/a.example/vpn
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_dnsmasq(start, tmp_path, encoding):
    write(tmp_path / "more.hosts", "192.168.1.12 tv\n")
    write(tmp_path / "leases", "0 02:00:00:00:00:02 192.168.1.50 laptop *\n")
    write(tmp_path / "dnsmasq.d" / "a.conf", "cname=files.lan,share.lan,nas.lan\n")
    write(tmp_path / "dnsmasq.d" / "a.bak", "address=/www.site.example/\n")
    (tmp_path / "dnsmasq.conf").write_text(DNSMASQ, encoding, newline="\r\n")
    imported = Imported("dnsmasq", tmp_path / "dnsmasq.conf", tmp_path)
    assert imported.toml["server"]["listen"] == ["127.0.0.1:5353", "192.168.1.2:5353"]
    assert imported.routes() == {"corp.example": ["10.0.0.1:54"], "vpn.example": ["10.0.0.1:54"],
                                 "0.0.d.f.ip6.arpa": ["fd00::1"], "1.0.d.f.ip6.arpa": ["fd00::1"]}
    assert not any(forward["validate"] for forward in imported.toml["forward"])
    for lost in ("server=192.0.2.53", "dhcp-range", "ipset"):
        assert lost in imported.notes

    daemon = start(imported.policy())
    assert blocked(daemon, "a.ad fine.ad www") == ["a.ad"]
    for name, address in {"a.app.site.example": "10.0.0.1", "share.lan": "192.168.1.10",
                          "printer.lan": "192.168.1.11", "tv.lan": "192.168.1.12",
                          "laptop.lan": "192.168.1.50"}.items():
        assert daemon.ask(name).addresses == [address]
    assert daemon.ask("nas.lan", "TXT").data("TXT") == ['"a, b" "c"']
    assert daemon.ask("_ldap._tcp.lan", "SRV").data("SRV") == ["0 0 389 nas.lan."]


def test_debians_dnsmasq_folder_is_read_beside_another(tmp_path):
    write(tmp_path / "dnsmasq.d" / "a", "address=/a.example/\n")
    write(tmp_path / "more" / "b", "address=/b.example/#\n")
    imported = Imported("dnsmasq", write(tmp_path / "dnsmasq.conf", "conf-dir=more"), tmp_path)
    assert imported.toml["blocking"] == {"block": ["b.example", "a.example"]}
    assert "NXDOMAIN instead" in imported.notes


ALIASES = "a0: &a0 [x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{f'*a{level}, ' * 9}]\n" for level in range(9))


@pytest.mark.parametrize("program, text, words", [
    ("bind", "", "give pihole, adguard, unbound or dnsmasq"),
    ("pihole", "<html>", "Teleporter"),
    ("adguard", "dns:\n\tport: 53", "file:2: this is not YAML"),
    ("adguard", "port=53", "give AdGuardHome.yaml"),
    pytest.param("adguard", "[" * 100_000, "32 levels", id="deep"),
    pytest.param("adguard", ALIASES, "over 1000000 values", id="aliases"),
    ("unbound", "port=53", "give an unbound.conf"),
    ("dnsmasq", "server:\n  port: 53", "give its dnsmasq.conf"),
])
def test_the_wrong_file_is_refused(tmp_path, program, text, words):
    result = run_anamed("import", program, write(tmp_path / "file", text))
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_damaged_or_endless_database_is_not_read_as_empty(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("etc/pihole/gravity.db", "This is no database. " * 9)
    assert "cannot read gravity.db" in run_anamed("import", "pihole", tmp_path / "a.zip").stderr
    database = sqlite3.connect(tmp_path / "gravity.db")
    database.execute("CREATE VIEW adlist AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) "
                     "SELECT i FROM n WHERE i = 0")
    database.close()
    assert "gravity.db" in Imported("pihole", tmp_path, tmp_path).notes


def test_the_daemon_loads_no_library_of_the_importers(daemon):
    maps = Path(f"/proc/{daemon.process.pid}/maps").read_text()
    assert not re.search("libarchive|libyaml|libsqlite|libexpat", maps)
