"""The manual's `dev install --lan`, run by a user with sudo on a Debian 12 with no compiler."""

import os
import re

from tests.lab import Lab, hierarchy
from tests.platforms.host import (
    CLIENT, HOST, SOURCE, ZONES, answers, assert_it_validates, isolate_this_process, make_root, run)
from tests.platforms.machine import booted


def download_packages(root):
    """The machine has no route out, so its apt has to have them already."""
    packages = run(SOURCE / "tools/install", "--list", "build", "package").split()
    run("chroot", root, "apt-get", "update")
    run("chroot", root, "apt-get", "install", "--yes", "--download-only", "sudo", *packages)


def test_one_command_goes_from_the_sources_to_a_serving_lan(tmp_path):
    root = make_root("bookworm-boot")
    download_packages(root)
    isolate_this_process()
    command = re.search("^anamed/dev .*", (SOURCE / "docs/install.md").read_text(), re.M)[0]
    # With these, what this host has compiled for `./dev build` is not compiled again.
    binds = {run("ccache", "--get-config", "cache_dir"): "/ccache"}
    variables = "CCACHE_DIR=/ccache CCACHE_READONLY=1 CCACHE_TEMPDIR=/tmp " + " ".join(
        f"{name}={value}" for name, value in os.environ.items()
        if re.fullmatch("ANAMED_WERROR|CMAKE_BUILD_PARALLEL_LEVEL|LANG|LC_.*", name))

    with Lab([*hierarchy(), *ZONES]) as lab, booted(lab, root, tmp_path, binds) as machine:
        machine("apt-get install --yes sudo; useradd --create-home pi; ! command -v g++")
        machine.write("/etc/sudoers.d/pi", "pi ALL=(ALL) NOPASSWD: ALL\n")
        machine("runuser --login pi --command 'cp -r /source anamed'")
        print(machine(f"runuser --login pi --command '{variables} {command}'"))
        assert answers(HOST, source=CLIENT) and answers(HOST, source=CLIENT, tcp=True)
        assert machine.unit("UnitFileState") == "enabled"

        machine.configure({"server.listen": [HOST]})
        machine("systemctl restart anamed")
        assert_it_validates(HOST, source=CLIENT)
