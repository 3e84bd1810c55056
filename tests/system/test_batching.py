"""What a burst of UDP queries brings about: the pause, and replies that leave together."""

import signal
import socket

import dns.message
import pytest

from tests.lab.client import make_query

BURST = 133  # Large batches, and then a small one.


def traced(start, trace, calls, settings):
    return start(settings, prefix=[
        "env", "ASAN_OPTIONS=detect_leaks=0",
        "strace", "-D", "-f", "--seccomp-bpf", "-e", f"trace={calls}", "-o", trace])


def send_burst(daemon, client, queries):
    """They all wait in the socket before the daemon reads any."""
    daemon.process.send(signal.SIGSTOP)
    for query in queries:
        client.sendto(query.to_wire(), (daemon.address, daemon.port))
    daemon.process.send(signal.SIGCONT)
    client.settimeout(20)
    return [dns.message.from_wire(client.recv(65535)) for _ in queries]


@pytest.mark.parametrize("setting, pauses", [(None, True), (False, False)])
def test_a_burst_is_followed_by_a_pause_unless_that_is_turned_off(start, tmp_path, setting, pauses):
    trace = tmp_path / "trace"
    daemon = traced(start, trace, "/nanosleep", {"server.batch-delay": setting})
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        for _ in range(20):
            send_burst(daemon, client, [make_query("localhost")] * BURST)
    daemon.stop()
    assert ("tv_nsec=20000}" in trace.read_text()) == pauses


@pytest.mark.parametrize("setting, count, is_segmented",
                         [(None, BURST, True), (False, BURST, False), (None, 7, False)])
def test_many_replies_to_one_port_leave_together_and_arrive_apart(start, tmp_path, setting, count,
                                                                  is_segmented):
    trace = tmp_path / "trace"
    daemon = traced(start, trace, "sendmmsg", {"server.udp-segmentation": setting})
    queries = [make_query(f"host{number}.localhost") for number in range(count)]
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        for _ in range(5):
            replies = {reply.question[0].name: reply
                       for reply in send_burst(daemon, client, queries)}
            assert all(query.is_response(replies[query.question[0].name]) for query in queries)
    daemon.stop()
    assert ("cmsg_level=SOL_UDP" in trace.read_text()) == is_segmented
