"""The daemon runs with other rights and surroundings than the person who sets it up."""

import json
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.lab import Daemon, Lab, Signing, Zone, hierarchy, wait_until
from tests.lab.daemon import binary, run_anamed
from tests.lab.encrypted import HOST, Certificate
from tests.lab.process import Process, accepts, program

ZONES = [Zone("edwards.example.", "www A 192.0.2.15", Signing(algorithm=15))]
NOBODY = pwd.getpwnam("nobody")
AS_NOBODY = ["setpriv", f"--reuid={NOBODY.pw_uid}", f"--regid={NOBODY.pw_gid}", "--clear-groups"]
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


@pytest.fixture
def public():
    """A folder that every user can enter."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def daemon_with_public_files(lab, public, settings):
    hints = shutil.copy(lab.hints, public)
    daemon = Daemon(lab)
    daemon.config = public / "anamed.toml"
    daemon.configure({"server.state-dir": public / "state", "resolver.root-hints": hints,
                      **settings})
    return daemon


@needs_root
@pytest.mark.parametrize("named_by", ["server.user", "the state folder"])
@pytest.mark.parametrize("key", ["tls.certificate", "local.lease-files"])
def test_a_file_that_only_root_can_reach_is_a_fault(lab, public, key, named_by):
    private = public / "private"
    private.mkdir(0o700)
    own = Certificate(private, Certificate(private), HOST)
    file = private / "file"
    file.write_text(own.file.read_text() + own.key_file.read_text() if key == "tls.certificate"
                    else "0 02:00:00:00:00:01 10.0.0.8 tv *\n")
    daemon = daemon_with_public_files(lab, public, {key: file})
    if named_by == "server.user":
        daemon.configure({"server.user": "nobody"})
    else:
        (public / "state").mkdir()
        shutil.chown(public / "state", "nobody")
        daemon.prefix = AS_NOBODY
        daemon.command = lambda: [shutil.copy(binary(), public), "serve", "-c", daemon.config]

    check, doctor = daemon.run("check"), daemon.run("doctor")
    assert check.returncode == 2 and f"cannot read {file}" in check.stderr
    assert "runs as the user nobody" in check.stderr
    assert doctor.returncode == 1 and "FAULT access" in doctor.stdout
    with daemon:
        assert daemon.ask("example", "SOA").secure
        wait_until(lambda: f"cannot read {file}" in daemon.warnings())
        private.chmod(0o755)
        wait_until(lambda: daemon.warnings() == "", timeout=30)
        assert daemon.run("check").returncode == 0


@needs_root
def test_written_bytes_are_counted_after_root_is_given_up(lab, public):
    with daemon_with_public_files(lab, public, {"server.user": "nobody"}) as daemon:
        assert daemon.ask("example", "SOA").secure
        wait_until(lambda: daemon.ctl("stats")["cache"]["bytes_written"] > 0)


@needs_root
def test_a_file_capability_hides_neither_the_state_folder_nor_the_service_manager(lab, public):
    copy = shutil.copy(binary(), public)
    if subprocess.run([program("setcap"), "cap_net_bind_service=ep", copy]).returncode:
        pytest.skip("needs file capabilities")
    state = public / "given"
    state.mkdir()
    shutil.chown(state, "nobody")
    daemon = daemon_with_public_files(lab, public, {"server.state-dir": None})
    name = f"anamed-notify-{daemon.port}"
    daemon.environment = {"NOTIFY_SOCKET": f"@{name}", "STATE_DIRECTORY": str(state)}
    daemon.command = lambda: [*AS_NOBODY, copy, "serve", "-c", daemon.config]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(30)
        with daemon:
            assert manager.recv(100) == b"READY=1"
            assert (state / "control.sock").exists()


def cover(folder):
    """With an empty one, in this mount namespace."""
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", folder], check=True)


def state_folders_that_ctl_finds():
    cover("/var/lib")
    with Lab(hierarchy()) as lab:
        own = lab.folder / "own"
        empty = lab.folder / "empty.toml"
        empty.touch()

        def found():
            result = run_anamed("ctl", "-c", empty, "--json", "status",
                                env={**os.environ, "STATE_DIRECTORY": str(own)})
            return json.loads(result.stdout)["state_dir"]

        with Daemon(lab, {"server.state-dir": "/var/lib/anamed"}) as system:
            system.ctl("status")
            with Daemon(lab, {"server.state-dir": own}) as private:
                private.ctl("status")
                assert found() == str(own)
            assert own.exists() and found() == "/var/lib/anamed"


def test_ctl_picks_the_daemon_that_runs(isolate):
    isolate(state_folders_that_ctl_finds)


def logs_of_serve_without_a_file():
    cover("/etc")
    with tempfile.TemporaryDirectory() as folder:
        for log in ("without", "with"):
            Process([binary(), "serve"], Path(folder, log), lambda: accepts("127.0.0.1", 53),
                    {"STATE_DIRECTORY": folder}).stop()
            Path("/etc/anamed").mkdir(exist_ok=True)
            Path("/etc/anamed/anamed.toml").touch()
        return Path(folder, "without").read_text(), Path(folder, "with").read_text()


def test_serve_says_that_it_ignores_the_installed_file(isolate):
    without_file, with_file = isolate(logs_of_serve_without_a_file)
    assert "ignoring" not in without_file
    assert "give -c /etc/anamed/anamed.toml" in with_file


def threads_under(groups, files):
    """The kernel's files are stood in for, as a host has one version of control groups."""
    cover("/sys/fs/cgroup")
    for name, text in files.items():
        path = Path("/sys/fs/cgroup", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    Path("/sys/fs/cgroup/membership").write_text(groups + "\n")
    script = 'mount --bind /sys/fs/cgroup/membership /proc/$$/cgroup && exec "$@"'
    with Lab(hierarchy()) as lab, Daemon(lab, {"server.threads": 0},
                                         prefix=["sh", "-c", script, "sh"]) as daemon:
        return daemon.ctl("status")["threads"]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize("groups, files, threads", [
    ("0::/", {"cpu.max": "max 100000"}, len(os.sched_getaffinity(0))),
    ("0::/", {"cpu.max": "50000 100000"}, 1),
    ("0::/", {"cpu.max": "150000 100000"}, 2),
    ("0::/a/b", {"a/cpu.max": "100000 100000", "a/b/cpu.max": "max 100000"}, 1),
    ("5:cpuset:/\n4:cpu,cpuacct:/docker/1f",
     {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}, 1),
], ids=["none", "half", "one-and-a-half", "of-the-parent", "version-1"])
def test_the_number_of_threads_follows_a_cpu_quota(isolate, groups, files, threads):
    assert isolate(threads_under, groups, files) == threads


@pytest.fixture
def cgroup():
    """A new control group, below this process's own so that its limits still hold."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if "cpu" in controllers.split(","):
            parent = Path("/sys/fs/cgroup/cpu" + path)
            break
    else:
        parent = Path("/sys/fs/cgroup" + path)  # Version 2's line is the last.
    folder = parent / f"anamed-test-{os.getpid()}"
    try:
        folder.mkdir()
    except OSError as error:
        pytest.skip(f"cannot make a control group: {error}")
    yield folder
    folder.rmdir()


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize("microseconds, threads", [(100_000, 1), (150_000, 2)])
def test_the_number_of_threads_follows_the_kernels_own_quota(lab, cgroup, microseconds, threads):
    quota = next((file for file in (cgroup / "cpu.max", cgroup / "cpu.cfs_quota_us")
                  if file.exists()), None)
    if quota is None:
        pytest.skip("the control group has no CPU controller")
    quota.write_text(str(microseconds))
    enter = ["sh", "-ec", f'echo $$ >{cgroup}/cgroup.procs; exec "$@"', "sh"]
    with Daemon(lab, {"server.threads": 0}, prefix=enter) as daemon:
        assert daemon.ctl("status")["threads"] == threads


@pytest.mark.parametrize("is_the_journal", [True, False])
def test_journal_prefixes_go_only_to_the_journal(lab, is_the_journal):
    daemon = Daemon(lab)
    (daemon.folder / "log").touch()
    stream = (daemon.folder / "log" if is_the_journal else daemon.config).stat()
    daemon.environment["JOURNAL_STREAM"] = f"{stream.st_dev}:{stream.st_ino}"
    with daemon:
        wait_until(lambda: "is listening" in daemon.log)
    assert ("<6>anamed" in daemon.log) == is_the_journal
    assert ("Z info: anamed" in daemon.log) != is_the_journal


def test_an_algorithm_that_the_systems_policy_forbids_is_insecure(lab, start, tmp_path):
    assert start().ask("www.edwards.example").secure
    policy = tmp_path / "openssl.cnf"
    policy.write_text("openssl_conf = init\n[init]\nalg_section = algorithms\n"
                      "[algorithms]\ndefault_properties = fips=yes\n")
    daemon = start(prefix=["env", f"OPENSSL_CONF={policy}"])
    reply = daemon.ask("www.edwards.example")
    assert reply.addresses == ["192.0.2.15"] and not reply.secure
    assert daemon.ask("example", "SOA").secure
    doctor = run_anamed("doctor", "-c", daemon.config, env={**os.environ, "OPENSSL_CONF": policy})
    assert "does not offer Ed25519" in doctor.stdout
