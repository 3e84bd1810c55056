"""Plays a household's day to a resolver, on a clock that moves from one event to the next.

Every packet passes through here. The clock moves only when the resolver is at rest, so its work
takes no time, and a question has waited exactly if its answer comes later than it was sent.
"""

import contextlib
import functools
import heapq
import itertools
import math
import os
import random
import select
import socket
import statistics
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from bench.authorities import WebAuthorities
from bench.day import DAY, A, Day, Lookup
from bench.machine import cpu_seconds
from bench.moved_clock import MICROSECONDS, MovedClock, Threads
from bench.trial import MOST_WRONG, Figures, Trial, WrongAnswers
from bench.web import level_of

NEAREST_MS, FARTHEST_MS, JITTER, LOSS = 10, 150, 0.2, 0.005
# Idle timers would be most of the events, so after a silence they fire on whole seconds only.
SILENCE = 5 * MICROSECONDS
LEAD_IN = LEAD_OUT = 60 * MICROSECONDS
TTL_SLACK = 2 * MICROSECONDS  # For whole seconds, counted from any point within one.
PATIENCE = 12 * MICROSECONDS  # A later answer counts as lost.
HEADER = 12


@functools.cache
def wire_question(name: str, rdtype: int) -> bytes:
    labels = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
    return labels + struct.pack("!HH", rdtype, 1)


