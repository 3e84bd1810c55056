"""Measures anamed beside other resolvers, in a network namespace with no way out."""

import argparse
import os
import random
import shutil
import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path

from bench import KEPT, ROOT, runner
from bench.chart import to_svg
from bench.machine import HOST
from bench.resolvers import PEERS, RESOLVERS
from bench.tables import to_markdown
from bench.trial import Plan
from bench.workloads import QUICK, WORKLOADS
from tests.lab.namespace import NoNamespaces, isolated


def some_of(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = [name.strip().lower() for name in text.split(",")]
        for name in names:
            if name not in known:
                raise argparse.ArgumentTypeError(f"'{name}' is none of {', '.join(known)}")
        return names
    return parse


def peers_system() -> Path:
    """Debian 13's, which only root can make."""
    if os.geteuid() != 0:
        print("Without root the peers are this host's own, and may be older than Debian 13's.")
        return HOST
    made = subprocess.run([ROOT / "tools/root", "make", "trixie-peers"], stdout=subprocess.PIPE,
                          text=True)
    if made.returncode:
        sys.exit("Debian 13's peers could not be installed. '--peers /' takes this host's own.")
    return Path(made.stdout.strip())


def parse_plan() -> Plan:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="one round of the main workloads, in a smaller lab")
    add("--workloads", type=some_of(WORKLOADS), metavar="A,B", help=", ".join(WORKLOADS))
    add("--resolvers", type=some_of(RESOLVERS), metavar="A,B", default=list(RESOLVERS),
        help=", ".join(RESOLVERS))
    add("--rounds", type=int, help="3, or 1 with --quick")
    add("--zones", type=int, help="4000, or 1000 with --quick; lists and floods scale with it")
    add("--seconds", type=float, help="of each steady load: 1.5, or 1 with --quick")
    add("--seed", type=int, default=random.randrange(1000, 1_000_000),
        help="of the first round's household; a new one for each run")
    add("--peers", type=Path, metavar="FOLDER", help="the Debian system with the peers: Debian 13")
    add("--perf", action="store_true", help="keep a profile of anamed for each workload")
    add("--output", type=Path, default=KEPT, metavar="FOLDER", help="build/bench")
    parser.set_defaults(workloads=list(WORKLOADS), rounds=3, zones=4000, seconds=1.5)
    if parser.parse_args().quick:
        parser.set_defaults(workloads=QUICK, rounds=1, zones=1000, seconds=1)
    given = parser.parse_args()
    if given.rounds < 1 or not 8 <= given.zones <= 40_000 or not 0 < given.seconds <= 60:
        parser.error("give at least 1 round, 8 to 40000 zones, and up to 60 seconds")
    if given.perf and not shutil.which("perf"):
        parser.error("--perf needs perf: install the package linux-perf")
    peers = given.peers or (peers_system() if set(given.resolvers) & set(PEERS) else HOST)
    return Plan(given.workloads, given.resolvers, given.rounds, given.zones, given.seconds,
                given.output.resolve(), given.perf, peers.resolve(), given.seed)


def main() -> int:
    plan = parse_plan()
    plan.output.mkdir(parents=True, exist_ok=True)
    try:
        results = isolated(runner.run, plan)
    except NoNamespaces as cause:
        sys.exit(f"The benchmark needs a network namespace ({cause}). Run it as root, or allow "
                 "unprivileged user namespaces.")
    files = {"results.json": results.to_json(), "results.md": to_markdown(results),
             "chart.svg": to_svg(results)}
    for name, text in files.items():
        (plan.output / name).write_text(text)
    print(f"\n{files['results.md']}\nWrote {', '.join(files)} in {plan.output}")
    return 1 if results.failures else 0


if __name__ == "__main__":
    sys.exit(main())
