"""A system of tools/root, booted by systemd-nspawn on this process's network."""

import contextlib
import json
import os
from pathlib import Path

from tests.lab.daemon import to_toml
from tests.lab.process import Process
from tests.platforms.host import SOURCE, in_cgroup, own_cgroup, run, settings_for


class Machine:
    def __init__(self, lab, files: Path, cgroup: Path, binds: dict):
        self.lab, self.files, self.cgroup = lab, files, cgroup
        self.binds = {SOURCE: "/source", **binds}
        self.folder = files / "etc/anamed"

    def boot(self):
        self.process = Process(
            [*in_cgroup(self.cgroup), "systemd-nspawn", "--boot", "--quiet", "--register=no",
             "--keep-unit", "--console=passive", "--link-journal=no", "--resolv-conf=off",
             f"--directory={self.files}",
             *(f"--bind-ro={outside}:{inside}" for outside, inside in self.binds.items())],
            self.files.parent / "log", self.is_booted)

    def is_booted(self):
        for members in self.cgroup.glob("**/init.scope/cgroup.procs"):
            self.init = members.read_text().split()[:1]
            return self.init and self("systemctl is-system-running", check=False) in (
                "running", "degraded")

    def shut_down(self):
        self.process.stop()
        for child, _, _ in os.walk(self.cgroup, topdown=False):
            if child != str(self.cgroup):
                os.rmdir(child)

    def __call__(self, script, **options):
        return run("nsenter", "--target", *self.init, "--all", "sh", "-ec", script,
                   env={"PATH": "/usr/sbin:/usr/bin", "DEBIAN_FRONTEND": "noninteractive"},
                   **options)

    def unit(self, name):
        return self(f"systemctl show --value --property={name} anamed")

    def status(self):
        return json.loads(self("anamed ctl --json status"))

    def configure(self, settings):
        (self.folder / "anamed.toml").write_text(
            to_toml(settings_for(self.lab, self.folder) | settings))

    def install(self, package="new.deb", settings=None):
        self(f"dpkg --install /packages/{package}")
        self.configure(settings or {})
        self("systemctl restart anamed")

    def write(self, path, text):
        file = self.files / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


@contextlib.contextmanager
def booted(lab, root: Path, folder: Path, binds: dict):
    """What is changed in it goes to `folder`. It can read the host's folders in `binds`."""
    for name in ("upper", "work", "files"):
        (folder / name).mkdir()
    files = folder / "files"
    with contextlib.ExitStack() as stack:
        run("mount", "-t", "overlay", "-o",
            f"lowerdir={root},upperdir={folder}/upper,workdir={folder}/work", "overlay", files)
        stack.callback(run, "umount", files)
        machine = Machine(lab, files, stack.enter_context(own_cgroup()), binds)
        machine.boot()
        stack.callback(machine.shut_down)
        yield machine
        print(machine("journalctl --unit anamed", check=False))  # Shown when a test fails.
