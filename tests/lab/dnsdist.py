"""A real dnsdist before some resolvers, and the PROXYv2 header that it sends them."""

import ipaddress
from collections.abc import Sequence
from pathlib import Path

from tests.lab.daemon import Resolver
from tests.lab.lab import Lab
from tests.lab.process import program

# dnsdist reaches its servers from here, so that 127.0.0.1 can still ask them directly.
BALANCER = "127.0.0.99"
SIGNATURE = b"\r\n\r\n\0\r\nQUIT\n"


def proxy_header(client: str, values: bytes = b"") -> bytes:
    address = ipaddress.ip_address(client)
    block = address.packed + bytes(len(address.packed)) + b"\x30\x39\x00\x35" + values
    family = 0x11 if address.version == 4 else 0x21
    return SIGNATURE + bytes([0x21, family]) + len(block).to_bytes(2, "big") + block


class Dnsdist(Resolver):
    """It sends PROXYv2 from BALANCER, and checks its servers' health by asking for localhost.

    server_options  more Lua for each newServer, such as 'checkInterval=1'
    lines           more Lua for the configuration
    """

    def __init__(self, lab: Lab, servers: Sequence[str], server_options: str = "",
                 lines: Sequence[str] = (), prefix: Sequence[str] = ()):
        super().__init__(lab, prefix=prefix)
        self.config = self.folder / "dnsdist.conf"
        self.config.write_text("\n".join([
            'setSecurityPollSuffix("")', f'setLocal("{self.endpoint}")', 'setACL("127.0.0.0/8")',
            *(f'newServer({{address="{server}", source="{BALANCER}", useProxyProtocol=true, '
              f'checkName="localhost.", checkTimeout=5000, {server_options}}})'
              for server in servers), *lines, ""]))

    def command(self) -> list[str | Path]:
        return [program("dnsdist"), "--supervised", "--disable-syslog", "-C", self.config]
