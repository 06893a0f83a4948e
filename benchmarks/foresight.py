"""How far the default planner, which learns of each patient on arrival, is from a plan that knows all in advance."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import planner
from benchmarks.common import dispatch_figures, print_table, shared
from planner.pddl import syntax as s
from planner.pddl.writer import write_problem
from planner.world.load import load_task


def known_in_advance(run: Path) -> tuple[Path, tuple[float, ...]]:
    """Write a run's problem with a timed literal that releases each later patient at their step.

    Returns the file, and what to take off its figures so that waits count from the arrivals and not from step 0.
    """
    rows = list(csv.DictReader((run / "arrivals.csv").read_text().splitlines()))
    steps = {s.Atom("waiting", (row["patient"],)): int(row["step"]) for row in rows if int(row["step"])}
    problem = load_task(run / "problem.pddl").problem
    # An action must come a whole step after the literal that allows it.
    literals = tuple(s.TimedLiteral(step - 1.0, fact) for fact, step in steps.items())
    problem = replace(problem, init=tuple(fact for fact in problem.init if fact not in steps), timed_literals=literals)
    (file := run / "known.pddl").write_text(write_problem(problem))
    return file, (0, sum(steps.values()), sum(int(row["step"]) for row in rows if row["priority"] == "3"))


def rows(run: Path) -> Iterator[list[str]]:
    for kind in ("quiet", "surge"):
        figures: dict[str, list[object]] = {}
        for case in (f"{kind}-{number}" for number in (1, 2, 3)):
            problem = shared(f"dispatch/{case}.pddl")
            result = planner.plan(problem, arrivals=shared(f"dispatch/{case}.arrivals.csv"))
            result.save(run)
            figures.setdefault("", []).append(dispatch_figures(result))
            known, offset = known_in_advance(run)
            # The balanced objective divides the wait by the patients for each ambulance. This keeps its trade-off.
            at_start = (result.delivered or 0) - len((run / "arrivals.csv").read_text().splitlines()[1:])
            weight = 2 * max(at_start, len(result.routes)) / (result.delivered or 1)
            aims = {"balanced": weight, "distance": None, "wait": None}
            for objective, distance_weight in aims.items():
                plan = planner.plan(known, objective=objective, distance_weight=distance_weight)
                figures.setdefault(objective, []).append(np.subtract(dispatch_figures(plan), offset))
        default, *others = (np.sum(np.array(cases), axis=0) for cases in figures.values())
        yield [f"{kind}-1..3", "on arrival", "balanced", *(f"{total:,.0f}" for total in default)]
        for objective, totals in zip(aims, others, strict=True):
            yield [
                "",
                "in advance",
                objective,
                *(f"{n:,.0f} ({d / n:.2f})" for n, d in zip(totals, default, strict=True)),
            ]


with TemporaryDirectory() as folder:
    print_table(["Cases", "Patients known", "Objective", "Distance", "Wait", "Wait of priority 3"], rows(Path(folder)))
