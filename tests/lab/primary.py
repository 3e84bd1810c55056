"""Stock primaries that take signed updates and sign their zone themselves."""

import re
import subprocess
from pathlib import Path
from typing import Any

import dns.exception
import dns.query
import dns.tsig
import dns.update

from tests.lab import client
from tests.lab.process import Process, Service, program


class Primary(Service):
    """Serves the master-file `text` as `zone`.

    key_file  the key "sync", as the server's own tool writes it. It may transfer the zone and,
              if `updatable`, change it
    """

    def __init__(self, parent: Path, zone: str, text: str, *, updatable: bool = True,
                 signs: bool = True):
        self.zone, self.updatable, self.signs = zone, updatable, signs
        super().__init__(parent, "primary")
        self.key_file, self.config = self.folder / "sync.key", self.folder / "server.conf"
        (self.folder / "zone").write_text(text)
        self.key_file.write_text(self.make_key("sync"))
        self.config.write_text(self.configuration())

    def key_command(self, name: str) -> list[str]:
        raise NotImplementedError

    def configuration(self) -> str:
        raise NotImplementedError

    def make_key(self, name: str) -> str:
        return subprocess.check_output(self.key_command(name), text=True)

    def start(self) -> None:
        """Returns once the zone is served, and signed if it `signs`."""
        self.process = Process(self.command(), self.folder / "log", self._is_ready)

    def _is_ready(self) -> bool:
        try:
            return bool(self.ask(self.zone, "NSEC" if self.signs else "SOA").types())
        except (OSError, EOFError, dns.exception.Timeout):
            return False

    def ask(self, name: str, rdtype: str | int = "A", **options: Any) -> client.Reply:
        return client.ask("127.0.0.1", self.port, name, rdtype, tcp=True, flags="", **options)

    def edit(self) -> Any:
        """An empty update for send()."""
        secret = re.findall(r'secret:? "?([^"\s]+)', self.key_file.read_text())[0]
        return dns.update.UpdateMessage(self.zone, keyring=dns.tsig.Key("sync.", secret))

    def send(self, update: Any) -> None:
        assert dns.query.tcp(update, "127.0.0.1", client.TIMEOUT, self.port).rcode() == 0


class Knot(Primary):
    def key_command(self, name: str) -> list[str]:
        return [program("keymgr"), "-t", name, "hmac-sha256"]

    def configuration(self) -> str:
        return f"""
server:
  listen: 127.0.0.1@{self.port}
  rundir: {self.folder}
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
  tcp-io-timeout: 0
database:
  storage: {self.folder}
include: {self.key_file}
acl:
  - id: sync
    key: sync
    action: [transfer{", update" * self.updatable}]
zone:
  - domain: {self.zone}
    file: {self.folder}/zone
    zonefile-sync: -1
    dnssec-signing: {"on" if self.signs else "off"}
    acl: sync
"""

    def command(self) -> list[str | Path]:
        return [program("knotd"), "-c", self.config]


class Bind(Primary):
    def key_command(self, name: str) -> list[str]:
        return [program("tsig-keygen"), name]

    def configuration(self) -> str:
        return f"""
options {{
  directory "{self.folder}"; pid-file none; session-keyfile none;
  listen-on port {self.port} {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};
  recursion no; dnssec-validation no; notify no;
}};
controls {{ }};
include "{self.key_file}";
zone "{self.zone}" {{
  type primary; file "zone"; {"dnssec-policy default;" * self.signs}
  allow-transfer {{ key sync; }};
  update-policy {{ grant sync zonesub {"A AAAA TYPE65305" if self.updatable else "TXT"}; }};
}};
"""

    def command(self) -> list[str | Path]:
        return [program("named"), "-g", "-n", "1", "-c", self.config]
