"""What the optional transports cost a UDP client that uses none of them."""

import contextlib
import dataclasses
import os
from pathlib import Path
from typing import Any

from bench.trial import Trial, take_turns
from tests.lab.daemon import run_anamed

TRANSPORT_WORKLOADS = ("transports-off", "transports-idle", "transports-baseline")
NOBODY = "127.0.0.99"


def every_transport(folder: Path) -> dict[str, Any]:
    """Settings beside the listeners for TLS and HTTPS."""
    probe = folder / "quic.toml"
    probe.write_text('tls.quic-listen = ["127.0.0.1"]\n')
    has_quic = "OpenSSL" not in run_anamed("check", "-c", probe).stderr
    return {"server.proxy-protocol": [NOBODY], "server.trusted-proxies": [NOBODY],
            "server.http-listen": ["127.0.0.1:8080"],
            "tls.quic-listen": ["127.0.0.1"] if has_quic else None,
            "forward": [{"zone": "unasked.internal", "servers": [f"https://{NOBODY}"]}]}


def transport_costs(trial: Trial) -> None:
    """With them off, on but unused, and in the build at $ANAMED_BASELINE if that is set."""
    setups: dict[str, dict[str, Any]] = {
        "transports-off": {},
        "transports-idle": {"encrypted": True, "settings": every_transport(trial.lab.folder)}}
    if baseline := os.environ.get("ANAMED_BASELINE"):
        setups["transports-baseline"] = {"program": Path(baseline).resolve()}
    every = trial.queries.every
    trials = {workload: dataclasses.replace(trial) for workload in setups}
    with contextlib.ExitStack() as stack:
        for workload, each in trials.items():
            stack.enter_context(each.warmed(every, **setups[workload]))
        take_turns({workload: (each, each.steady(every)) for workload, each in trials.items()})
