"""The description of a lab zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import dns.name

ANAME = 65305
DAY = 86400


class Record(NamedTuple):
    """One line of a signed zone file."""

    owner: str
    ttl: str
    type: str
    data: str

    def __str__(self) -> str:
        return f"{self.owner} {self.ttl} IN {self.type} {self.data}"

    def signs(self, rdtype: str) -> bool:
        return self.type == "RRSIG" and self.data.split()[0] == rdtype

    def with_field(self, index: int, value: object) -> "Record":
        fields = self.data.split()
        fields[index] = str(value)
        return self._replace(data=" ".join(fields))


Edit = Callable[[list[Record]], list[Record]]


@dataclass(frozen=True)
class Nsec3:
    iterations: int = 0
    salt: str = ""
    opt_out: bool = False  # Unsigned delegations are then left out of the chain.


@dataclass(frozen=True)
class Signing:
    """How a zone is signed. A validity is (inception, expiration) in seconds from now."""

    algorithm: int = 13
    bits: int = 2048  # RSA only.
    digest: int = 2
    nsec3: Nsec3 | None = None
    single_key: bool = False  # One key signs everything, in place of a KSK and a ZSK.
    zonemd: str | None = None  # Its hash: "sha384" or "sha512".
    validity: tuple[int, int] = (-DAY, 30 * DAY)
    key_validity: tuple[int, int] | None = None  # For the DNSKEY RRset, where it differs.
    edit: Edit = list  # Changes the zone after signing. The DS is made from the result.
    edit_ds: Edit = list  # Changes the DS RRset before the parent signs it.


@dataclass(frozen=True)
class Zone:
    """A zone. The lab adds its SOA, NS and server addresses, and its delegation, glue and DS.

    records      master-file lines; `www ANAME target.` is understood too
    signing      None for an unsigned zone
    fronts       a behaviour from front.py for each front server, which gets an address of its own;
                 with none, resolvers talk to NSD itself
    nameservers  the names of the servers, by default ns1, ns2, ... in the zone; one outside the
                 zone has no glue
    with_parent  whether the parent's NSD serves this zone too
    delegated    False hides the zone from its parent, for stubs
    """

    name: str
    records: str = ""
    signing: Signing | None = Signing()
    fronts: tuple[Any, ...] = ()
    nameservers: tuple[str, ...] = ()
    with_parent: bool = False
    delegated: bool = True
    ttl: int = 3600
    soa_ttl: int = 3600
    minimum: int = 3600

    def server_names(self) -> list[str]:
        numbers = range(1, max(len(self.fronts), 1) + 1)
        return list(self.nameservers) or [f"ns{n}.{self.name.lstrip('.')}" for n in numbers]

    def text(self, serial: int, extra: list[str]) -> str:
        """The unsigned zone file, with `extra` lines."""
        servers = self.server_names()
        own = re.sub(r"\bANAME\s+(\S+)", lambda match: generic_aname(match[1], self.name),
                     self.records)
        return "\n".join([
            f"$ORIGIN {self.name}",
            f"$TTL {self.ttl}",
            f"@ {self.soa_ttl} SOA {servers[0]} hostmaster {serial} 7200 900 604800 {self.minimum}",
            *(f"@ NS {server}" for server in servers),
            *(line.strip() for line in own.splitlines() if line.strip()),
            *extra,
            "",
        ])


def generic_aname(target: str, origin: str = ".") -> str:
    """The type and data of an ANAME record as stock servers load it (RFC 3597)."""
    wire = dns.name.from_text(target, dns.name.from_text(origin)).to_wire()
    return f"TYPE{ANAME} \\# {len(wire)} {wire.hex()}"


def ancestors(name: str) -> list[str]:
    """`name` and each name above it, the root last."""
    labels = name.rstrip(".").split(".") if name != "." else []
    return [".".join(labels[start:]) + "." for start in range(len(labels) + 1)]
