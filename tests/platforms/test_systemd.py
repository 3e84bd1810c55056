"""The package and its unit on Debian 12, booted by systemd-nspawn with no route out."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.lab import Lab, ask, hierarchy, wait_until
from tests.lab.daemon import binary
from tests.lab.encrypted import HOST as TLS_NAME
from tests.lab.encrypted import Certificate, connect
from tests.platforms.host import (
    CLIENT, HOST, SOURCE, ZONES, answers, assert_it_validates, cache_folder, isolate_this_process,
    make_root, run)
from tests.platforms.machine import booted

LAST_RELEASE = "37c3db4"
MANUAL = (SOURCE / "docs/install.md").read_text()
PACKAGES = SOURCE.parent


def package_of_the_last_release() -> Path:
    kept = cache_folder() / f"anamed-{LAST_RELEASE}.deb"
    if not kept.exists():
        with tempfile.TemporaryDirectory() as folder:
            run("git", "-C", os.environ["ANAMED_CHECKOUT"], "archive", "-o", f"{folder}/all.tar",
                LAST_RELEASE)
            run("tar", "xf", "all.tar", cwd=folder)
            shutil.copy(run("./dev", "package", cwd=folder).splitlines()[-1], kept)
    return kept


@pytest.fixture(scope="module")
def root():
    """A system that has the packages new.deb and old.deb for it in PACKAGES."""
    shutil.copy(package_of_the_last_release(), PACKAGES / "old.deb")
    shutil.copy(run(SOURCE / "tools/package", binary().parent, PACKAGES), PACKAGES / "new.deb")
    folder = make_root("bookworm-boot")
    isolate_this_process()
    return folder


@pytest.fixture(scope="module")
def lab(root):
    with Lab([*hierarchy(), *ZONES]) as started:
        yield started


@pytest.fixture
def machine(lab, root, tmp_path):
    with booted(lab, root, tmp_path, {PACKAGES: "/packages"}) as started:
        yield started


def command_in_manual(start):
    return re.search(f"`sudo ({re.escape(start)}[^`]*)`", MANUAL)[1]


def test_it_is_installed_reloaded_booted_and_purged(machine):
    machine("apt-get install --yes /packages/new.deb")
    assert answers() and not answers(HOST)

    machine.configure({})
    machine("systemctl restart anamed")
    assert_it_validates()
    pid = machine.unit("MainPID")
    status = machine(f"cat /proc/{pid}/status")
    assert f"Uid:\t{machine('id -u anamed')}\t" in status
    assert "CapEff:\t0000000000000400" in status and "Seccomp:\t2" in status

    machine.configure({"local.records": ["nas.home.arpa A 192.168.1.10"]})
    machine("systemctl reload anamed")
    machine.configure({"local.recods": []})
    assert machine("systemctl reload anamed || echo refused") == "refused"
    assert ask("127.0.0.1", 53, "nas.home.arpa").addresses == ["192.168.1.10"]
    assert machine.unit("MainPID") == pid

    machine.configure({})
    machine.shut_down()
    machine.boot()
    machine.lab.reset()
    assert ask("127.0.0.1", 53, "www.nsec.example").secure
    assert "www.nsec.example" not in str(machine.lab.queries())

    machine("apt-get purge --yes anamed")
    assert not answers()
    # The lab's root hints are not the package's to remove.
    assert machine("find /etc /usr /var/lib -path '*anamed*'").split() == [
        "/etc/anamed", "/etc/anamed/root.hints"]


def test_the_watchdog_leaves_a_live_daemon_and_replaces_a_frozen_one(machine):
    seconds = 12
    machine.write("/etc/systemd/system/anamed.service.d/a.conf",
                  f"[Service]\nWatchdogSec={seconds}\n")
    machine.install()
    pid = machine.unit("MainPID")
    time.sleep(seconds + 3)
    assert machine.unit("MainPID") == pid
    machine(f"kill -STOP {pid}")
    # It may still answer once before all its threads have stopped.
    wait_until(lambda: machine.unit("MainPID") != pid and answers(), timeout=10 * seconds)
    assert "Watchdog timeout" in machine("journalctl --unit anamed")
    assert_it_validates()


def test_an_upgrade_from_the_last_release_keeps_the_state(machine):
    machine.install("old.deb")
    assert_it_validates()
    machine("anamed ctl block nsec3.example; anamed ctl skip-validation bogus.example")
    configuration = (machine.folder / "anamed.toml").read_text()
    old = machine.status()

    machine("apt-get install --yes -o Dpkg::Options::=--force-confold /packages/new.deb")
    machine.lab.reset()
    new = machine.status()
    assert new["version"] != old["version"] and new["warnings"] == []
    assert machine.unit("UnitFileState") == "enabled"
    assert (machine.folder / "anamed.toml").read_text() == configuration
    assert new["dnssec"]["root_keys"] == old["dnssec"]["root_keys"]
    assert ask("127.0.0.1", 53, "www.nsec.example").secure
    assert "www.nsec.example" not in str(machine.lab.queries())
    assert 15 in ask("127.0.0.1", 53, "www.nsec3.example").ede
    assert ask("127.0.0.1", 53, "www.bogus.example").addresses


@pytest.mark.parametrize("beside_resolved", [False, True])
def test_the_last_step_of_dev_install_serves_the_lan(machine, beside_resolved):
    if not beside_resolved:
        machine("systemctl disable --now systemd-resolved")
    for _ in range(2):  # The second time is an update, and must not add the key again.
        machine("/source/tools/install-service /packages/new.deb --lan; anamed check")
        assert answers(HOST, source=CLIENT) and answers(HOST, source=CLIENT, tcp=True)
    assert (machine("systemctl is-active systemd-resolved", check=False) == "active") == (
        beside_resolved)


def test_systemd_resolved_passes_the_hosts_questions_on(machine):
    recipes = (SOURCE / "docs/recipes.md").read_text().split("## Beside systemd-resolved")[1]
    machine.write("/etc/systemd/resolved.conf.d/anamed.conf",
                  re.search("```ini\n(.*?)```", recipes, re.S)[1])
    machine.install()
    machine("systemctl restart systemd-resolved")
    assert ask("127.0.0.53", 53, "www.nsec.example").addresses
    assert ask("127.0.0.53", 53, "www.bogus.example").rcode == "SERVFAIL"


def test_the_recipe_for_systemd_resolved_that_a_host_without_it_skips(root):
    [libraries] = root.glob("usr/lib/*-linux-*/systemd")
    environment = os.environ | {"SYSTEMD_RESOLVED": str(root / "usr/lib/systemd/systemd-resolved"),
                                "LD_LIBRARY_PATH": str(libraries)}
    result = run(sys.executable, "-m", "pytest", "tests/system/test_recipes.py", "-k", "resolved",
                 cwd=SOURCE, env=environment)
    assert "1 passed" in result


def test_the_sandbox_lets_it_read_lease_files(machine):
    leases = {
        "/var/lib/misc/dnsmasq.leases": "0 02:00:00:00:00:01 192.168.1.11 pc11 *\n",
        "/etc/pihole/dhcp.leases": "0 02:00:00:00:00:02 192.168.1.12 pc12 *\n",
        "/var/lib/dhcp/dhcpd.leases": "lease 192.168.1.13 {\n  ends never;\n"
                                      '  binding state active;\n  client-hostname "pc13";\n}\n',
        "/var/lib/kea/kea-leases4.csv":
            "address,hwaddr,client_id,valid_lifetime,expire,subnet_id,fqdn_fwd,fqdn_rev,hostname,"
            f"state\n192.168.1.14,02:00:00:00:00:04,,3600,{int(time.time()) + 3600},1,0,0,pc14,0\n",
    }
    for path, text in leases.items():
        machine.write(path, text)
    for user, folder in (("_kea", "/var/lib/kea"), ("pihole", "/etc/pihole")):
        machine(f"useradd --system --user-group {user}; chown -R {user}: {folder}")
        machine(f"chmod -R o= {folder}")
    machine.install(settings={"local.lease-files": list(leases)})

    def found():
        return [n for n in range(11, 15)
                if ask("127.0.0.1", 53, f"pc{n}.home.arpa").addresses == [f"192.168.1.{n}"]]

    assert found() == [11, 13]
    machine(command_in_manual("usermod -aG _kea"))
    machine(command_in_manual("usermod -aG pihole"))
    machine("systemctl restart anamed")
    assert found() == [11, 12, 13, 14]


def test_the_hook_hands_it_certbots_certificate_and_each_renewal(machine, tmp_path):
    live = "/etc/letsencrypt/live/dns.example.net"
    hook = re.search(r"--deploy-hook (\S+)", MANUAL)[1]

    def issue():
        """Lays out the files and calls the hook as certbot does."""
        authority = Certificate(tmp_path)
        certificate = Certificate(tmp_path, authority, TLS_NAME)
        machine.write(f"{live}/fullchain.pem", certificate.file.read_text())
        machine.write(f"{live}/privkey.pem", certificate.key_file.read_text())
        machine(f"chmod 700 /etc/letsencrypt/live; RENEWED_LINEAGE={live} {hook}")
        return authority

    def is_served(authority):
        with contextlib.suppress(OSError), connect(853, authority):
            return True

    machine.install()
    first = issue()
    copy = re.search(r'certificate = "(.*)"', MANUAL)[1]
    machine.configure({"tls.listen": ["127.0.0.1"], "tls.certificate": copy})
    machine("anamed check; systemctl restart anamed")
    assert is_served(first)
    assert machine(f"runuser -u nobody cat {copy} || echo refused") == "refused"
    second = issue()
    wait_until(lambda: is_served(second))
