"""Moves a resolver's clock, and tells when the resolver has nothing left to do at that time."""

import contextlib
import mmap
import os
import time
from pathlib import Path

from bench.machine import compiled, cpu_seconds

MICROSECONDS = 1_000_000
NOW, BOOT, ALARMS_TAKEN, FIRST_DEADLINE, ALARMS = 0, 1, 2, 3, 32  # As in moved_clock.cpp.
UPTIME = 1000 * MICROSECONDS
NEVER = 1 << 62
PATIENCE_SECONDS = 60


class MovedClock:
    """For the process that is started with `environment`. Times are in microseconds."""

    def __init__(self, folder: Path):
        (folder / "clock").write_bytes(bytes(8 * (FIRST_DEADLINE + ALARMS)))
        with (folder / "clock").open("r+b") as file:
            self._shared = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self._shared[NOW] = self.now = UPTIME
        self._shared[BOOT] = int(time.time()) * MICROSECONDS - UPTIME
        self._fifos = []
        for number in range(ALARMS):
            os.mkfifo(folder / f"alarm-{number}")
            self._fifos.append(os.open(folder / f"alarm-{number}", os.O_RDWR | os.O_NONBLOCK))
        library = compiled("moved_clock", "-shared", "-fPIC", "-fno-exceptions")
        self.environment = {"LD_PRELOAD": str(library), "MOVED_CLOCK": str(folder)}

    def close(self) -> None:
        for fifo in self._fifos:
            os.close(fifo)

    def _deadlines(self) -> memoryview:
        return self._shared[FIRST_DEADLINE:FIRST_DEADLINE + self._shared[ALARMS_TAKEN]]

    def next_alarm(self) -> int:
        return min(filter(None, self._deadlines()), default=NEVER)

    def move_to(self, now: int) -> None:
        self._shared[NOW] = self.now = max(now, self.now)
        for number, deadline in enumerate(self._deadlines()):
            if 0 < deadline <= self.now:
                self._shared[FIRST_DEADLINE + number] = 0
                os.write(self._fifos[number], (1).to_bytes(8, "little"))


class Threads:
    """Those of one process, which must run on the caller's core."""

    def __init__(self, pid: int):
        self._pid, self._folder = pid, Path(f"/proc/{pid}/task")
        self._listing = os.open(self._folder, os.O_RDONLY)
        self._files: list[int] = []

    def close(self) -> None:
        self._forget()
        os.close(self._listing)

    def wait_until_asleep(self) -> None:
        """The CPU time shows that no thread woke another, and slept, while they were looked at."""
        begun, tries = time.monotonic(), 0
        while True:
            cpu = cpu_seconds(self._pid)
            if self._are_asleep() and cpu == cpu_seconds(self._pid):
                return
            if time.monotonic() > begun + PATIENCE_SECONDS:
                raise RuntimeError(f"the resolver has not come to rest in {PATIENCE_SECONDS} s")
            tries += 1
            if tries < 4:
                os.sched_yield()
            else:
                time.sleep(0.0001)

    def _are_asleep(self) -> bool:
        with contextlib.suppress(ProcessLookupError, FileNotFoundError):  # A thread has ended.
            if os.fstat(self._listing).st_nlink - 2 != len(self._files):
                self._forget()
                for thread in self._folder.iterdir():
                    self._files.append(os.open(thread / "stat", os.O_RDONLY))
            return all(b") S " in os.pread(file, 48, 0) for file in self._files)
        self._forget()
        return False

    def _forget(self) -> None:
        while self._files:
            os.close(self._files.pop())
