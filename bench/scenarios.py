"""What is measured. A scenario is one life of a resolver, and yields several workloads."""

import contextlib
import dataclasses
import http.client
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any

from bench import dnsperf, query_log, unused_features, zones
from bench.dnsperf import Load
from bench.household import household
from bench.machine import cpu_seconds, peak_memory_mib
from bench.paced import paced
from bench.queries import FEW
from bench.resolvers import PEERS
from bench.transports import TRANSPORT_WORKLOADS, transport_costs
from bench.trial import TURNS_PER_ROUND, Plan, Trial, WrongAnswers, take_turns
from bench.zones import Host, Population
from tests.lab import wait_until

EVERYONE = ("anamed", *PEERS)
WITH_UNPAUSED = (*EVERYONE, "unpaused")
KEEP_THEIR_CACHE = ("anamed", "knot")
CONNECTIONS = 4
PORTS = 100  # One for each open query, as with a forwarder that picks them at random.
DENIED = ("NXDOMAIN",)
LATENCY_RATE, HOSTILE_RATE = 10_000, 100
MOST_PER_SECOND = 150_000  # More than dnsperf can send.
LIST_NAMES, LIST_PATTERNS = 1_000_000, 5000
NEW_NAMES_PER_TURN = 10_000
ADMIN, SCRAPE_SECONDS = "127.0.0.1:8053", 1
SCRAPED = ("/metrics", "/api/status", "/api/top", "/api/recent")
SETTLE_SECONDS = 1  # For caches that write in batches.


def echo(trial: Trial) -> None:
    with trial.prepare():
        trial.measure("hits", trial.steady(trial.queries.every))
        trial.measure("latency", trial.steady(trial.queries.every, rate=LATENCY_RATE))


def cache(trial: Trial) -> None:
    every = trial.queries.every
    with trial.prepare():
        trial.server.ask(".", "SOA")
        idle = trial.memory()
        cold = trial.run("cold", Load(every))
        trial.check(trial.queries.hosts)
        trial.send(Load(every))
        if trial.wants("cold"):
            trial.record("cold", cold)
        if trial.wants("memory"):
            trial.record("memory", {"idle_mib": idle, "pss_mib": trial.memory(),
                                    "rss_mib": trial.memory("Rss"),
                                    "peak_mib": peak_memory_mib(trial.pid)})
        trial.measure("hits", trial.steady(every))
        trial.measure("latency", trial.steady(every, rate=LATENCY_RATE))
        trial.measure("hits-ports", trial.steady(every, clients=PORTS))
        trial.measure("hits-tcp", trial.steady(every, transport="tcp", clients=CONNECTIONS))
        if trial.wants("hits-do"):
            trial.send(Load(every, dnssec_ok=True))
            trial.measure("hits-do", trial.steady(every, dnssec_ok=True))
        if trial.wants("restart") and trial.resolver in KEEP_THEIR_CACHE:
            time.sleep(SETTLE_SECONDS)
            trial.server.kill()
            trial.server.start()
            first_pass = trial.run("restart", Load(every))
            trial.check(trial.queries.hosts)
            trial.record("restart", first_pass)


def every_answer(trial: Trial) -> None:
    """dnsperf fills the cache, and then each name's address and AD bit are looked at."""
    with trial.prepare():
        figures = trial.run("correct", Load(trial.queries.every))
        figures["wrong"] += len(trial.mistakes(trial.queries.hosts))
        trial.record("correct", figures)


def denials(trial: Trial) -> None:
    count = int(MOST_PER_SECOND * trial.plan.seconds)
    with trial.prepare():
        for workload, zone, ports in (("nsec", zones.NSEC, 1), ("nsec3", zones.NSEC3, 1),
                                      ("nsec-ports", zones.NSEC, PORTS)):
            if trial.wants(workload):
                trial.send(Load(trial.queries.random_names(zone, FEW, 1), rcodes=DENIED))
                names = trial.queries.random_names(zone, count, 1 + ports)
                trial.measure(workload,
                              trial.steady(names, repeat=False, rcodes=DENIED, clients=ports))


def encrypted(trial: Trial) -> None:
    with trial.warmed(trial.queries.few, encrypted=True):
        for transport in ("dot", "doh"):
            trial.measure(f"hits-{transport}",
                          trial.steady(trial.queries.few, transport=transport, clients=CONNECTIONS))


