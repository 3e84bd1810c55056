"""Takes the resolvers through the scenarios, in interleaved rounds."""

import contextlib
import dataclasses
import subprocess
import time
from collections.abc import Iterator

import dns.exception

from bench import machine
from bench.authorities import Authorities, WebAuthorities
from bench.queries import Queries
from bench.results import Results
from bench.scenarios import Scenario, Stage, stages
from bench.tables import number
from bench.trial import Figures, Plan, Trial, WrongAnswers
from bench.web import Web
from bench.workloads import FIGURES, WORKLOADS
from bench.zones import Population

FAILURES = (WrongAnswers, RuntimeError, OSError, subprocess.SubprocessError,
            dns.exception.DNSException)


def turns(plan: Plan, stage: Stage) -> Iterator[tuple[Scenario, str, int]]:
    """Each round starts with another resolver, so that no place in the order is anyone's."""
    for round_number in range(plan.rounds):
        for scenario in stage.scenarios:
            resolvers = [each for each in scenario.resolvers if each in plan.resolvers]
            is_wanted = any(workload in plan.workloads for workload in scenario.workloads)
            if is_wanted and not (scenario.once and round_number > 0):
                for index in range(len(resolvers))[:1 if scenario.together else None]:
                    yield scenario, resolvers[(index + round_number) % len(resolvers)], round_number


class Runner:
    def __init__(self, plan: Plan):
        self.plan, self.started = plan, time.monotonic()
        self.results = Results(machine.describe(plan.peers), dataclasses.asdict(plan))
        self.stages = [(stage, list(turns(plan, stage))) for stage in stages(plan)]
        self.turn, self.turns = 0, sum(len(each) for _, each in self.stages)

    def run(self) -> None:
        cores = machine.Cores.usable()
        for stage, its_turns in self.stages:
            if not its_turns:
                continue
            lab = (Authorities(stage.population, cores) if stage.population
                   else WebAuthorities(Web(), cores))
            with contextlib.closing(lab):
                queries = Queries(stage.population or Population(0), lab.folder)
                for scenario, resolver, round_number in its_turns:
                    self.take_turn(scenario, Trial(self.plan, lab, queries, resolver, self.record,
                                                   round_number))

    def record(self, resolver: str, workload: str, figures: Figures) -> None:
        self.results.add(workload, resolver, figures)
        self.show(resolver, f"{workload:13}" + "; ".join(
            f"{FIGURES[figure]}: {number(figures[figure])}"
            for figure in WORKLOADS[workload][1] if figures.get(figure)))

    def take_turn(self, scenario: Scenario, trial: Trial) -> None:
        self.turn += 1
        try:
            scenario.run(trial)
        except FAILURES as failure:
            cause = f"{scenario.run.__name__}: {' '.join(str(failure).split())[:500]}"
            self.results.failures.append(f"{trial.resolver}, {cause}")
            self.show(trial.resolver, f"failed in {cause}")

    def show(self, resolver: str, text: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self.started), 60)
        progress = f"{self.turn:3}/{self.turns} {minutes:2}:{seconds:02}"
        print(f"[{progress}] {resolver:9}{text}", flush=True)


def run(plan: Plan) -> Results:
    """Call it in a network namespace of its own."""
    runner = Runner(plan)
    runner.run()
    return runner.results
