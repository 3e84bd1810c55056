"""Ports and child processes for the lab's servers."""

import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from tests.lab.client import wait_until


class Port:
    """A UDP and TCP port that is free on every address, and that no other lab takes until close().

    It lies below the kernel's ephemeral range, so no outgoing socket takes it either.
    """

    def __init__(self) -> None:
        while True:
            self.number = random.SystemRandom().randrange(10000, 32000)
            self._claim = socket.socket(socket.AF_UNIX)
            try:
                self._claim.bind(f"\0anamed-lab-port-{self.number}")
                for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                    with socket.socket(type=kind) as probe:
                        probe.bind(("", self.number))
                return
            except OSError:
                self.close()

    def close(self) -> None:
        self._claim.close()


def accepts(address: str, port: int) -> bool:
    try:
        socket.create_connection((address, port), timeout=1).close()
        return True
    except OSError:
        return False


def program(name: str) -> str:
    """Finds a program, also where only root's PATH looks."""
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or name


class Process:
    """A server whose output goes to `log`. The constructor returns once `ready()` holds."""

    def __init__(self, command: Sequence[str | Path], log: Path, ready: Callable[[], object],
                 environment: dict[str, str] | None = None):
        with log.open("a") as output:
            # setpriv has the server stopped if the thread that started it dies first.
            self._child = subprocess.Popen(
                ["setpriv", "--pdeathsig", "TERM", "env",
                 *(f"{name}={value}" for name, value in (environment or {}).items()), *command],
                stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        self.pid = self._child.pid
        try:
            wait_until(lambda: not self.running or ready(), timeout=60)
            if not self.running:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
        except BaseException:
            self.stop(signal.SIGKILL)
            raise

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def send(self, signal_number: int) -> None:
        self._child.send_signal(signal_number)

    def stop(self, signal_number: int = signal.SIGTERM) -> int:
        """Returns the exit status, which is negative for death by a signal."""
        self.send(signal_number)
        try:
            return self._child.wait(timeout=20)
        except subprocess.TimeoutExpired:
            return self.stop(signal.SIGKILL)


class Service:
    """A server on 127.0.0.1 with a folder and a port of its own. `with` starts and stops it."""

    address = "127.0.0.1"

    def __init__(self, parent: Path, kind: str, port: int | None = None):
        self.folder = Path(tempfile.mkdtemp(dir=parent, prefix=f"{kind}-"))
        self._port = Port()
        self.port = port or self._port.number
        self.process: Process | None = None

    @property
    def endpoint(self) -> str:
        return f"{self.address}:{self.port}"

    def command(self) -> list[str | Path]:
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def stop(self, signal_number: int = signal.SIGTERM) -> int | None:
        """Returns the exit status, or None if it was stopped before."""
        process, self.process = self.process, None
        return process.stop(signal_number) if process else None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._port.close()
