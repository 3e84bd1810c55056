"""What the devices of one household look up in a day. docs/performance.md describes the shape."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field

from bench.web import Web, WebHost, zipf

HOUR, DAY = 3600, 86400
A, AAAA, HTTPS = 1, 28, 65
PEOPLE = 4
WAKING_HOURS = (3 * HOUR, 19 * HOUR)  # The day begins at four in the morning.
EVENING = (14 * HOUR, 17 * HOUR)
SESSIONS, PAGES_PER_SESSION, MEDIAN_READING_SECONDS = 12, 8, 30
SAME_SITE_SHARE, SHARED_TASTE_SHARE = 0.6, 0.5
EMBEDDED, ON_EACH_PAGE_SHARE, MOST_PASSING_NAMES = (2, 12), 0.8, 3
APPS = {"phone": 12, "laptop": 6, "tv": 3, "gadget": 2}
APP_PERIODS, GADGET_PERIODS = (300, 600, 900, 1800, 3600), (60, 120, 300, 600)
ON_A_TIMER_SHARE, TIMER_JITTER, AT_NIGHT_SHARE = 0.5, 0.05, 1 / 3
LONGEST_DEVICE_CACHE = 60

Types = tuple[tuple[int, ...], ...]  # Each group is asked when the one before has its answers.
ALL_THREE: Types = ((HTTPS, AAAA, A),)
BOTH: Types = ((A, AAAA),)
IN_TURN: Types = ((A,), (AAAA,))
ONLY_A: Types = ((A,),)


@dataclass(frozen=True)
class Device:
    address: str
    types: Types
    has_cache: bool = True


@dataclass
class Lookup:
    """`seconds` count from the day's start, or else from the answers to the look-up before."""

    seconds: float
    device: Device
    host: WebHost
    then: list["Lookup"] = field(default_factory=list)
    is_cached: bool = False  # By the device, which then asks nothing.


class Day:
    def __init__(self, web: Web, seed: int):
        self._chance = chance = random.Random(seed)
        self._sites = chance.sample(web.sites, len(web.sites))
        self._services = chance.sample(web.services, len(web.services))
        self._site_weights, self._service_weights = zipf(len(web.sites)), zipf(len(web.services))
        self._embedded = {site[0]: [self._service_host() for _ in range(chance.randint(*EMBEDDED))]
                          for site in self._sites}
        self._devices = 0
        self.lookups = sorted(self._household(), key=lambda lookup: lookup.seconds)
        self._apply_device_caches()

    def _device(self, types: Types, has_cache: bool = True) -> Device:
        self._devices += 1
        return Device(f"127.0.1.{self._devices}", types, has_cache)

    def _service_host(self) -> WebHost:
        return self._chance.choice(self._chance.choices(self._services, self._service_weights)[0])

    def _household(self) -> Iterator[Lookup]:
        chance = self._chance
        for person in range(PEOPLE):
            phone = self._device(ALL_THREE if person % 2 else BOTH)
            laptop = self._device(ALL_THREE)
            favourites = chance.sample(self._sites, len(self._sites))
            yield from self._apps(phone, APPS["phone"], APP_PERIODS, AT_NIGHT_SHARE)
            yield from self._apps(laptop, APPS["laptop"], APP_PERIODS, 0)
            for _ in range(SESSIONS):
                yield from self._session(chance.choice((phone, laptop)), favourites,
                                         chance.uniform(*WAKING_HOURS))
        television = self._device(ONLY_A)
        yield from self._apps(television, APPS["tv"], APP_PERIODS, 1)
        programmes, seconds = chance.choice(self._sites), float(EVENING[0])
        while (seconds := seconds + chance.expovariate(1 / 300)) < EVENING[1]:
            yield self._page(seconds, television, programmes)
        for types in (IN_TURN, IN_TURN, ONLY_A):
            yield from self._apps(self._device(types, False), APPS["gadget"], GADGET_PERIODS, 1)

    def _apps(self, device: Device, count: int, periods: tuple[int, ...],
              at_night: float) -> Iterator[Lookup]:
        """Each calls home on a timer or at random, and then uses up to two more of its hosts."""
        chance = self._chance
        for _ in range(count):
            service = chance.choices(self._services, self._service_weights)[0]
            first, *others = chance.sample(service, chance.randint(1, min(3, len(service))))
            period, is_on_timer = chance.choice(periods), chance.random() < ON_A_TIMER_SHARE
            seconds = chance.uniform(0, period)
            while seconds < DAY:
                if WAKING_HOURS[0] <= seconds < WAKING_HOURS[1] or chance.random() < at_night:
                    yield Lookup(seconds, device, first, [
                        Lookup(chance.uniform(0, 0.5), device, host) for host in others])
                seconds += (period * chance.uniform(1 - TIMER_JITTER, 1 + TIMER_JITTER)
                            if is_on_timer else chance.expovariate(1 / period))

    def _session(self, device: Device, favourites: list[list[WebHost]],
                 seconds: float) -> Iterator[Lookup]:
        chance, site = self._chance, None
        while site is None or chance.random() > 1 / PAGES_PER_SESSION:
            if site is None or chance.random() > SAME_SITE_SHARE:
                ranking = self._sites if chance.random() < SHARED_TASTE_SHARE else favourites
                site = chance.choices(ranking, self._site_weights)[0]
            yield self._page(seconds, device, site)
            seconds += chance.lognormvariate(math.log(MEDIAN_READING_SECONDS), 1)

    def _page(self, seconds: float, device: Device, site: list[WebHost]) -> Lookup:
        """The page names some hosts when it has arrived, and its scripts name the rest later."""
        chance = self._chance
        hosts = [host for host in [*site[1:], *self._embedded[site[0]]]
                 if chance.random() < ON_EACH_PAGE_SHARE]
        hosts += [self._service_host() for _ in range(chance.randint(0, MOST_PASSING_NAMES))]
        arrival = chance.uniform(0.08, 0.4)
        return Lookup(seconds, device, site[0], [
            Lookup(arrival + (chance.uniform(0, 0.02) if chance.random() < 0.5
                              else chance.uniform(0.1, 2)), device, host)
            for host in dict.fromkeys(hosts)])

    def _apply_device_caches(self) -> None:
        """By the whole TTL and not by a resolver's answer, so that all get the same questions."""
        timed = [(first.seconds + (0 if each is first else each.seconds), each)
                 for first in self.lookups for each in (first, *first.then)]
        expiries: dict[tuple[Device, WebHost], float] = {}
        for seconds, lookup in sorted(timed, key=lambda pair: pair[0]):
            key = lookup.device, lookup.host
            lookup.is_cached = lookup.device.has_cache and seconds < expiries.get(key, 0)
            if not lookup.is_cached:
                expiries[key] = seconds + min(lookup.host.least_ttl, LONGEST_DEVICE_CACHE)