class Events:
    """What is due at a time, and what is done when a socket can be read."""

    def __init__(self, clock: MovedClock, stack: contextlib.ExitStack):
        self.clock, self._stack = clock, stack
        self._due: list[tuple[int, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._poll = stack.enter_context(select.epoll())
        self._readers: dict[int, Callable[[], None]] = {}

    def after(self, delay: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._due, (self.clock.now + int(delay), next(self._order), action))

    def watch(self, own: socket.socket, reader: Callable[[socket.socket], None]) -> None:
        self._stack.enter_context(own)
        self._readers[own.fileno()] = functools.partial(reader, own)
        self._poll.register(own, select.EPOLLIN)

    def bind(self, address: str, port: int,
             reader: Callable[[socket.socket], None]) -> socket.socket:
        own = socket.socket(type=socket.SOCK_DGRAM)
        self.watch(own, reader)
        own.bind((address, port))
        return own

    def run(self, threads: Threads) -> None:
        clock, last_packet = self.clock, self.clock.now
        while self._due:
            alarm = clock.next_alarm()
            if alarm > last_packet + SILENCE:
                alarm += -alarm % MICROSECONDS
            clock.move_to(min(alarm, self._due[0][0]))
            while self._due and self._due[0][0] <= clock.now:
                heapq.heappop(self._due)[2]()
                last_packet = clock.now
            threads.wait_until_asleep()
            while ready := self._poll.poll(0, 64):
                for descriptor, _ in ready:
                    self._readers[descriptor]()


class Uplink:
    """Puts each of the authorities' addresses at its own distance."""

    def __init__(self, events: Events, lab: WebAuthorities, seed: int):
        self._events, self._lab, self._chance = events, lab, random.Random(seed)
        self._replies: dict[tuple[int, bytes], bytes] = {}
        self.queries = 0
        self.last_answered: dict[bytes, float] = {}  # By question.
        for address in sorted(set(itertools.chain(*lab.web.servers.values()))):
            distance = 1000 * math.exp(
                self._chance.uniform(math.log(NEAREST_MS), math.log(FARTHEST_MS)))
            events.bind(address, 53, functools.partial(self._on_query, level_of(address), distance))
            events.watch(socket.create_server((address, 53)),
                         functools.partial(self._on_connection, level_of(address), distance))

    def _note(self, query: bytes, delay: float) -> None:
        question = query[HEADER:query.index(0, HEADER) + 5]
        self.last_answered[question[:-4].lower() + question[-4:]] = self._events.clock.now + delay

    def _on_query(self, level: int, distance: float, own: socket.socket) -> None:
        query, sender = own.recvfrom(4096)
        self.queries += 1
        if self._chance.random() < LOSS:
            return
        if (level, query[2:]) not in self._replies:
            self._replies[level, query[2:]] = self._lab.exchange(level, query)[2:]
        reply = query[:2] + self._replies[level, query[2:]]
        delay = distance * self._chance.uniform(1, 1 + JITTER)
        self._note(query, delay)
        self._events.after(delay, lambda: own.sendto(reply, sender))

    def _on_connection(self, level: int, distance: float, listener: socket.socket) -> None:
        established, received = self._events.clock.now + distance, bytearray()

        def send(stream: socket.socket, reply: bytes) -> None:
            with contextlib.suppress(OSError):  # The resolver has closed it.
                stream.sendall(struct.pack("!H", len(reply)) + reply)

        def on_data(stream: socket.socket) -> None:
            data = b""
            with contextlib.suppress(ConnectionError):
                data = stream.recv(65535)
            if not data:
                stream.close()
            received.extend(data)
            while len(received) >= (size := 2 + int.from_bytes(received[:2], "big")):
                query = bytes(received[2:size])
                del received[:size]
                self.queries += 1
                delay = distance + max(established - self._events.clock.now, 0)
                self._note(query, delay)
                self._events.after(delay, functools.partial(
                    send, stream, self._lab.exchange(level, query, tcp=True)))

        accepted = listener.accept()[0]
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._events.watch(accepted, on_data)


@dataclass
class Asking:
    """One group of a look-up's types."""

    lookup: Lookup
    group: int
    sent: int
    unanswered: int


class Devices:
    def __init__(self, events: Events, uplink: Uplink, port: int):
        self._events, self._uplink, self._port = events, uplink, port
        self._sockets: dict[str, socket.socket] = {}
        self._ids = itertools.cycle(range(65536))
        self.open: dict[int, tuple[Asking, int]] = {}
        self.waits_ms: list[float] = []
        self.wrong = self.stale = 0

    def schedule(self, lookup: Lookup, delay: int = 0) -> None:
        self._events.after(delay + lookup.seconds * MICROSECONDS, lambda: self._ask(lookup, 0))

    def _ask(self, lookup: Lookup, group: int) -> None:
        device = lookup.device
        if lookup.is_cached or group == len(device.types):
            for later in lookup.then:
                self.schedule(later)
            return
        if device.address not in self._sockets:
            self._sockets[device.address] = self._events.bind(device.address, 0, self._on_reply)
        asking = Asking(lookup, group, self._events.clock.now, len(device.types[group]))
        for rdtype in device.types[group]:
            number = next(self._ids)
            self.open[number] = asking, rdtype
            self._sockets[device.address].sendto(
                struct.pack("!6H", number, 0x0100, 1, 0, 0, 0)
                + wire_question(lookup.host.name, rdtype), ("127.0.0.1", self._port))

    def _on_reply(self, own: socket.socket) -> None:
        reply = own.recv(4096)
        number = int.from_bytes(reply[:2], "big")
        if self._events.clock.now > self.open[number][0].sent + PATIENCE:
            return
        asking, rdtype = self.open.pop(number)
        host = asking.lookup.host
        self.waits_ms.append((self._events.clock.now - asking.sent) / 1000)
        if reply[3] & 0x0f or (rdtype == A and socket.inet_aton(host.address) not in reply):
            self.wrong += 1
        elif rdtype == A:
            fetched = self._uplink.last_answered.get(wire_question(host.canonical_name, A), 0)
            self.stale += asking.sent > fetched + host.address_ttl * MICROSECONDS + TTL_SLACK
        asking.unanswered -= 1
        if not asking.unanswered:
            self._events.after(0, lambda: self._ask(asking.lookup, asking.group + 1))


def figures(devices: Devices, uplink: Uplink) -> Figures:
    waits, lost = devices.waits_ms, len(devices.open)
    if devices.stale or devices.wrong + lost >= len(waits) * MOST_WRONG:
        raise WrongAnswers(f"{devices.stale} addresses past their TTL, {devices.wrong} wrong "
                           f"answers and {lost} lost queries among {len(waits)} answers")
    return {"answered": len(waits), "wrong": devices.wrong, "lost": lost,
            "waited_percent": 100 * sum(wait > 0 for wait in waits) / len(waits),
            "mean_wait_ms": statistics.fmean(waits),
            "p99_ms": statistics.quantiles(waits, n=100)[98], "upstream": uplink.queries}


def household(trial: Trial) -> None:
    lab, seed = cast(WebAuthorities, trial.lab), trial.plan.seed + trial.round
    server = trial.prepare(prefetches=True, settings={"cache.serve-stale": False})
    with contextlib.ExitStack() as stack:
        stack.callback(os.sched_setaffinity, 0, os.sched_getaffinity(0))
        os.sched_setaffinity(0, {lab.cores.server})
        clock = stack.enter_context(contextlib.closing(MovedClock(server.folder)))
        events = Events(clock, stack)
        uplink = Uplink(events, lab, seed)
        devices = Devices(events, uplink, server.port)
        for lookup in Day(lab.web, seed).lookups:
            devices.schedule(lookup, LEAD_IN)
        events.after(LEAD_IN + DAY * MICROSECONDS + LEAD_OUT, lambda: None)
        server.environment |= clock.environment
        stack.enter_context(server)
        stack.callback(server.kill)  # A clean stop may wait for the clock.
        threads = stack.enter_context(contextlib.closing(Threads(trial.pid)))
        threads.wait_until_asleep()
        events.run(threads)
        trial.record("household", figures(devices, uplink) | {
            "seed": seed, "cpu_seconds": cpu_seconds(trial.pid)})
