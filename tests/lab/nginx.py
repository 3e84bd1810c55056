"""A real nginx that ends TLS before a resolver's plain HTTP."""

from pathlib import Path

from tests.lab.encrypted import Certificate
from tests.lab.process import Process, Service, accepts, program

# nginx reaches the resolver from here.
PROXY = "127.0.0.98"


class Nginx(Service):
    """`directives` go in its server block. `requests` has a line for each request."""

    def __init__(self, parent: Path, certificate: Certificate, directives: str,
                 protocol: str = "http2"):
        super().__init__(parent, "nginx")
        self.config = self.folder / "nginx.conf"
        temporary = " ".join(f"{kind}_temp_path {self.folder}/{kind};"
                             for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        self.config.write_text(f"""
            daemon off; master_process off; pid {self.folder}/pid; events {{}}
            http {{
              {temporary} proxy_bind {PROXY};
              log_format brief "$connection $request $status $content_length $http_host";
              access_log {self.folder}/requests brief;
              server {{
                listen {self.endpoint} ssl {protocol};
                ssl_certificate {certificate.file}; ssl_certificate_key {certificate.key_file};
                {directives}
              }}
            }}""")

    @property
    def requests(self) -> list[list[str]]:
        """The connection's number, the method, the path, the version, the status, the body's size
        and the host."""
        return [line.split() for line in (self.folder / "requests").read_text().splitlines()]

    def command(self) -> list[str | Path]:
        return [program("nginx"), "-e", "stderr", "-c", self.config]

    def start(self) -> None:
        self.process = Process(self.command(), self.folder / "log",
                               lambda: accepts(self.address, self.port))
