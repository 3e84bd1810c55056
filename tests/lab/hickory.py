"""A real Hickory DNS authority, built from Debian's crates by `./dev hickory`."""

import os
import shutil
import subprocess
from pathlib import Path

from tests.lab import client
from tests.lab.process import Process, Service, accepts

SOURCE = Path(__file__).with_name("hickory_server")
FOLDER = Path(os.environ.get("HICKORY_BUILD", SOURCE.parents[2] / "build" / "hickory"))
PROGRAM = FOLDER / "target" / "debug" / "hickory-authority"


def build() -> None:
    """With Debian's own tools and no network. What has not changed is not built again."""
    shutil.copytree(SOURCE, FOLDER, dirs_exist_ok=True)
    (FOLDER / "Cargo.lock").unlink(missing_ok=True)  # Debian may have updated a crate.
    tools = {"CARGO_HOME": str(FOLDER / "home"), "RUSTC": "/usr/bin/rustc"}
    subprocess.run(["/usr/bin/cargo", "build", "--offline", "--quiet",
                    "--config", 'source.crates-io.replace-with="debian"',
                    "--config", 'source.debian.directory="/usr/share/cargo/registry"'],
                   cwd=FOLDER, check=True, env=os.environ | tools)


class Hickory(Service):
    """Serves the master-file `records`, in which ANAME is a type like any other, as `zone`."""

    def __init__(self, parent: Path, zone: str, records: str, *, signs: bool):
        super().__init__(parent, "hickory")
        self.zone, self.signs = zone, signs
        (self.folder / "zone").write_text(
            f"$TTL 3600\n@ IN SOA ns admin 1 7200 900 604800 3600\n@ IN NS ns\n{records}\n")

    def command(self) -> list[str | Path]:
        return [PROGRAM, self.endpoint, self.zone, self.folder / "zone", *["signed"] * self.signs]

    def start(self) -> None:
        self.process = Process(self.command(), self.folder / "log",
                               lambda: accepts(self.address, self.port))

    def ask(self, name: str, rdtype: str | int = "A") -> client.Reply:
        return client.ask(self.address, self.port, name, rdtype, do=True, flags="")


if __name__ == "__main__":
    build()
