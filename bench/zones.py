"""The benchmark's zones, and the right answer for each name in them."""

import base64
import ipaddress
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import dns.dnssec
from cryptography.hazmat.primitives.asymmetric import ec

from tests.lab import Nsec3, Signing, Zone
from tests.lab.zone import Record

NSEC, NSEC3, UNSIGNED, ANAME = "nsec.ecdsa.", "nsec3.ecdsa.", "unsigned.ecdsa.", "aname.ecdsa."
KEY_COLLISION, DEEP_NSEC3, FAN_OUT = "keys.ecdsa.", "deep.ecdsa.", "fan.ecdsa."
LISTED = f"listed.{UNSIGNED}"  # The last name of every blocklist.
TARGET, SIBLING = "198.51.100.1", "192.0.2.99"
ANAME_NAMES = FAN_OUT_CUTS = 1000
COLLISIONS, COLLIDING_TAG = 30, 4242


@dataclass(frozen=True)
class Host:
    name: str
    address: str
    secure: bool


@dataclass(frozen=True)
class Population:
    """Ordinary zones under two TLDs. A quarter are signed, and three names in ten are aliases."""

    zones: int
    names_per_zone: int = 10
    ttl: int = 3600

    @property
    def label(self) -> str:
        return f"{self.zones}-{self.names_per_zone}-{self.ttl}"

    def zone_name(self, zone: int) -> str:
        return f"zone{zone}.{'rsa' if zone // 4 % 2 else 'ecdsa'}."

    def is_signed(self, zone: int) -> bool:
        return zone % 4 == 0

    def name(self, zone: int, number: int) -> str:
        return f"host{number}.{self.zone_name(zone)}"

    def alias_target(self, zone: int, number: int) -> tuple[int, int] | None:
        if number % 10 < 7:
            return None
        return (zone + 1 + (zone * 31 + number * 17) % (self.zones - 1)) % self.zones, number - 7

    def host(self, zone: int, number: int) -> Host:
        end_zone, end_number = self.alias_target(zone, number) or (zone, number)
        address = ipaddress.ip_address("44.0.0.0") + end_zone * self.names_per_zone + end_number
        return Host(self.name(zone, number), str(address),
                    self.is_signed(zone) and self.is_signed(end_zone))

    def hosts(self) -> list[Host]:
        return list(itertools.starmap(
            self.host, itertools.product(range(self.zones), range(self.names_per_zone))))

    def records(self, zone: int) -> Iterator[str]:
        for number in range(self.names_per_zone):
            start = f"host{number} {self.ttl}"
            if target := self.alias_target(zone, number):
                yield f"{start} CNAME {self.name(*target)}"
                continue
            yield f"{start} A {self.host(zone, number).address}"
            if number % 2 == 0:
                yield f"{start} AAAA 2001:db8::{zone:x}:{number:x}"
            if number % 10 == 0:
                yield f"{start} HTTPS 1 . alpn=h2"

    def all_zones(self) -> list[Zone]:
        ordinary = [Zone(self.zone_name(zone), "\n".join(self.records(zone)),
                         Signing() if self.is_signed(zone) else None, minimum=self.ttl)
                    for zone in range(self.zones)]
        return [Zone(".", signing=Signing(8), ttl=86400),
                Zone("ecdsa.", signing=Signing(nsec3=Nsec3(opt_out=True))),
                Zone("rsa.", signing=Signing(8, nsec3=Nsec3())),
                *ordinary, *special_zones(), *hostile_zones()]


def special_zones() -> list[Zone]:
    hundred = "\n".join(f"{number * 40503 % 65536:04x} A {TARGET}" for number in range(100))
    anames = "\n".join(f"a{number} ANAME target.{UNSIGNED}\na{number} A {SIBLING}\n"
                       f"p{number} A {TARGET}" for number in range(ANAME_NAMES))
    return [Zone(NSEC, hundred), Zone(NSEC3, hundred, Signing(nsec3=Nsec3())),
            Zone(UNSIGNED, f"target A {TARGET}\nlisted A {TARGET}", None),
            Zone(ANAME, anames, None)]


def colliding_keys() -> Iterator[str]:
    """Real keys that share one tag, which their reserved flag bits make up."""
    for secret in itertools.count(1):
        key = dns.dnssec.make_dnskey(ec.derive_private_key(secret, ec.SECP256R1()).public_key(), 13)
        flags = (key.flags + COLLIDING_TAG - dns.dnssec.key_id(key)) % 65536
        key = key.replace(flags=flags)
        if flags & 0x0181 == 0x0100 and dns.dnssec.key_id(key) == COLLIDING_TAG:
            yield f"@ DNSKEY {flags} 3 13 {base64.b64encode(key.key).decode()}"


def colliding_signatures(records: list[Record]) -> list[Record]:
    """Gives the wildcard many wrong signatures, each of which names all the colliding keys."""
    real = next(record for record in records if record.signs("A") and record.owner[0] == "*")
    wrong = [real.with_field(6, COLLIDING_TAG).with_field(3, int(real.ttl) + number)
             for number in range(COLLISIONS)]
    return [record for record in records if record is not real] + wrong


def hostile_zones() -> list[Zone]:
    keys = "\n".join([f"* A {TARGET}", *itertools.islice(colliding_keys(), COLLISIONS)])
    cuts = "\n".join(f"cut{cut} NS missing{cut}-{server}.{UNSIGNED}"
                     for cut in range(FAN_OUT_CUTS) for server in range(20))
    return [Zone(KEY_COLLISION, keys, Signing(edit=colliding_signatures)),
            Zone(DEEP_NSEC3, signing=Signing(nsec3=Nsec3(iterations=50, salt="ab" * 64))),
            Zone(FAN_OUT, cuts, None)]
