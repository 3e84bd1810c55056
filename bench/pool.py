"""Measures three nodes behind dnsdist on one Redis. docs/scaling.md describes the method."""

import argparse
import contextlib
import dataclasses
import json
import os
import random
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import dns.exception

from bench import KEPT, dnsperf, zones
from bench.__main__ import peers_system
from bench.authorities import HIDDEN_PORT, Authorities
from bench.dnsperf import Load, Outcome
from bench.machine import Cores, cpu_seconds, describe, output
from bench.queries import Queries
from bench.resolvers import Setup, anamed, unbound
from bench.zones import Host, Population
from tests.lab import Unbound, wait_until
from tests.lab.daemon import Resolver
from tests.lab.dnsdist import BALANCER, Dnsdist
from tests.lab.namespace import NoNamespaces, isolated
from tests.lab.process import Process, Service, accepts, program
from tests.lab.redis import Redis

Figures = dict[str, float]
NODES = 3
AUTHORITY_DELAY = 0.02
ANSWERS = ("NOERROR", "NXDOMAIN")
MOST_UPSTREAM, LEAST_WARM = 1.15, 95
LONGEST_IN_FLIGHT = 10 * AUTHORITY_DELAY  # Seconds that a name may take with an empty cache.
KILLED_LOST = "a node is killed: lost queries"
KILLED_SENT = "a node is killed: queries sent to it until dnsdist noticed"


@dataclass(frozen=True)
class Plan:
    zones: int
    rate: int
    timeout: int  # Milliseconds.
    peers: Path
    resolvers: Sequence[str]


@dataclass(frozen=True)
class OpenLoad(Load):
    """It keeps its rate while queries are lost."""

    def command(self, port: int) -> list[str]:
        return [*super().command(port), "-q", "10000", "-t", "4"]


@dataclass
class Deployment:
    balancer: Dnsdist
    nodes: list[Resolver]
    redis: Redis | None


def cpu_of(services: Sequence[Service | None]) -> float:
    return sum(cpu_seconds(each.process.pid) for each in services if each and each.process)


def datagrams_dropped() -> int:
    """By the kernel, in this namespace, because a program did not read its socket in time."""
    names, values = (line.split() for line in Path("/proc/net/snmp").read_text().splitlines()
                     if line.startswith("Udp:"))
    return int(values[names.index("RcvbufErrors")])


def has_redis_cache(peers: Path) -> bool:
    return "--with-libhiredis" in output(*Setup((), system=peers).peer_prefix, program("unbound"),
                                         "-V")


