"""Runs a Redis server for a shared cache."""

import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from tests.lab.process import Process, Service, accepts, program

SECRET = "the secret that the lab's nodes share"


def read_reply(replies: BinaryIO) -> Any:
    line = replies.readline()
    kind, text = line[:1], line[1:-2]
    if kind == b"*":
        return [read_reply(replies) for _ in range(int(text))]
    if kind == b"$":
        return replies.read(int(text) + 2)[:-2] if int(text) >= 0 else None
    if kind not in (b"+", b":"):
        raise RuntimeError(f"Redis says: {line!r}")
    return int(text) if kind == b":" else text


class Redis(Service):
    """It keeps nothing on disk. `options` are added to its command line."""

    def __init__(self, parent: Path, options: Sequence[str | Path] = (), password: str = ""):
        super().__init__(parent, "redis")
        self.options, self.password = options, password
        self.secret_file = self.folder / "cache.secret"
        self.secret_file.write_text(f"{SECRET}\n")

    @property
    def settings(self) -> dict[str, Any]:
        """For a Daemon. The timeout allows for a busy machine."""
        return {"shared-cache.url": f"redis://{self.endpoint}", "shared-cache.timeout": "1s",
                "shared-cache.secret-file": self.secret_file}

    def command(self) -> list[str | Path]:
        return [program("redis-server"), "--bind", self.address, "--port", str(self.port),
                "--dir", self.folder, "--save", "", "--requirepass", self.password, *self.options]

    def start(self) -> None:
        self.process = Process(self.command(), self.folder / "log",
                               lambda: accepts(self.address, self.port))

    def call(self, *words: str | bytes) -> Any:
        """The reply to one command."""
        with (socket.create_connection((self.address, self.port), timeout=30) as connection,
              connection.makefile("rb") as replies):
            for command in [("AUTH", self.password)] * bool(self.password) + [words]:
                parts = [word.encode() if isinstance(word, str) else word for word in command]
                connection.sendall(b"*%d\r\n" % len(parts) + b"".join(
                    b"$%d\r\n%s\r\n" % (len(part), part) for part in parts))
                reply = read_reply(replies)
            return reply
