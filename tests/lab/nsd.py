"""One NSD, the authority for some of the lab's zones."""

import signal
from pathlib import Path

from tests.lab.client import ask, wait_until
from tests.lab.process import Process, accepts, program


class Nsd:
    def __init__(self, address: str, port: int, files: dict[str, Path], folder: Path):
        self.address, self.port = address, port
        config = folder / f"nsd-{address}.conf"
        ipv6 = "yes" if ":" in address else "no"
        config.write_text("\n".join([
            f"server: ip-address: {address}@{port} server-count: 1 do-ip6: {ipv6} tcp-count: 500",
            f'username: "" pidfile: "" database: "" xfrdfile: "" xfrdir: "{folder}"',
            f'zonelistfile: "{config}.zones" cookie-secret-file: "{config}.cookies"',
            "rrl-ratelimit: 0 rrl-whitelist-ratelimit: 0 rrl-size: 1 xfrd-tcp-max: 1",
            "remote-control: control-enable: no",
            *(f'zone: name: "{name}" zonefile: "{file}" provide-xfr: 127.0.0.0/8 NOKEY'
              for name, file in files.items()),
            "",
        ]))
        log = config.with_suffix(".log")
        self.process = Process([program("nsd"), "-d", "-c", config], log,
                               lambda: accepts(address, port))
        self.serial(next(iter(files)))  # NSD answers once it has read every file.
        if "error" in log.read_text():
            self.close()
            raise RuntimeError(f"NSD refused a zone:\n{log.read_text()}")

    def serial(self, zone: str) -> int | None:
        reply = ask(self.address, self.port, zone, "SOA", tcp=True, timeout=120)
        return next((rrset[0].serial for rrset in reply.rrsets("SOA")), None)

    def reload(self, zone: str, serial: int) -> None:
        """Returns when NSD serves `zone` from its new file."""
        self.process.send(signal.SIGHUP)

        def reloaded() -> bool:
            try:
                # The old and the new server overlap for a moment.
                return all(self.serial(zone) == serial for _ in range(10))
            except (OSError, EOFError):
                return False

        wait_until(reloaded)

    def close(self) -> None:
        self.process.stop()