def wait_for_blocklist(trial: Trial) -> None:
    def is_blocking() -> bool:
        reply = trial.server.ask(zones.LISTED, timeout=120)
        return reply.rcode in ("NOERROR", "NXDOMAIN") and zones.TARGET not in reply.addresses

    wait_until(is_blocking, timeout=120)


def load_list(trial: Trial, workload: str, names: int, patterns: int = 0) -> None:
    server = trial.prepare(blocked=trial.queries.blocklist(names, patterns))
    start = time.monotonic()
    with server:
        wait_for_blocklist(trial)
        trial.record(workload, {"seconds": time.monotonic() - start, "pss_mib": trial.memory(),
                                "cpu_seconds": cpu_seconds(trial.pid)})


def blocklist(trial: Trial) -> None:
    load_list(trial, "list", trial.plan.scaled(LIST_NAMES))


def huge_blocklist(trial: Trial) -> None:
    load_list(trial, "list-huge", trial.plan.scaled(10 * LIST_NAMES))


def list_with_patterns(trial: Trial) -> None:
    load_list(trial, "list-patterns", LIST_NAMES, LIST_PATTERNS)


def pattern_costs(trial: Trial) -> None:
    """A daemon with no list beside one with names and patterns, in a lab of any size."""
    plan, queries = trial.plan, trial.queries
    lists = {"none": None, "patterns": queries.blocklist(LIST_NAMES, LIST_PATTERNS)}
    trials = {kind: dataclasses.replace(trial) for kind in lists}
    with contextlib.ExitStack() as stack:
        for kind, each in trials.items():
            stack.enter_context(each.warmed(queries.few, blocked=lists[kind]))
            each.send(Load(queries.random_names(zones.NSEC, FEW, 1), rcodes=DENIED))
        wait_for_blocklist(trials["patterns"])
        take_turns({f"hits-{kind}": (each, each.steady(queries.few))
                    for kind, each in trials.items()})
        for turn in range(plan.rounds * TURNS_PER_ROUND):
            names = queries.random_names(zones.NSEC, NEW_NAMES_PER_TURN, 3 + turn)
            for kind, each in trials.items():
                each.measure(f"new-{kind}", Load(names, rcodes=DENIED))


def scrape_until(is_done: Event) -> None:
    """As Prometheus and an open status page do, but more often."""
    while not is_done.wait(SCRAPE_SECONDS):
        for path in SCRAPED:
            connection = http.client.HTTPConnection(ADMIN, timeout=10)
            with contextlib.closing(connection):
                connection.request("GET", path)
                reply = connection.getresponse()
                if not reply.read() or reply.status != 200:
                    raise WrongAnswers(f"{path} gave status {reply.status}")


def overheads(trial: Trial) -> None:
    """Three daemons side by side."""
    every, is_done = trial.queries.every, Event()
    setups: dict[str, dict[str, Any]] = {
        "hits-plain": {},
        "hits-list": {"blocked": trial.queries.blocklist(trial.plan.scaled(LIST_NAMES))},
        "hits-admin": {"settings": {"admin.listen": ADMIN}}}
    trials = {workload: dataclasses.replace(trial) for workload in setups}
    with contextlib.ExitStack() as stack:
        for workload, setup in setups.items():
            stack.enter_context(trials[workload].warmed(every, **setup))
        scraper = stack.enter_context(ThreadPoolExecutor(1)).submit(scrape_until, is_done)
        stack.callback(is_done.set)
        take_turns({workload: (each, each.steady(every)) for workload, each in trials.items()})
    scraper.result()


def aname(trial: Trial) -> None:
    substituted, plain = trial.queries.aname_zone("a"), trial.queries.aname_zone("p")
    with trial.warmed(substituted, settings={"aname.probe-zones": [zones.ANAME]}):
        trial.check([Host(f"a{number}.{zones.ANAME}", zones.TARGET, False) for number in range(10)])
        for dnssec_ok in (False, True):
            trial.send(Load(plain, dnssec_ok=dnssec_ok))
        take_turns({"small": (trial, trial.steady(plain)),
                    "small-do": (trial, trial.steady(plain, dnssec_ok=True)),
                    "small-aname": (trial, trial.steady(substituted))})