class PoolTrial:
    def __init__(self, plan: Plan, lab: Authorities, resolver: str):
        self.plan, self.lab, self.resolver = plan, lab, resolver
        self.queries = Queries(Population(plan.zones), lab.folder)
        self.figures: Figures = {"undisturbed runs: wrong answers": 0,
                                 "undisturbed runs: lost queries": 0}

    def node(self, redis: Redis | None) -> Resolver:
        if self.resolver == "anamed":
            shared = redis.settings | {"shared-cache.timeout": f"{self.plan.timeout}ms"} \
                if redis else {}
            return anamed(self.lab, Setup((), settings={"server.proxy-protocol": [BALANCER],
                                                        **shared}))
        node = unbound(self.lab, Setup((), system=self.plan.peers))
        assert isinstance(node, Unbound)
        lines = [f"proxy-protocol-port: {node.port}"]
        if redis:
            lines += ['module-config: "validator cachedb iterator"', 'cachedb: backend: "redis"',
                      f"redis-server-host: {redis.address} redis-server-port: {redis.port}",
                      "redis-expire-records: yes"]
        node.config.write_text("\n".join([node.config.read_text(), *lines, ""]))
        return node

    @contextlib.contextmanager
    def behind_dnsdist(self, count: int, redis: Redis | None) -> Iterator[Deployment]:
        """Round robin, so that no node sees a name more often than another."""
        with contextlib.ExitStack() as stack:
            nodes = [stack.enter_context(self.node(redis)) for _ in range(count)]
            balancer = stack.enter_context(Dnsdist(
                self.lab, [node.endpoint for node in nodes], "checkTimeout=1000",
                ["setServerPolicy(roundrobin)", "setUDPTimeout(4)"]))
            wait_until(lambda: balancer.log.count("as 'up'") >= count)
            yield Deployment(balancer, nodes, redis)

    @contextlib.contextmanager
    def pool(self) -> Iterator[Deployment]:
        with Redis(self.lab.folder) as redis, self.behind_dnsdist(NODES, redis) as pool:
            yield pool

    def paced(self, queries: Path) -> Load:
        return OpenLoad(queries, rate=self.plan.rate, rcodes=ANSWERS)

    def send(self, to: Deployment, load: Load, title: str = "") -> int:
        """Gives the upstream queries. With a title, it also records what a query has cost."""
        parts: dict[str, Sequence[Service | None]] = {
            "nodes": to.nodes, "Redis": [to.redis], "dnsdist": [to.balancer]}
        upstream, dropped = self.lab.queries_received(), datagrams_dropped()
        before = {part: cpu_of(services) for part, services in parts.items()}
        outcome = dnsperf.run(load, to.balancer.port)
        self.figures["undisturbed runs: wrong answers"] += outcome.wrong
        self.figures["undisturbed runs: lost queries"] += outcome.lost
        print(f"{self.resolver}, {len(to.nodes)} with{'' if to.redis else 'out'} Redis, "
              f"{load.queries.name}: {outcome.right} answers, {outcome.lost} lost", flush=True)
        if outcome.lost:
            slowest = max((took for _, took in outcome.latencies), default=0)
            print(f"{datagrams_dropped() - dropped} datagrams met a full socket buffer; the "
                  f"slowest answer took {slowest:.0f} ms\n{to.balancer.log}", flush=True)
        for part, services in parts.items() if title else ():
            self.figures[f"CPU µs for {title}: {part}"] = (
                (cpu_of(services) - before[part]) / outcome.right * 1e6)
        return self.lab.queries_received() - upstream

    def compare_upstream(self, title: str, queries: Path) -> None:
        load = self.paced(queries)
        with self.behind_dnsdist(1, None) as alone:
            one = self.send(alone, load)
        with self.behind_dnsdist(NODES, None) as apart:
            unshared = self.send(apart, load)
        with self.pool() as pool:
            shared = self.send(pool, load)
        self.figures |= {f"{title}: upstream queries of one node": one,
                         f"{title}: three without Redis, times that": unshared / one,
                         f"{title}: three with Redis, times that": shared / one}

    def add_a_node(self) -> None:
        names = len(self.queries.hosts)
        with self.pool() as pool:
            assert pool.redis
            empty = self.used_memory(pool.redis)
            self.send(pool, Load(self.queries.every), "a name that is new to the pool")
            self.figures["bytes in Redis for a name"] = (
                (self.used_memory(pool.redis) - empty) / names)
            with self.behind_dnsdist(1, pool.redis) as new:
                upstream = self.send(new, Load(self.queries.every), "a name from Redis")
                self.send(new, Load(self.queries.every))
                self.send(new, Load(self.queries.every, 2), "a hit")
        # Each upstream query is put down to a name of its own, so this is a lower bound.
        self.figures["a new node: % of warm names with no upstream query"] = (
            100 * max(1 - upstream / names, 0))

    @staticmethod
    def used_memory(redis: Redis) -> int:
        return int(re.findall(rb"used_memory:(\d+)", redis.call("INFO", "memory"))[0])

    def check_answers(self, port_of: Resolver, until: threading.Event) -> tuple[int, int]:
        """dnsperf sees only rcodes, so this looks at addresses and AD bits beside it."""
        chance, checked, wrong = random.Random(4), 0, 0
        while not until.wait(0.005):
            host: Host = chance.choice(self.queries.hosts)
            with contextlib.suppress(dns.exception.Timeout):
                reply = port_of.ask(host.name, timeout=0.25)
                checked += 1
                wrong += reply.addresses != [host.address] or reply.secure != host.secure
        return checked, wrong

    def disturb(self, title: str, harm: Callable[[Deployment], None]) -> None:
        """Halfway through the first pass, so that caches and authorities are all in use."""
        seconds = len(self.queries.hosts) / self.plan.rate
        load = dataclasses.replace(self.paced(self.queries.every), seconds=seconds + 1,
                                   rcodes=("NOERROR",))
        done = threading.Event()
        with self.pool() as pool, ThreadPoolExecutor() as threads:
            checks = threads.submit(self.check_answers, pool.balancer, done)
            running = threads.submit(dnsperf.run, load, pool.balancer.port)
            try:
                time.sleep(seconds / 2)
                harm(pool)
                outcome: Outcome = running.result()
            finally:
                done.set()
                if pool.redis:
                    pool.redis.stop(signal.SIGKILL)
            checked, wrong = checks.result()
        self.figures |= {f"{title}: answers checked in full": checked,
                         f"{title}: wrong answers": wrong + outcome.wrong,
                         f"{title}: lost queries": outcome.lost}

    def kill_node(self, pool: Deployment) -> None:
        killed = time.monotonic()
        pool.nodes[0].kill()
        wait_until(lambda: "as 'down'" in pool.balancer.log)
        self.figures[KILLED_SENT] = (time.monotonic() - killed) * self.plan.rate / NODES

    @staticmethod
    def signal_redis(number: int) -> Callable[[Deployment], None]:
        def harm(pool: Deployment) -> None:
            assert pool.redis and pool.redis.process
            pool.redis.process.send(number)
        return harm

    def run(self) -> Figures:
        names = len(self.queries.hosts)
        denied = self.lab.folder / "denied"
        denied.write_text("".join(self.queries.random_names(zone, names // 4, 1).read_text()
                                  for zone in (zones.NSEC, zones.NSEC3)))
        self.compare_upstream("each name once", self.queries.every)
        self.compare_upstream("a household's names", self.queries.household(names, names))
        self.compare_upstream("random names in signed zones", denied)
        self.add_a_node()
        self.disturb("a node is killed", self.kill_node)
        self.disturb("Redis is killed", self.signal_redis(signal.SIGKILL))
        self.disturb("Redis hangs", self.signal_redis(signal.SIGSTOP))
        return self.figures


def measure(plan: Plan) -> dict[str, Figures]:
    cores, results = Cores.usable(), {}
    with contextlib.ExitStack() as stack:
        lab = stack.enter_context(contextlib.closing(
            Authorities(Population(plan.zones), cores, HIDDEN_PORT)))
        os.sched_setaffinity(0, cores.every)
        addresses = [server.address for server in lab.servers.values()]
        relay = Process(
            [sys.executable, "-m", "bench.relay", str(AUTHORITY_DELAY), str(lab.port), *addresses],
            lab.folder / "relay.log", lambda: all(accepts(each, 53) for each in addresses))
        stack.callback(relay.stop)
        for resolver in plan.resolvers:
            results[resolver] = PoolTrial(plan, lab, resolver).run()
    return results


def misses(figures: Figures, rate: int) -> list[str]:
    in_flight = LONGEST_IN_FLIGHT * rate / NODES
    limits: dict[str, Callable[[float], bool]] = {
        "with Redis, times that": lambda value: value <= MOST_UPSTREAM,
        "no upstream query": lambda value: value >= LEAST_WARM,
        "undisturbed runs: lost queries": lambda value: value == 0,
        KILLED_LOST: lambda value: value <= figures[KILLED_SENT] + in_flight,
        "Redis is killed: lost queries": lambda value: value == 0,
        "Redis hangs: lost queries": lambda value: value == 0,
        "wrong answers": lambda value: value == 0}
    return [title for title, value in figures.items()
            if any(title.endswith(end) and not holds(value) for end, holds in limits.items())]


def to_table(results: dict[str, Figures]) -> str:
    def cell(value: float) -> str:
        return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.3g}"

    rows = [["", *results], ["---"] * (len(results) + 1),
            *([title, *(cell(figures[title]) for figures in results.values())]
              for title in next(iter(results.values())))]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench-pool", description=__doc__)
    add = parser.add_argument
    add("--zones", type=int, default=400, help="400, with ten names each")
    add("--rate", type=int, default=1000, help="1000 queries a second")
    add("--timeout", type=int, default=5, metavar="MS", help="shared-cache.timeout: 5")
    add("--peers", type=Path, metavar="FOLDER", help="the Debian system with Unbound: Debian 13")
    given = parser.parse_args()
    if not (8 <= given.zones <= 40_000 and 10 <= given.rate <= 10_000
            and 1 <= given.timeout <= 1000):
        parser.error("give 8 to 40000 zones, a rate of 10 to 10000, and 1 to 1000 ms")
    peers = (given.peers or peers_system()).resolve()
    plan = Plan(given.zones, given.rate, given.timeout, peers,
                ["anamed", *["unbound"] * has_redis_cache(peers)])
    if "unbound" not in plan.resolvers:
        print(f"The Unbound of {peers} has no Redis cache, so it is left out.", flush=True)
    machine = describe(peers)
    try:
        results = isolated(measure, plan)
    except NoNamespaces as cause:
        sys.exit(f"The benchmark needs a network namespace ({cause}).")
    (KEPT / "pool.json").write_text(json.dumps(
        {"machine": machine, "plan": dataclasses.asdict(plan), "results": results}, indent=1,
        default=str))
    print(to_table(results))
    for title in (missed := misses(results["anamed"], plan.rate)):
        print(f"Missed its goal: {title}")
    return 1 if missed else 0


if __name__ == "__main__":
    from bench import pool  # Under this name, isolated() can find the functions again.
    sys.exit(pool.main())
