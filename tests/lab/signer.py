"""Signs zones with the tools of ldns."""

import subprocess
import time
from pathlib import Path

import dns.dnssec
import dns.rdata

from tests.lab.zone import Record, Signing

ALGORITHMS = {5: "RSASHA1", 7: "RSASHA1-NSEC3-SHA1", 8: "RSASHA256", 10: "RSASHA512",
              13: "ECDSAP256SHA256", 14: "ECDSAP384SHA384", 15: "ED25519", 16: "ED448"}
DIGESTS = {1: "SHA1", 2: "SHA256", 4: "SHA384"}


class Signer:
    """Holds one zone's keys, in `folder`."""

    def __init__(self, name: str, signing: Signing, folder: Path):
        self.name, self.signing, self.folder = name, signing, folder
        self.keys = [self.make_key("-k")]
        while len(self.keys) < (1 if signing.single_key else 2):
            key = self.make_key()
            if key not in self.keys:
                self.keys.append(key)

    def sign(self, text: str) -> list[Record]:
        records = self._sign(text, self.signing.validity)
        if self.signing.key_validity:
            others = self._sign(text, self.signing.key_validity)
            records = [record for record in records if not record.signs("DNSKEY")]
            records += [record for record in others if record.signs("DNSKEY")]
        return self.signing.edit(records)

    def ds(self, signed: list[Record]) -> list[Record]:
        """The DS RRset for the keys in `signed` that have the SEP bit."""
        keys = [dns.rdata.from_text("IN", "DNSKEY", r.data) for r in signed if r.type == "DNSKEY"]
        digests = [dns.dnssec.make_ds(self.name, key, DIGESTS[self.signing.digest],
                                      policy=dns.dnssec.allow_all_policy)
                   for key in keys if key.flags & dns.dnssec.Flag.SEP]
        return self.signing.edit_ds(
            [Record(self.name, "3600", "DS", ds.to_text(chunksize=0)) for ds in digests])

    def _run(self, *command: str) -> str:
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def make_key(self, *flags: str) -> str:
        size = ["-b", str(self.signing.bits)] if self.signing.algorithm <= 10 else []
        algorithm = ALGORITHMS[self.signing.algorithm]
        return self._run("ldns-keygen", "-a", algorithm, *size, *flags, self.name).strip()

    def _sign(self, text: str, validity: tuple[int, int]) -> list[Record]:
        inception, expiration = (str(int(time.time()) + offset) for offset in validity)
        flags = ["-i", inception, "-e", expiration]
        flags += ["-z", self.signing.zonemd] if self.signing.zonemd else []
        if nsec3 := self.signing.nsec3:
            flags += ["-n", "-t", str(nsec3.iterations), *["-p"] * nsec3.opt_out]
            flags += ["-s", nsec3.salt] if nsec3.salt else []
        unsigned, signed = (self.folder / f"{self.name}{kind}" for kind in ("unsigned", "signed"))
        unsigned.write_text(text)
        self._run("ldns-signzone", *flags, "-f", str(signed), str(unsigned), *self.keys)
        rows = (line.split(" ;{")[0].split(None, 4) for line in signed.read_text().splitlines())
        return [Record(owner, ttl, rdtype, data) for owner, ttl, _, rdtype, data in rows]
