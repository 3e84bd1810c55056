"""Everything at once on several threads. `./dev sanitize` runs this under the sanitizers."""

import itertools
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.lab import Zone, front, wait_until
from tests.lab.admin import Admin, with_admin
from tests.lab.client import make_query
from tests.lab.load import SIGNED, UNSIGNED, Load, bulk_zones, mixed, sized
from tests.lab.zones import aname_zones

NAMES = 2000
ZONES = [
    *bulk_zones(NAMES, ttl=2), *aname_zones(),
    Zone("slow.example.", "* A 192.0.2.1", fronts=(front.relay,)),
    Zone("glueless.example.", "* A 192.0.2.1", nameservers=("ns.slow.example.",)),
    Zone("alias.example.", "* CNAME target.slow.example.\n@ ANAME edge.slow.example.",
         fronts=(front.volunteer_aname(),)),
]


def changed_settings(daemon, number):
    """Each round has other local data, lists, routes and anchors."""
    source = daemon.folder / f"list{number % 2}.txt"
    source.write_text(f"ads{number}.example\n")
    return {"local.records": [f"nas.home.arpa. A 10.0.0.{number % 250}"],
            "blocklist": [{"name": "ads", "source": source}],
            "stub": [{"zone": UNSIGNED, "servers": [daemon.lab.endpoint(UNSIGNED)]}][:number % 2],
            "dnssec.negative-trust-anchors": [f"other{number % 3}.example"],
            "log.queries": number % 8 == 7}


def repeat_under_load(daemon, *actions):
    def repeat(action):
        for number in itertools.count():
            action(number)
            if number >= 2 and time.monotonic() > end:
                return number + 1

    end = time.monotonic() + sized(2, 60)
    with Load(daemon, rate=1000, window=16).in_background(mixed(NAMES)) as tally:
        with ThreadPoolExecutor(len(actions)) as pool:
            print("rounds:", list(pool.map(repeat, actions)))
    print(f"{tally.right} right answers")
    assert tally.is_perfect, tally


def test_reloads_flushes_and_the_status_page_under_load(start):
    daemon = start(with_admin({"server.threads": 3, "cache.size": "1MiB",
                               "cache.write-interval": "20ms"}))
    admin = Admin(daemon)

    def reload(number):
        daemon.configure(changed_settings(daemon, number))
        daemon.ctl("reload")

    def control(number):
        for words in (["flush-zone", (SIGNED, UNSIGNED, ".")[number % 3]], ["flush", "example"],
                      ["block", f"b{number}.example"], ["pause", "1s"], ["lookup", SIGNED],
                      ["skip-validation", "other.example"], ["resume-validation", "other.example"]):
            daemon.ctl(*words)

    def watch(number):
        for path in ("/", "/metrics", "/api/status", "/api/stats", "/api/top", "/api/recent",
                     "/api/history"):
            assert admin.get(path).status == 200, path
        assert admin.post("explain", {"name": f"n{number}.{SIGNED}"}).status == 200
        assert daemon.ask("shop.example", tcp=True).addresses

    repeat_under_load(daemon, reload, control, watch)


def test_files_are_saved_while_explanations_begin_and_end(start):
    """Each explanation has an event loop of its own, whose descriptors the files then get."""
    daemon = start(with_admin({"server.threads": 3}))
    admin = Admin(daemon)

    def block(number):
        assert admin.post("block", {"name": f"b{number % 50}.example"}).status == 200

    def explain(number):
        assert admin.post("explain", {"name": f"n{number % NAMES}.{SIGNED}"}).status == 200

    repeat_under_load(daemon, block, explain, explain)


@pytest.mark.parametrize("reloads", [0, 2])
def test_a_stop_with_questions_in_flight_is_clean(lab, start, reloads):
    daemon = start({"server.threads": 2, "dnssec.aggressive-nsec": False})
    assert daemon.ask("first.slow.example").secure
    release = threading.Event()
    lab.front("slow.example.").behaviour = front.held(release)
    names = ["alias.example", *(f"n{n}.{zone}.example" for n in range(10)
                                for zone in ("slow", "glueless", "alias"))]
    target = (daemon.address, daemon.port)
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.create_connection(target) as tcp:
        for wire in (make_query(name).to_wire() for name in names):
            udp.sendto(wire, target)
            for stream in (tcp, gone := socket.create_connection(target)):
                stream.sendall(len(wire).to_bytes(2, "big") + wire)
            gone.close()
        wait_until(lambda: lab.front("slow.example.").asked("n9.slow.example"))
        for number in range(reloads):
            daemon.configure(changed_settings(daemon, number))
            daemon.ctl("reload")
            daemon.ctl("flush-zone", ".")
        daemon.hang_up()
        assert daemon.stop(signal.SIGINT if reloads else signal.SIGTERM) == 0, daemon.log
    release.set()
