"""One resolver's turn at one scenario: starts it, loads it, checks it and takes the figures."""

import contextlib
import dataclasses
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench import dnsperf
from bench.authorities import Authorities
from bench.dnsperf import Load, Outcome
from bench.machine import cpu_seconds, memory_mib
from bench.queries import Queries
from bench.resolvers import ENCRYPTED_PORTS, RESOLVERS, Setup
from bench.zones import Host
from tests.lab.daemon import Resolver

Figures = dict[str, float]
MOST_WRONG, MOST_LOST = 0.01, 0.1  # Past these shares, a run does not score.
SAMPLE = 40
TURNS_PER_ROUND = 5


@dataclass(frozen=True)
class Plan:
    workloads: Sequence[str]
    resolvers: Sequence[str]
    rounds: int
    zones: int
    seconds: float  # Of each steady load.
    output: Path
    perf: bool
    peers: Path  # The Debian system that they come from.
    seed: int  # Of the first round's household.

    def scaled(self, full: int) -> int:
        """A count that is `full` in the lab of 4,000 zones."""
        return full * self.zones // 4000


class WrongAnswers(Exception):
    pass


def percentiles(latencies: Sequence[float]) -> Figures:
    if len(latencies) < 2:
        return {}
    cuts = statistics.quantiles(latencies, n=100, method="inclusive")
    return {"median_ms": cuts[49], "p99_ms": cuts[98]}


@dataclass
class Trial:
    plan: Plan
    lab: Authorities
    queries: Queries
    resolver: str
    report: Callable[[str, str, Figures], None]  # Takes the resolver and the workload.
    round: int = 0

    def record(self, workload: str, figures: Figures) -> None:
        self.report(self.resolver, workload, figures)

    def wants(self, *workloads: str) -> bool:
        return any(workload in self.plan.workloads for workload in workloads)

    def prepare(self, *, pinned: bool = True, **setup: Any) -> Resolver:
        cores = [self.lab.cores.server] if pinned else self.lab.cores.every
        prefix = ["taskset", "-c", ",".join(map(str, cores))]
        self.server = RESOLVERS[self.resolver](self.lab, Setup(prefix, self.plan.peers, **setup))
        return self.server

    @property
    def pid(self) -> int:
        assert self.server.process
        return self.server.process.pid

    def memory(self, kind: str = "Pss") -> float:
        return memory_mib(self.pid, kind)

    def send(self, load: Load, prefix: Sequence[str] = ()) -> Outcome:
        outcome = dnsperf.run(load, ENCRYPTED_PORTS.get(load.transport, self.server.port), prefix)
        if outcome.wrong >= outcome.right * MOST_WRONG or outcome.lost > outcome.right * MOST_LOST:
            raise WrongAnswers(f"{outcome.wrong} wrong rcodes and {outcome.lost} lost queries "
                               f"beside {outcome.right} answers, for {load.queries.name}")
        return outcome

    def mistakes(self, hosts: Sequence[Host]) -> list[str]:
        """dnsperf sees only rcodes, so this looks at addresses and AD bits."""
        return [f"expected {host}, got {reply}" for host in hosts
                if (reply := self.server.ask(host.name)).addresses != [host.address]
                or reply.secure != host.secure]

    def check(self, hosts: Sequence[Host]) -> None:
        if mistakes := self.mistakes(hosts[::max(len(hosts) // SAMPLE, 1)]):
            raise WrongAnswers(mistakes[0])

    def run(self, workload: str, load: Load) -> Figures:
        upstream, cpu = self.lab.queries_received(), cpu_seconds(self.pid)
        outcome = self.send(load, self._profiler(workload))
        cpu = cpu_seconds(self.pid) - cpu
        return {"cpu_us": cpu / outcome.right * 1e6, "qps": outcome.right / outcome.seconds,
                "answered": outcome.right, "wrong": outcome.wrong, "lost": outcome.lost,
                "upstream": self.lab.queries_received() - upstream, "pss_mib": self.memory(),
                **percentiles([latency for _, latency in outcome.latencies])}

    def measure(self, workload: str, load: Load) -> None:
        if self.wants(workload):
            self.record(workload, self.run(workload, load))

    def steady(self, queries: Path, **options: Any) -> Load:
        return Load(queries, self.plan.seconds, **options)

    @contextlib.contextmanager
    def warmed(self, queries: Path, **setup: Any) -> Iterator[None]:
        with self.prepare(**setup):
            self.send(Load(queries))
            self.send(Load(queries))
            yield

    def _profiler(self, workload: str) -> list[str]:
        if not self.plan.perf or self.resolver != "anamed":
            return []
        data = self.plan.output / f"{workload}.perf"
        return ["perf", "record", "--quiet", "-g", "-p", str(self.pid), "-o", str(data), "--"]


def take_turns(loads: dict[str, tuple[Trial, Load]]) -> None:
    """Many short runs of each workload in turn, for differences that drift would drown."""
    plan = next(iter(loads.values()))[0].plan
    for _ in range(plan.rounds * TURNS_PER_ROUND):
        for workload, (trial, load) in loads.items():
            trial.measure(workload, dataclasses.replace(load, seconds=plan.seconds / 3))
