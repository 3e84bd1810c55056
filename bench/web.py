"""The Internet of `household`: sites, the services that they embed, CDNs and DNS operators.

The weights are estimates of what is usual, and are not taken from a capture.
"""

import ipaddress
import random
from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

from tests.lab import Nsec3, Signing, Zone
from tests.lab.zone import DAY, Record

SITES, SERVICES, OPERATORS = 1200, 250, 12
TOP_LEVEL = {"com.": 60, "net.": 15, "org.": 10, "de.": 10, "io.": 5}
TOP_LEVEL_NEGATIVE_TTL = {"com.": 900, "net.": 900, "org.": 3600, "de.": 7200, "io.": 3600}
SIGNED_SHARE, CDN_SHARE, IPV6_SHARE, HTTPS_SHARE = 0.08, 0.45, 0.5, 0.2
ADDRESS_TTLS = {60: 20, 300: 45, 3600: 25, DAY: 10}
ALIAS_TTLS = {300: 35, 3600: 45, DAY: 20}
NEGATIVE_TTLS = {60: 10, 300: 25, 900: 20, 1800: 25, 3600: 20}
# For each CDN: the TTL of its addresses, and that of a second alias before them if it has one.
CDNS = [(20, 21600), (30, None), (60, None), (60, None), (60, 300), (300, None), (300, None)]
SITE_LABELS = ["www", "static", "img", "api", "login.id"]
SERVICE_LABELS = ["cdn", "api", "events.eu", "sync"]
# One NSD serves each of these, as it would follow an alias into another of its own zones.
ROOT_LEVEL, TOP_LEVEL_LEVEL, HOSTED_LEVEL, CDN_LEVEL, EDGE_LEVEL = range(5)
FIRST_OCTET = 100

Choice = TypeVar("Choice")


def pick(chance: random.Random, weights: dict[Choice, int]) -> Choice:
    return chance.choices(list(weights), list(weights.values()))[0]


def zipf(count: int) -> list[float]:
    return [1 / rank for rank in range(1, count + 1)]


def level_of(address: str) -> int:
    return int(address.split(".")[1]) - FIRST_OCTET


def for_a_day(records: list[Record]) -> list[Record]:
    return [record._replace(ttl=str(DAY)) for record in records]


@dataclass(frozen=True)
class WebHost:
    name: str
    canonical_name: str
    address: str
    address_ttl: int
    least_ttl: int  # Along its aliases.


class Web:
    """The same in every run, so that it is signed once. A household's seed decides what it uses."""

    label = "web"

    def __init__(self) -> None:
        self._chance = chance = random.Random(0)
        self._records: dict[str, list[str]] = defaultdict(list)
        self._settings: dict[str, tuple[tuple[str, ...], Signing | None, int]] = {}
        self._next_address = ipaddress.ip_address("44.0.0.0")
        self.servers: dict[str, list[str]] = {}  # The addresses for each zone.
        self._add_zone(".", ROOT_LEVEL, Signing(8), DAY)
        for name, negative_ttl in TOP_LEVEL_NEGATIVE_TTL.items():
            signing = Signing(nsec3=Nsec3(opt_out=True), edit_ds=for_a_day)
            self._add_zone(name, TOP_LEVEL_LEVEL, signing, negative_ttl)
        for number in range(OPERATORS):
            self._add_zone(f"dns{number}.net.", HOSTED_LEVEL, None, 3600)
        for number in range(len(CDNS)):
            self._add_zone(f"cdn{number}.net.", CDN_LEVEL, None, pick(chance, NEGATIVE_TTLS))
            self._add_zone(f"edge{number}.net.", EDGE_LEVEL, None, pick(chance, NEGATIVE_TTLS))
        self.sites = [self._add_customer(f"site{number}", SITE_LABELS) for number in range(SITES)]
        self.services = [self._add_customer(f"service{number}", SERVICE_LABELS)
                         for number in range(SERVICES)]

    def all_zones(self) -> list[Zone]:
        return [Zone(name, "\n".join(self._records[name]), signing, nameservers=servers, ttl=DAY,
                     soa_ttl=DAY if name.count(".") == 1 else 3600, minimum=negative_ttl)
                for name, (servers, signing, negative_ttl) in self._settings.items()]

    def _add_zone(self, name: str, level: int, signing: Signing | None, negative_ttl: int) -> None:
        """One with four servers of its own."""
        numbers = range(1, 5)
        self.servers[name] = [f"127.{FIRST_OCTET + level}.{len(self.servers)}.{number}"
                              for number in numbers]
        names = tuple(f"ns{number}.{name.lstrip('.')}" for number in numbers)
        self._settings[name] = names, signing, negative_ttl

    def _add_customer(self, label: str, labels: list[str]) -> list[WebHost]:
        """A zone on two or four of an operator's servers, and its hosts."""
        chance = self._chance
        zone, count = f"{label}.{pick(chance, TOP_LEVEL)}", chance.choice((2, 4))
        operator = f"dns{chance.choices(range(OPERATORS), zipf(OPERATORS))[0]}.net."
        signing = Signing(edit_ds=for_a_day) if chance.random() < SIGNED_SHARE else None
        self.servers[zone] = self.servers[operator][:count]
        self._settings[zone] = (self._settings[operator][0][:count], signing,
                                pick(chance, NEGATIVE_TTLS))
        cdn = chance.randrange(len(CDNS))
        return [self._add_host(f"{each}.{zone}", zone, cdn)
                for each in labels[:chance.randint(1, len(labels))]]

    def _add_host(self, name: str, zone: str, cdn: int) -> WebHost:
        chance = self._chance
        self._next_address += 1
        number = int(self._next_address) % 65536
        owner, ttls = name, [pick(chance, ADDRESS_TTLS)]
        if chance.random() < CDN_SHARE:
            address_ttl, second_ttl = CDNS[cdn]
            ttls = [pick(chance, ALIAS_TTLS), *filter(None, [second_ttl]), address_ttl]
            targets = [f"cdn{cdn}.net.", f"edge{cdn}.net."][:len(ttls) - 1]
            for ttl, target_zone in zip(ttls, targets):
                self._records[zone].append(f"{owner} {ttl} CNAME e{number}.{target_zone}")
                owner, zone = f"e{number}.{target_zone}", target_zone
        data = [f"A {self._next_address}",
                *[f"AAAA 2001:db8::{number:x}"] * (chance.random() < IPV6_SHARE),
                *["HTTPS 1 . alpn=h2"] * (chance.random() < HTTPS_SHARE)]
        self._records[zone] += [f"{owner} {ttls[-1]} {each}" for each in data]
        return WebHost(name, owner, str(self._next_address), ttls[-1], min(ttls))
