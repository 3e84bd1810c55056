"""Fetching what clients are about to ask, across threads, reloads and changes of the lists."""

import pytest

from tests.lab import Zone, wait_until
from tests.lab.front import relay

ZONES = [Zone("site.", "* 60 A 192.0.2.1", None, fronts=(relay,))]
PAGE = [f"part{number}.site." for number in range(6)]


def times_fetched(lab, name):
    return sum(query.name == name for query in lab.queries())


def load_page_and_leave(daemon):
    """The second load earns the credit. By the end all of it has expired."""
    for pause in (5, 500):
        for name in ["www.site.", *PAGE]:
            daemon.ask(name)
        daemon.advance(pause)


def test_a_page_is_fetched_with_its_first_name_but_for_what_is_now_blocked(lab, start):
    daemon = start({"server.threads": 3}, faketime=True)
    load_page_and_leave(daemon)
    daemon.ctl("block", PAGE[0])
    daemon.ctl("reload")
    daemon.ask("www.site.")
    wait_until(lambda: [times_fetched(lab, name) for name in PAGE[1:]] == [2] * 5)
    assert times_fetched(lab, PAGE[0]) == 1
    assert daemon.ctl("stats")["fetched_ahead"] == 5


@pytest.mark.parametrize("key", ["cache.fetch-ahead", "cache.prefetch"])
def test_either_key_switches_it_off(lab, start, key):
    daemon = start({key: False}, faketime=True)
    load_page_and_leave(daemon)
    daemon.ask("www.site.")
    assert daemon.ctl("stats")["fetched_ahead"] == 0
    assert [times_fetched(lab, name) for name in PAGE] == [1] * 6


@pytest.mark.parametrize("flush, fetched", [(["flush", PAGE[0]], [1, 2, 2, 2, 2, 2]),
                                            (["flush-zone", "site."], [1] * 6)])
def test_a_flushed_name_does_not_come_back_by_itself(lab, start, flush, fetched):
    daemon = start(faketime=True)
    load_page_and_leave(daemon)
    daemon.ctl(*flush)
    daemon.ask("www.site.")
    assert daemon.ctl("stats")["fetched_ahead"] == fetched.count(2)
    wait_until(lambda: [times_fetched(lab, name) for name in PAGE] == fetched)
