"""The results as Markdown."""

from collections.abc import Iterable, Iterator, Sequence

from bench.resolvers import PEERS, TITLES
from bench.results import Results
from bench.workloads import FIGURES, GOALS, WORKLOADS, Goal


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    lines = [head, ["---"] * len(head), *body] if body else []
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def figure_rows(results: Results, resolvers: Sequence[str]) -> Iterator[list[str]]:
    for workload, (title, figures) in WORKLOADS.items():
        for figure in figures:
            medians = results.medians(workload, figure)
            if medians and (figure not in ("lost", "wrong") or any(medians.values())):
                yield [title, FIGURES[figure],
                       *(number(medians[each]) if each in medians else "" for each in resolvers)]
                title = ""


def yardstick(results: Results, goal: Goal) -> tuple[str, float] | None:
    """What the goal's limit is a multiple of, if that was measured."""
    if goal.against is None:
        return "", 1
    if goal.against in WORKLOADS:
        own = results.medians(goal.against, goal.figure).get("anamed")
        return (f" × {WORKLOADS[goal.against][0]}", own) if own else None
    medians = results.medians(goal.workload, goal.figure)
    rivals = [each for each in (PEERS if goal.against == "peers" else [goal.against])
              if medians.get(each)]
    ranks = results.medians(goal.workload, goal.best_at or goal.figure)
    best = min(rivals, key=ranks.__getitem__, default=None)
    return (f" × {TITLES[best]}", medians[best]) if best else None


def goal_rows(results: Results) -> Iterator[list[str]]:
    for goal in GOALS:
        own = results.medians(goal.workload, goal.figure).get("anamed")
        if own is not None and (against := yardstick(results, goal)):
            unit, size = against
            value = own - size if goal.is_margin else own / size
            unit = unit.replace("×", "more than") if goal.is_margin else unit
            yield [WORKLOADS[goal.workload][0], FIGURES[goal.figure], number(value) + unit,
                   number(goal.limit), "met" if value <= goal.limit else "missed"]


def to_markdown(results: Results) -> str:
    resolvers = [name for name in TITLES if any(name in each for each in results.rounds.values())]
    parts = [
        table(["setting", "value"], [*results.machine.items(), *(
            (key, str(results.plan[key])) for key in ("zones", "rounds", "seconds", "seed"))]),
        table(["workload", "figure", *map(TITLES.__getitem__, resolvers)],
              figure_rows(results, resolvers)),
        table(["workload", "figure", "anamed", "at most", "goal"], goal_rows(results)),
        "".join(f"- Did not score: {failure}\n" for failure in results.failures)]
    return "\n".join(filter(None, parts))
