"""The recipes of docs/two-boxes.md, as printed, on a LAN of network namespaces."""

import contextlib
import os
import re
import socket
import subprocess
import tomllib
from pathlib import Path

import dns.exception
import pytest

from tests.lab import Daemon, Lab, ask, hierarchy, wait_until
from tests.lab.process import Process, accepts, program

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "two-boxes.md").read_text()
CLIENT, FIRST, SECOND, SHARED = (f"192.168.1.{number}" for number in (70, 2, 3, 53))
HOSTS = {"router": "192.168.1.1", "first": FIRST, "second": SECOND}


def blocks_of(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.S)


def ip(words):
    subprocess.run([program("ip"), *words.split()], check=True)


def inside(host):
    return [program("ip"), "netns", "exec", host]


def make_switch():
    """This namespace is the switch and the client."""
    subprocess.run([program("mount"), "-t", "tmpfs", "none", "/run"], check=True)
    ip("link add lan type bridge")
    ip(f"address add {CLIENT}/24 dev lan")
    ip("link set lan up")
    for host, address in HOSTS.items():
        ip(f"netns add {host}")
        ip(f"link add {host} master lan up type veth peer name eth0 netns {host}")
        for words in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
            ip(f"-n {host} {words}")


def start_box(stack, lab, host, recipe):
    """It answers `box.home.arpa` with its own address. The lab is out of its reach."""
    settings = {f"{name}.{key}": value for name, table in tomllib.loads(recipe).items()
                for key, value in table.items()}
    settings["local.records"] = [f"box.home.arpa A {HOSTS[host]}"]
    if host == "second":
        settings["follow.interval"] = 1
    box = Daemon(lab, settings, port=53, prefix=inside(host))
    box.address = HOSTS[host]
    (box.folder / "admin.token").write_text("0123456789abcdef\n")
    return stack.enter_context(box)


def start_program(stack, host, command, log, ready):
    stack.callback(lambda: print(log.read_text()))
    stack.callback(Process([*inside(host), *command], log, ready).stop)


@contextlib.contextmanager
def two_boxes():
    make_switch()
    with Lab(hierarchy()) as lab, contextlib.ExitStack() as stack:
        first, second = (start_box(stack, lab, host, recipe)
                         for host, recipe in zip(["first", "second"], blocks_of("toml")))
        first.ctl("add-name", "nas.home.arpa", "192.168.1.10")
        wait_until(lambda: second.ask("nas.home.arpa").addresses)
        yield stack, first, second


def servers_offered_by_dhcp():
    """Sends a DHCPINFORM (RFC 2131 §3.4) that asks for option 6."""
    message = (b"\1\1\6\0wxyz" + bytes(4) + socket.inet_aton(CLIENT) + bytes(12) + b"\2"
               + bytes(207) + bytes([99, 130, 83, 99, 53, 1, 8, 55, 1, 6, 255]))
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(20)
        client.bind((CLIENT, 68))
        client.sendto(message.ljust(300, b"\0"), (HOSTS["router"], 67))
        options = client.recv(1500)[240:]
    while options[0] != 6:
        options = options[2 + options[1]:]
    return [socket.inet_ntoa(options[at:at + 4]) for at in range(2, 2 + options[1], 4)]


def hand_out_both():
    with two_boxes() as (stack, first, second):
        config = first.folder / "dnsmasq.conf"
        config.write_text("no-resolv\nleasefile-ro\ndhcp-range=192.168.1.60,192.168.1.99\n"
                          + blocks_of("ini")[0])
        start_program(stack, "router", [program("dnsmasq"), "--no-daemon", f"--conf-file={config}"],
                      first.folder / "dnsmasq.log", lambda: accepts(HOSTS["router"], 53))
        servers = servers_offered_by_dhcp()
        assert servers == [FIRST, SECOND]
        Path("/run/resolv.conf").write_text(
            "".join(f"nameserver {server}\n" for server in servers) + "options timeout:1\n")
        subprocess.run([program("mount"), "--bind", "/run/resolv.conf", "/etc/resolv.conf"],
                       check=True)
        assert socket.gethostbyname("box.home.arpa.") == FIRST
        ip("link set first down")
        second.restart()
        assert socket.gethostbyname("box.home.arpa.") == SECOND
        assert socket.gethostbyname("nas.home.arpa.") == "192.168.1.10"


def test_handing_out_both_addresses(isolate):
    isolate(hand_out_both)


def wait_for_holder(address):
    def holds():
        with contextlib.suppress(OSError, dns.exception.Timeout):
            return ask(SHARED, 53, "box.home.arpa", timeout=0.3).addresses == [address]

    wait_until(holds, timeout=30)
    for tcp in (False, True):
        assert ask(SHARED, 53, "nas.home.arpa", tcp=tcp).addresses == ["192.168.1.10"]


def move_one_address():
    with two_boxes() as (stack, first, second):
        for host, box, priority in [("first", first, 150), ("second", second, 100)]:
            config = box.folder / "keepalived.conf"
            config.write_text(blocks_of("text")[0].replace("priority 150", f"priority {priority}"))
            start_program(stack, host, [
                program("keepalived"), "--dont-fork", "--log-console", "--no-syslog", "--vrrp",
                f"--use-file={config}", f"--pid=/run/{host}.pid", f"--vrrp_pid=/run/{host}-vrrp.pid"
            ], box.folder / "keepalived.log", lambda: True)
        wait_for_holder(FIRST)
        first.ctl("drain")
        wait_for_holder(SECOND)
        first.ctl("undrain")
        wait_for_holder(FIRST)
        ip("link set first nomaster")  # As a power cut does, this tells nobody.
        wait_for_holder(SECOND)


@pytest.mark.skipif(os.geteuid() != 0, reason="keepalived runs its check as another user")
def test_one_address_moved_by_keepalived(isolate):
    isolate(move_one_address)
