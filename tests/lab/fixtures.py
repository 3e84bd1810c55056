"""pytest fixtures. A test module lists its zones in ZONES, and gets them below hierarchy()."""

import contextlib

import pytest

from tests.lab import Daemon, Lab, hierarchy
from tests.lab.namespace import NoNamespaces, isolated


@pytest.fixture(scope="module")
def module_lab(request):
    with Lab([*hierarchy(), *getattr(request.module, "ZONES", [])]) as lab:
        yield lab


@pytest.fixture
def lab(module_lab):
    """The module's lab, with every front as it began."""
    module_lab.reset()
    return module_lab


@contextlib.contextmanager
def checked(daemon):
    """Fails unless the daemon lives to the end and then stops cleanly."""
    with daemon:
        yield daemon
        status = daemon.stop()
        print(daemon.log)  # pytest shows this when a test fails.
        assert status in (0, None)


@pytest.fixture
def start(lab):
    """Starts daemons that last for one test: start({"cache.prefetch": False}, faketime=True)."""
    with contextlib.ExitStack() as stack:
        yield lambda *settings, **options: stack.enter_context(
            checked(Daemon(lab, *settings, **options)))


@pytest.fixture
def start_with_wrong_clock(lab):
    """Starts daemons whose wall clock is off by some seconds. The monotonic clock runs true."""
    def start_daemon(offset, settings):
        daemon = Daemon(lab, settings, faketime=True)
        daemon.environment["FAKETIME_DONT_FAKE_MONOTONIC"] = "1"
        daemon.advance(offset)
        return stack.enter_context(checked(daemon))

    with contextlib.ExitStack() as stack:
        yield start_daemon


@pytest.fixture
def daemon(start):
    """A daemon with default settings and an empty cache."""
    return start()


@pytest.fixture(scope="session")
def isolate():
    """isolated(), but the test is skipped where the system allows no namespaces."""
    def call(function, *arguments):
        try:
            return isolated(function, *arguments)
        except NoNamespaces as reason:
            pytest.skip(f"needs network and mount namespaces: {reason}")
    return call
