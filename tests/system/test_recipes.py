"""Each recipe of docs/recipes.md, with the settings that the page itself gives."""

import contextlib
import getpass
import os
import re
import subprocess
import tomllib
from pathlib import Path

import dns.edns
import pytest

from tests.lab import Daemon, Lab, Signing, Zone, ask, hierarchy, run_anamed, wait_until
from tests.lab.client import make_query, send
from tests.lab.examples import write_example_files
from tests.lab.faults import forged_address
from tests.lab.process import Process, accepts, program
from tests.lab.zones import SIBLING, TARGET, WWW, aname_zones

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "recipes.md").read_text()
SECTIONS = dict(re.findall(r"^## ([^\n]*)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))
# Installing it would take over the host's resolv.conf, so an unpacked package will do.
RESOLVED = Path(os.environ.get("SYSTEMD_RESOLVED", "/lib/systemd/systemd-resolved"))

ROUTER, HOST, EXEMPT_CLIENT, CLIENT = (f"192.168.1.{number}" for number in (1, 2, 5, 70))
PUBLIC = "198.18.0.1"  # dnsmasq takes the documentation addresses for private ones.
SITE = Zone("site.example.", f"www A {PUBLIC}\nads A {PUBLIC}")
BOGUS = Zone("bogus.example.", WWW, Signing(edit=forged_address))


def block(section, language):
    return re.search(f"```{language}\n(.*?)```", SECTIONS[section], re.S)[1]


def run(command):
    name, *arguments = command.split()
    subprocess.run([program(name), *arguments], check=True)


def make_lan():
    """This namespace is the host and the clients; the router has one of its own."""
    run("mount -t tmpfs none /run")
    run("ip netns add router")
    run("ip link add lan type veth peer name lan netns router")
    for address in (HOST, EXEMPT_CLIENT, CLIENT):
        run(f"ip address add {address}/24 dev lan")
    run(f"ip -n router address add {ROUTER}/24 dev lan")
    run("ip -n router link set lan up")
    run("ip link set lan up")


@contextlib.contextmanager
def following(section, *zones, port=53):
    """A daemon on the LAN, with the section's TOML laid over the lab's settings."""
    make_lan()
    settings = {}
    for name, table in tomllib.loads(block(section, "toml")).items():
        is_array = isinstance(table, list)
        settings |= {name: table} if is_array else {f"{name}.{key}": table[key] for key in table}
    for blocklist in settings.get("blocklist", []):
        blocklist["source"] = "ads.txt"  # The lab has no Internet.
    with Lab([*hierarchy(), SITE, BOGUS, *zones]) as lab:
        daemon = Daemon(lab, settings, port=port)
        write_example_files(lab, daemon.folder)
        with daemon:
            yield daemon


@contextlib.contextmanager
def running(command, log, ready):
    process = Process(command, log, ready)
    try:
        yield
    finally:
        process.stop()
        print(log.read_text())


def dnsmasq(folder, address, lines, prefix=()):
    config = folder / "dnsmasq.conf"
    config.write_text("\n".join(["no-hosts", *lines, ""]))
    return running([*prefix, program("dnsmasq"), "--no-daemon", f"--conf-file={config}"],
                   folder / "dnsmasq.log", lambda: accepts(address, 53))


def assert_it_validates(server, **options):
    for tcp in (False, True):
        reply = ask(server, 53, "www.site.example", tcp=tcp, **options)
        assert reply.addresses == [PUBLIC], f"over TCP: {tcp}; {reply}"
    assert ask(server, 53, f"www.{BOGUS.name}", **options).rcode == "SERVFAIL"


def serve_the_lan():
    with following("The LAN's resolver") as daemon:
        assert_it_validates(HOST, source=CLIENT)
        assert ask(HOST, 53, "nas.home.arpa", source=CLIENT).addresses == ["192.168.1.10"]
        assert ask(HOST, 53, "ads.site.example", source=CLIENT).ede == {15}
        assert daemon.run("doctor").returncode == 0


def test_the_lans_resolver(isolate):
    isolate(serve_the_lan)


def serve_behind_a_router():
    section = "Behind an OpenWrt or dnsmasq router"
    lines = ["stop-dns-rebind", f"host-record=laptop.lan,{CLIENT}", block(section, "ini")]
    with following(section) as daemon, dnsmasq(
            daemon.folder, ROUTER, lines, [program("ip"), "netns", "exec", "router"]):
        assert_it_validates(ROUTER, source=CLIENT)
        assert ask(ROUTER, 53, "nas.home.arpa", source=CLIENT).addresses == ["192.168.1.10"]

        # The router's cache must not hand one client's answer to the other.
        assert [ask(ROUTER, 53, "ads.site.example", source=client).rcode
                for client in (EXEMPT_CLIENT, CLIENT) * 2] == ["NOERROR", "NXDOMAIN"] * 2
        disguised = make_query("ads.site.example")
        disguised.use_edns(options=[dns.edns.ECSOption(EXEMPT_CLIENT, 32)])
        assert send(disguised, ROUTER, 53, source=CLIENT).rcode == "NXDOMAIN"

        assert daemon.ask("laptop.lan").addresses == [CLIENT]
        assert daemon.ask("70.1.168.192.in-addr.arpa", "PTR").data("PTR") == ["laptop.lan."]
        assert daemon.ask("unknown.lan").rcode == "NXDOMAIN"
        assert daemon.ask("99.1.168.192.in-addr.arpa", "PTR").rcode == "NXDOMAIN"
        doctor = daemon.run("doctor")
        assert doctor.returncode == 0, doctor.stdout


def test_behind_a_dnsmasq_router(isolate):
    isolate(serve_behind_a_router)


def serve_pi_hole():
    section = "Upstream of Pi-hole"
    lines = ["no-resolv", "server=" + re.search(r"`([\d.]+#\d+)`", SECTIONS[section])[1]]
    with following(section, *aname_zones(), port=5335) as daemon:
        anchor = ",".join(daemon.lab.ds["."][0].split()[-4:])
        daemon.ask_settled("shop.example")
        for more, address in [([], TARGET), (["dnssec", f"trust-anchor=.,{anchor}"], SIBLING)]:
            with dnsmasq(daemon.folder, HOST, lines + more):
                assert_it_validates(HOST, source=CLIENT)
                assert ask(HOST, 53, "shop.example", source=CLIENT).addresses == [address]


def test_upstream_of_the_dnsmasq_in_pi_hole(isolate):
    isolate(serve_pi_hole)


def systemd_resolved(folder, settings, ready):
    config = Path("/run/systemd/resolved.conf.d/anamed.conf")
    config.parent.mkdir(parents=True, exist_ok=True)
    config.write_text(settings)
    return running(["SYSTEMD_LOG_TARGET=console", RESOLVED], folder / "resolved.log", ready)


def serve_beside_systemd_resolved():
    section, stub = "Beside systemd-resolved", "127.0.0.53"
    settings = block(section, "ini")
    with following(section) as daemon:
        # It insists on a user of its own, and a namespace may have none but root.
        Path("/run/passwd").write_text("systemd-resolve:x:0:0::/:/bin/sh\n")
        run("mount --bind /run/passwd /etc/passwd")
        with systemd_resolved(daemon.folder, settings, lambda: accepts(stub, 53)):
            daemon.restart()  # Either may start first.
            # It asks nobody before it has seen a link come up.
            wait_until(lambda: ask(stub, 53, "nas.home.arpa").addresses)
            assert_it_validates(stub)
            assert_it_validates(HOST, source=CLIENT)
            assert ask(stub, 53, "nas.home.arpa").addresses == ["192.168.1.10"]
            daemon.stop()
            daemon.configure({"server.listen": ["0.0.0.0"]})
            assert "DNSStubListener=no" in daemon.run("serve").stderr

        servers = Path("/run/systemd/resolve/resolv.conf")
        servers.unlink()
        with systemd_resolved(daemon.folder, f"{settings}DNSStubListener=no\n", servers.exists):
            daemon.start()
            wait_until(lambda: "nameserver 127.0.0.1\n" in servers.read_text())
            assert_it_validates("127.0.0.1")


@pytest.mark.skipif(not RESOLVED.exists(), reason="set SYSTEMD_RESOLVED to that program")
def test_beside_systemd_resolved(isolate):
    isolate(serve_beside_systemd_resolved)


@pytest.mark.parametrize("above", ["", (ROOT / "conf" / "anamed.toml").read_text()],
                         ids=["alone", "below the shipped file"])
def test_check_accepts_every_recipe_as_it_is_printed(tmp_path, above):
    recipes = re.findall("```toml\n(.*?)```", PAGE + (ROOT / "README.md").read_text(), re.S)
    assert len(recipes) > 4
    for recipe in recipes:
        (tmp_path / "recipe.toml").write_text(above + recipe)
        check = run_anamed("check", "-c", tmp_path / "recipe.toml")
        assert check.returncode == 0, check.stderr


def test_check_accepts_every_setting_in_the_table(lab, tmp_path):
    write_example_files(lab, tmp_path)
    cells = re.findall(r"^\|.*\| (.+) \|$", SECTIONS["From Unbound or dnsmasq"], re.M)[2:]
    assert cells
    for cell in cells:
        settings = re.findall(r"`([^`]+ = [^`]+)`", cell)
        assert bool(settings) != cell.startswith("Nothing"), cell
        # Another user could not read the test's folder.
        text = "\n".join(settings).replace('"nobody"', f'"{getpass.getuser()}"')
        (tmp_path / "row.toml").write_text(text)
        check = run_anamed("check", "-c", tmp_path / "row.toml")
        assert check.returncode == 0, check.stderr
