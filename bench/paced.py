"""Single hits, as a home sends them, to all the resolvers in turn."""

import contextlib
import dataclasses
import socket
import time

from bench.machine import cpu_seconds
from bench.queries import FEW
from bench.trial import Trial, WrongAnswers, percentiles
from tests.lab.client import TIMEOUT, make_query

PAUSE_SECONDS = 0.0002  # After each answer, so that the resolver is asleep again.


def paced(trial: Trial) -> None:
    trials = [dataclasses.replace(trial, resolver=each) for each in trial.plan.resolvers]
    queries = [make_query(host.name).to_wire() for host in trial.queries.hosts[:FEW]]
    latencies: dict[str, list[float]] = {each.resolver: [] for each in trials}
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        client.settimeout(TIMEOUT)

        def ask(own: Trial, query: bytes) -> float:
            begun = time.perf_counter()
            client.sendto(query, (own.server.address, own.server.port))
            reply = client.recv(4096)
            took = time.perf_counter() - begun
            if reply[:2] != query[:2] or reply[3] & 0x0f:
                raise WrongAnswers(f"{own.resolver} gave rcode {reply[3] & 0x0f} or another ID")
            return took * 1000

        for each in trials:
            stack.enter_context(each.warmed(trial.queries.few))
            for query in queries:  # A packet cache may tell these from dnsperf's.
                ask(each, query)
        time.sleep(1)  # For caches that write in batches.
        before = [cpu_seconds(each.pid) for each in trials]
        for number, query in enumerate(queries):
            first = number % len(trials)
            for each in trials[first:] + trials[:first]:
                latencies[each.resolver].append(ask(each, query))
                time.sleep(PAUSE_SECONDS)
        spent = [cpu_seconds(each.pid) - cpu for each, cpu in zip(trials, before)]
    for each, cpu in zip(trials, spent):
        each.record("paced", {"cpu_us": cpu / len(queries) * 1e6,
                              **percentiles(latencies[each.resolver])})
