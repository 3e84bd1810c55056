"""What the query log costs, and how fast it is searched."""

import contextlib
import dataclasses
import re
import statistics
import time
from pathlib import Path
from typing import Any, cast

from bench import zones
from bench.dnsperf import Load, write_queries
from bench.machine import cpu_seconds
from bench.trial import Figures, Trial, WrongAnswers
from tests.lab import Daemon

ANSWERS = ("NOERROR", "NXDOMAIN")
LOG_ON: dict[str, Any] = {"query-log.keep": "30d", "query-log.size": "2GiB"}
LIST_SIZE, DEVICES = 10_000, 20
RATE, PACED_SECONDS = 1000, 10
ROWS, TURNS = 10_000_000, 40
RARE_DEVICE, RARE_NAME = "127.0.1.250", "asked-only-once"
# A home asks once a second. Ten times that rate, with a tenth of the write interval, makes the
# same batches. The short `keep` has a block sealed within the run, where a home seals four a day.
HOME_SPEED_UP, HOME_SECONDS = 10, 65
HOME = {"query-log.keep": "8m", "query-log.write-interval": "1s"}


def start(trial: Trial, settings: dict[str, Any]) -> Daemon:
    """With a blocklist and named devices, so that rows have rules and names."""
    leases = trial.lab.folder / "leases"
    leases.write_text("".join(f"0 02:00:00:00:00:{host:02x} 127.0.1.{host} device{host} *\n"
                              for host in [*range(1, DEVICES + 1), 250]))
    return cast(Daemon, trial.prepare(blocked=trial.queries.blocklist(LIST_SIZE),
                                      settings={"local.lease-files": [leases], **settings}))


def household(trial: Trial, count: int, **options: Any) -> Load:
    return Load(trial.queries.household(count, LIST_SIZE), rcodes=ANSWERS, **options)


def log_status(daemon: Daemon) -> dict[str, int]:
    daemon.ctl("search", "--limit", "0")  # It takes in the queries that still wait.
    return daemon.ctl("status")["query_log"]


def writer_file(pid: int, name: str) -> str:
    """What /proc has on the thread that writes the log; nothing if there is none."""
    return "".join((task / name).read_text() for task in Path(f"/proc/{pid}/task").iterdir()
                   if (task / "comm").read_text().strip() == "anamed-queries")


def writer_seconds(pid: int) -> float:
    return sum(map(int, writer_file(pid, "schedstat").split()[:1])) / 1e9


def log_cost(trial: Trial) -> None:
    """Two daemons take turns. The CPU time runs on until the last batch is taken in."""
    paced = household(trial, RATE * PACED_SECONDS, rate=RATE, source="127.0.1.1")
    trials = {workload: dataclasses.replace(trial) for workload in ("paced-plain", "paced-log")}

    def measure(workload: str) -> None:
        own = trials[workload]
        cpu, writer = cpu_seconds(own.pid), writer_seconds(own.pid)
        answered = own.send(paced).right
        time.sleep(2)
        own.record(workload, {"cpu_us": (cpu_seconds(own.pid) - cpu) / answered * 1e6,
                              "writer_us": (writer_seconds(own.pid) - writer) / answered * 1e6,
                              "dropped": log_status(cast(Daemon, own.server))["dropped"]})

    with contextlib.ExitStack() as stack:
        for workload, own in trials.items():
            stack.enter_context(start(own, LOG_ON if workload == "paced-log" else {}))
            for _ in range(2):
                own.send(dataclasses.replace(paced, rate=None))
        time.sleep(2)
        for workload in [*trials, *reversed(trials)]:
            measure(workload)


def search_times(daemon: Daemon, pid: int, kind: str, found: int, *options: str) -> Figures:
    """The whole of `anamed ctl search` by the clock, and the daemon's CPU time. Medians of five."""
    times, cpu_times = [], []
    for _ in range(5):
        begun, cpu = time.monotonic(), cpu_seconds(pid)
        queries = daemon.ctl("search", *options)["queries"]
        times.append((time.monotonic() - begun) * 1000)
        cpu_times.append((cpu_seconds(pid) - cpu) * 1000)
        if len(queries) != found:
            raise WrongAnswers(f"search {' '.join(options)} found {len(queries)}, not {found}")
    return {f"{kind}_ms": statistics.median(times), f"{kind}_cpu_ms": statistics.median(cpu_times)}


def log_search(trial: Trial) -> None:
    """The rare device and the rare name are in the oldest row, so all the log is searched."""
    rows = min(ROWS, trial.plan.scaled(4 * ROWS))  # All of them from 1,000 zones up.
    load = household(trial, rows // TURNS)
    with start(trial, LOG_ON) as daemon:
        daemon.ask(f"{RARE_NAME}.{zones.NSEC}", source=RARE_DEVICE)
        turn = 0
        while (status := log_status(daemon))["rows"] < rows:
            trial.send(dataclasses.replace(load, source=f"127.0.1.{turn % DEVICES + 1}"))
            turn += 1
        daemon.restart()
        trial.record("log-search", {
            "rows": status["rows"], "row_bytes": status["bytes"] / status["rows"],
            **search_times(daemon, trial.pid, "device", 100, "--client", "device1"),
            **search_times(daemon, trial.pid, "rare_device", 1, "--client", "device250"),
            **search_times(daemon, trial.pid, "name", 100, "--name", "tracker1"),
            **search_times(daemon, trial.pid, "rare_name", 1, "--name", RARE_NAME[2:-2])})


def log_new_names(trial: Trial) -> None:
    """The costliest rows: no name comes twice, and each is blocked by a rule of its own."""
    blocklist = trial.queries.blocklist(trial.plan.scaled(100_000))
    names = write_queries(trial.lab.folder / "listed", blocklist.read_text().split())
    with trial.prepare(blocked=blocklist, settings=LOG_ON):
        trial.send(Load(names, rcodes=ANSWERS))
        trial.server.restart()
        status = log_status(cast(Daemon, trial.server))
        trial.record("log-new-names", {"row_bytes": status["bytes"] / status["rows"]})


def bytes_written_by_the_log(pid: int) -> int:
    return int(re.findall(r"^wchar: (\d+)", writer_file(pid, "io"), re.M)[0])


def log_writes(trial: Trial) -> None:
    load = household(trial, HOME_SPEED_UP * HOME_SECONDS, rate=HOME_SPEED_UP, source="127.0.1.1")
    with start(trial, HOME) as daemon:
        log_status(daemon)
        before = bytes_written_by_the_log(trial.pid)
        answered = trial.send(load).right
        written = bytes_written_by_the_log(trial.pid) - before
        trial.record("log-writes", {"daily_mb": written / answered * 86_400 / 1e6})
