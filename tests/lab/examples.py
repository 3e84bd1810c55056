"""The files that the examples in the manual and in conf/anamed.toml name."""

from pathlib import Path

from tests.lab.encrypted import Certificate
from tests.lab.lab import Lab


def write_example_files(lab: Lab, folder: Path) -> None:
    authority = Certificate(folder)
    server = Certificate(folder, authority, "dns.home.arpa")
    for name, text in {
        "root.hints": lab.hints.read_text(),
        "corp.ds": lab.ds["example."][0],
        "home.zone": "printer A 192.168.1.11\n",
        "ads.txt": "ads.site.example\n",
        "admin.token": "0123456789abcdef\n",
        "cache.secret": "0123456789abcdef" * 2,
        "redis.password": "example\n",
        "ca.pem": authority.file.read_text(),
        "fullchain.pem": server.file.read_text(),
        "privkey.pem": server.key_file.read_text(),
    }.items():
        (folder / name).write_text(text)
