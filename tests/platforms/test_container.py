"""The image, built and run by Podman with no route out."""

import json
import os
import re
import subprocess

import pytest

from tests.lab import Lab, ask, hierarchy, wait_until
from tests.lab.daemon import to_toml
from tests.platforms.host import (
    CLIENT, HOST, SOURCE, ZONES, answers, assert_it_validates, cache_folder, isolate_this_process,
    make_root, run, settings_for)

IMAGE = "localhost/anamed"
# The flags of tools/check-platform, so that ccache has every object from the check `debian13`.
FLAGS = f"-DCMAKE_BUILD_TYPE=Debug -DANAMED_WERROR={os.environ.get('ANAMED_WERROR') or 'ON'}"
# With these, a build in a chroot and no cgroups, Podman works on a host without CAP_SYS_RESOURCE.
LIMITS = ["nofile=4096:4096", "nproc=4096:4096"]


@pytest.fixture(scope="module")
def image():
    """A Debian 13 of tools/root stands in for the base image, so no registry is asked."""
    root = make_root(f"trixie-{run('dpkg', '--print-architecture')}")
    folder = SOURCE.parent
    (folder / "storage.conf").write_text(to_toml({
        "storage.driver": "overlay", "storage.graphroot": folder / "storage",
        "storage.runroot": "/run/containers"}))
    (folder / "containers.conf").write_text(to_toml({
        "engine.cgroup_manager": "cgroupfs", "engine.events_logger": "none",
        "containers.cgroups": "disabled", "containers.default_ulimits": LIMITS}))
    os.environ["CONTAINERS_STORAGE_CONF"] = str(folder / "storage.conf")
    os.environ["CONTAINERS_CONF"] = str(folder / "containers.conf")
    isolate_this_process()
    base = f"localhost/base:{(root / '.packages').stat().st_mtime_ns}"
    if not run("podman", "images", "--quiet", base, check=False):
        run("podman", "rmi", "--all", "--force")
        with subprocess.Popen(["tar", "-C", root, "-c", "."], stdout=subprocess.PIPE) as tar:
            run("podman", "import", "-", base, stdin=tar.stdout)
    arguments = {"BASE": base, "CMAKE_FLAGS": FLAGS,
                 "CMAKE_BUILD_PARALLEL_LEVEL": os.environ["CMAKE_BUILD_PARALLEL_LEVEL"]}
    run("podman", "build", "--isolation=chroot", "--pull=never", "--layers=false",
        "--format=docker", f"--volume={cache_folder()}/ccache:/root/.cache/ccache",
        *(f"--ulimit={limit}" for limit in LIMITS),
        *(f"--build-arg={name}={value}" for name, value in arguments.items()),
        f"--tag={IMAGE}", SOURCE)
    run("podman", "image", "prune", "--force")


@pytest.fixture(scope="module")
def lab(image):
    with Lab([*hierarchy(), *ZONES]) as started:
        yield started


@pytest.fixture
def start_container(image):
    """Runs the manual's command, with more flags."""
    manual = (SOURCE / "docs/install.md").read_text().replace("\\\n", "")
    flags = re.search("^sudo podman run (.*)", manual, re.M)[1].split()
    yield lambda *more: run("podman", "run", *more, *flags)
    subprocess.run(["podman", "logs", "anamed"])  # Shown when a test fails.
    run("podman", "rm", "--all", "--force")
    run("podman", "volume", "rm", "--all")


def control(*words):
    return json.loads(run("podman", "exec", "anamed", "anamed", "ctl", "--json", *words))


def is_healthy():
    # Podman 4 lets a check run past its time limit, so `ctl` has to give up by itself.
    return subprocess.run(["podman", "healthcheck", "run", "anamed"], timeout=60).returncode == 0


def test_with_no_configuration_it_serves_the_lan_unprivileged(start_container):
    start_container()
    wait_until(lambda: answers(HOST, source=CLIENT))
    assert answers(HOST, source=CLIENT, tcp=True) and answers("::1")
    assert control("status")["cache"]["on_disk"]
    pid = run("podman", "inspect", "--format={{.State.Pid}}", "anamed")
    status = run("cat", f"/proc/{pid}/status")
    assert "Uid:\t53\t53\t53\t53" in status and "CapBnd:\t0000000000000400" in status

    run("ip", "address", "add", "198.51.100.1/32", "dev", "lo")
    assert ask(HOST, 53, "www.nsec.example", source="198.51.100.1").rcode == "REFUSED"

    assert is_healthy()
    run("kill", "-STOP", pid)
    assert not is_healthy()
    run("kill", "-CONT", pid)


def test_it_validates_sees_its_clients_and_keeps_its_state(lab, start_container, tmp_path):
    volume = f"--volume={tmp_path}/config:/etc/anamed:ro"
    (tmp_path / "config").mkdir()
    (tmp_path / "config/anamed.toml").write_text(to_toml({
        "server.listen": ["0.0.0.0"], "admin.listen": "127.0.0.1:8053",
        **settings_for(lab, tmp_path / "config")}))
    start_container(volume)
    wait_until(answers)
    assert_it_validates(HOST, source=CLIENT)
    assert control("recent")["queries"][-1]["client"] == CLIENT
    assert control("status")["warnings"] == []

    run("podman", "rm", "--force", "anamed")
    assert not answers()
    start_container(volume)
    wait_until(answers)
    lab.reset()
    assert ask(HOST, 53, "www.nsec.example").secure
    assert "www.nsec.example" not in str(lab.queries())
