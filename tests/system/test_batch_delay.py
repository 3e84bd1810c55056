"""The pause that lets UDP queries gather, as strace sees it."""

import signal
import socket

import pytest

from tests.lab.client import make_query

BURST = 133  # Large batches, and then a small one.


@pytest.mark.parametrize("setting, pauses", [(None, True), (False, False)])
def test_a_burst_is_followed_by_a_pause_unless_that_is_turned_off(start, tmp_path, setting, pauses):
    trace = tmp_path / "trace"
    daemon = start({"server.batch-delay": setting}, prefix=[
        "env", "ASAN_OPTIONS=detect_leaks=0",
        "strace", "-D", "-f", "--seccomp-bpf", "-e", "trace=/nanosleep", "-o", trace])
    query = make_query("localhost").to_wire()
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.settimeout(20)
        client.connect((daemon.address, daemon.port))
        for _ in range(20):
            daemon.process.send(signal.SIGSTOP)
            for _ in range(BURST):
                client.send(query)
            daemon.process.send(signal.SIGCONT)
            assert all(client.recv(512) for _ in range(BURST))
    daemon.stop()
    assert ("tv_nsec=20000}" in trace.read_text()) == pauses
