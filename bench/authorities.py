"""The lab that the benchmark asks: signed once, kept under build/, and served on port 53."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import signal
import socket
import time
from pathlib import Path

from bench import KEPT, ROOT
from bench.machine import Cores
from bench.web import Web, level_of
from bench.zones import Population
from tests.lab import Lab, wait_until
from tests.lab.client import TIMEOUT
from tests.lab.process import Process

KEPT_SECONDS = 20 * 86400  # The signatures last 30 days.
HIDDEN_PORT = 5300


def recipe_digest() -> str:
    sources = [ROOT / "bench/zones.py", ROOT / "bench/web.py",
               *(ROOT / f"tests/lab/{name}.py" for name in ("lab", "signer", "zone"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class Authorities(Lab):
    def __init__(self, population: Population | Web, cores: Cores, port: int = 53):
        self.cores, self.kept = cores, KEPT / f"lab-{population.label}"
        super().__init__(population.all_zones(), port)

    def queries_received(self) -> int:
        """By all the servers so far, from the statistics that NSD logs on SIGUSR1."""
        return sum(self._queries_at(server.address, server.process)
                   for server in self.servers.values())

    def _queries_at(self, address: str, process: Process) -> int:
        log = self.folder / f"nsd-{address}.log"
        known = log.stat().st_size
        process.send(signal.SIGUSR1)
        counts = wait_until(lambda: re.search(rb"NSTATS \d+ \d+(.*)\n", log.read_bytes()[known:]))
        return sum(map(int, re.findall(rb"=(\d+)", counts[1])))

    def _file(self, zone: str) -> Path:
        return self.kept / f"{zone}zone"

    def _write_files(self) -> None:
        index = self.kept / "index.json"
        kept = json.loads(index.read_text()) if index.exists() else {}
        if kept.get("recipe") != recipe_digest() or time.time() > kept["made"] + KEPT_SECONDS:
            print(f"Signing {len(self.zones):,} zones, to be kept in {self.kept}", flush=True)
            shutil.rmtree(self.kept, ignore_errors=True)
            self.kept.mkdir(parents=True)
            os.sched_setaffinity(0, self.cores.every)
            super()._write_files()
            kept = {"recipe": recipe_digest(), "made": time.time(), "ds": self.ds["."],
                    "hints": self.hints.read_text()}
            index.write_text(json.dumps(kept))
        self.ds["."] = kept["ds"]
        self.hints.write_text(kept["hints"])
        self.anchors.write_text("".join(f"{ds}\n" for ds in kept["ds"]))

    def _start(self, stack: contextlib.ExitStack) -> None:
        os.sched_setaffinity(0, {self.cores.load})  # For NSD and dnsperf.
        super()._start(stack)


class WebAuthorities(Authorities):
    """Nothing listens at the addresses that the zones name: household.py does, and asks here."""

    def __init__(self, web: Web, cores: Cores):
        self.web = web
        super().__init__(web, cores, HIDDEN_PORT)

    def addresses(self, zone: str) -> list[str]:
        return self.web.servers[zone]

    def exchange(self, level: int, query: bytes, tcp: bool = False) -> bytes:
        with socket.socket(type=socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM) as own:
            own.settimeout(TIMEOUT)
            own.connect((self.servers[level].address, self.port))
            if not tcp:
                own.send(query)
                return own.recv(65535)
            own.sendall(len(query).to_bytes(2, "big") + query)
            with own.makefile("rb") as stream:
                return stream.read(int.from_bytes(stream.read(2), "big"))

    def _level(self, zone: str) -> int:
        return level_of(self.addresses(zone)[0])
