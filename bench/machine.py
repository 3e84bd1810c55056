"""What Linux tells of this machine and its processes."""

import functools
import os
import platform
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from bench import KEPT, ROOT
from tests.lab.daemon import binary

HOST = Path("/")
PEER_PACKAGES = ["unbound", "knot-resolver", "pdns-recursor", "bind9"]
LAB_PACKAGES = ["dnsperf", "nsd"]


@dataclass(frozen=True)
class Cores:
    server: int
    load: int
    every: frozenset[int]

    @staticmethod
    def usable() -> "Cores":
        every = frozenset(os.sched_getaffinity(0))
        return Cores(max(every), min(every), every)


def cpu_seconds(pid: int) -> float:
    """User and system time of all its threads. The clock's number is clock_getcpuclockid(3)'s."""
    return time.clock_gettime(~pid << 3 | 2)


def memory_mib(pid: int, kind: str = "Pss") -> float:
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(re.findall(rf"^{kind}: +(\d+) kB", rollup, re.M)[0]) / 1024


def peak_memory_mib(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"^VmHWM:\s+(\d+) kB", status, re.M)[0]) / 1024


@functools.cache
def compiled(name: str, *flags: str) -> Path:
    """bench/NAME.cpp, built if it has changed."""
    source, built = ROOT / f"bench/{name}.cpp", KEPT / name
    if not built.exists() or built.stat().st_mtime < source.stat().st_mtime:
        KEPT.mkdir(parents=True, exist_ok=True)
        subprocess.run(["g++", "-std=c++20", "-O2", *flags, source, "-o", built], check=True)
    return built


def output(*command: str | Path) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def version(package: str, system: Path = HOST) -> str:
    return output("dpkg-query", f"--admindir={system / 'var/lib/dpkg'}", "-W", "-f", "${Version}",
                  package) or "missing"


def describe(peers: Path) -> dict[str, str]:
    models = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    return {"date": time.strftime("%Y-%m-%d"),
            "processor": f"{len(Cores.usable().every)} × {(models or [platform.machine()])[0]}",
            "kernel": platform.release(),
            "load before the run": f"{os.getloadavg()[0]:.1f}",
            "anamed": output(binary(), "--version") or "missing",
            **{package: version(package, peers) for package in PEER_PACKAGES},
            **{package: version(package) for package in LAB_PACKAGES}}