def two_threads(trial: Trial) -> None:
    with trial.warmed(trial.queries.every, pinned=False, settings={"server.threads": 2}):
        # The kernel shares out whole clients, so there must be several.
        trial.measure("hits-threads", trial.steady(trial.queries.every, clients=16))


def flood(trial: Trial) -> None:
    """Names under an unsigned zone, each of which takes a place in a cache that is too small."""
    size = max(trial.plan.scaled(16 << 20), 2 << 20)
    halves = [Load(trial.queries.random_names(zones.UNSIGNED, size // 200, seed), rcodes=DENIED)
              for seed in (1, 2)]
    with trial.warmed(trial.queries.every, settings={"cache.size": size}):
        before = trial.memory()
        trial.send(halves[0])
        halfway = trial.memory()
        figures = trial.run("flood", halves[1])
        upstream = trial.lab.queries_received()
        trial.send(Load(trial.queries.every))
        trial.record("flood", figures | {"before_mib": before, "halfway_mib": halfway,
                                         "asked_again": trial.lab.queries_received() - upstream})


def hostile(trial: Trial) -> None:
    seconds = 2 * trial.plan.seconds
    attack = Load(trial.queries.hostile(), seconds, rate=HOSTILE_RATE,
                  rcodes=("SERVFAIL", "NXDOMAIN"))
    with trial.warmed(trial.queries.few), ThreadPoolExecutor(1) as background:
        attacker = background.submit(dnsperf.run, attack, trial.server.port)
        figures = trial.run("hostile", Load(trial.queries.few, seconds, rate=LATENCY_RATE // 10))
        trial.record("hostile", figures | {"hostile_answered": attacker.result().right})


def many_names(trial: Trial) -> None:
    with trial.warmed(trial.queries.every):
        trial.check(trial.queries.hosts)
        for _ in range(trial.plan.rounds):  # Filling the cache takes too long to repeat.
            trial.measure("hits-many", Load(trial.queries.every))


@dataclass(frozen=True)
class Scenario:
    run: Callable[[Trial], None]
    workloads: tuple[str, ...]
    resolvers: tuple[str, ...] = ("anamed",)
    once: bool = False
    together: bool = False  # One turn measures all the resolvers.


@dataclass(frozen=True)
class Stage:
    """The scenarios that share a lab."""

    population: Population | None  # None for the web of `household`.
    scenarios: list[Scenario]


def stages(plan: Plan) -> list[Stage]:
    return [
        Stage(Population(plan.zones), [
            Scenario(echo, ("hits", "latency"), ("floor",)),
            Scenario(cache, ("cold", "memory", "hits", "latency", "hits-ports", "hits-tcp",
                             "hits-do", "restart"), WITH_UNPAUSED),
            Scenario(paced, ("paced",), EVERYONE, together=True),
            Scenario(every_answer, ("correct",), once=True),
            Scenario(denials, ("nsec", "nsec3", "nsec-ports"), WITH_UNPAUSED),
            Scenario(encrypted, ("hits-dot", "hits-doh"), ("anamed", "unbound", "knot", "bind")),
            Scenario(blocklist, ("list",), EVERYONE),
            Scenario(huge_blocklist, ("list-huge",)),
            Scenario(list_with_patterns, ("list-patterns",)),
            Scenario(pattern_costs, ("hits-none", "hits-patterns", "new-none", "new-patterns"),
                     once=True),
            Scenario(overheads, ("hits-plain", "hits-list", "hits-admin"), once=True),
            Scenario(transport_costs, TRANSPORT_WORKLOADS, once=True),
            Scenario(aname, ("small", "small-do", "small-aname"), once=True),
            Scenario(query_log.log_cost, ("paced-plain", "paced-log")),
            Scenario(query_log.log_search, ("log-search",), once=True),
            Scenario(query_log.log_new_names, ("log-new-names",), once=True),
            Scenario(query_log.log_writes, ("log-writes",), once=True),
            Scenario(unused_features.unused_features, unused_features.WORKLOADS, once=True),
            Scenario(two_threads, ("hits-threads",)),
            Scenario(hostile, ("hostile",)),
            Scenario(flood, ("flood",), once=True)]),
        Stage(None, [Scenario(household, ("household",), EVERYONE)]),
        Stage(Population(plan.zones, names_per_zone=100),
              [Scenario(many_names, ("hits-many",), once=True)]),
    ]
