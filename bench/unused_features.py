"""What ANAME discovery, SVCB targets, DNS64 and error reports cost a query that needs none."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Any

from bench import zones
from bench.dnsperf import Load
from bench.trial import TURNS_PER_ROUND, Trial, take_turns

NEW_NAMES_PER_TURN = 2000
SETTINGS: dict[str, dict[str, Any]] = {
    "off": {"aname.discover": False, "resolver.follow-svcb": False},
    "on": {"dns64.prefix": "64:ff9b::/96", "resolver.nat64-prefix": "64:ff9b::/96",
           "dnssec.error-reports": True},
    "baseline": {},  # $ANAMED_BASELINE, a build that lacks them.
}
WORKLOADS = tuple(f"{load}-extras-{kind}" for load in ("hits", "new") for kind in SETTINGS)


def unused_features(trial: Trial) -> None:
    """Daemons side by side, for cache hits and for names that the authority must be asked about."""
    queries, baseline = trial.queries, os.environ.get("ANAMED_BASELINE")
    trials = {kind: dataclasses.replace(trial) for kind in SETTINGS
              if baseline or kind != "baseline"}
    with contextlib.ExitStack() as stack:
        for kind, each in trials.items():
            settings = {"resolver.ipv6": True, **SETTINGS[kind]}  # NAT64 needs it.
            program = Path(baseline).resolve() if baseline and kind == "baseline" else None
            stack.enter_context(each.warmed(queries.few, settings=settings, program=program))
        take_turns({f"hits-extras-{kind}": (each, each.steady(queries.few))
                    for kind, each in trials.items()})
        for turn in range(trial.plan.rounds * TURNS_PER_ROUND):
            names = queries.random_names(zones.UNSIGNED, NEW_NAMES_PER_TURN, 3 + turn)
            for kind, each in trials.items():
                each.measure(f"new-extras-{kind}", Load(names, rcodes=("NXDOMAIN",)))
