"""Least distance under strict priority: the route search beside the exact planner, PyVRP and ENHSP."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

import pyvrp
from pyvrp.stop import MaxRuntime

import planner
from benchmarks.common import dispatch_figures, print_table, shared, timed
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.run import Run
from planner.dispatch.solvers.legs import Legs
from planner.world.load import load_task

CASES = [f"ambulance-world/{name}" for name in ("test1", "test", "test3")]
CASES += [f"dispatch/{name}" for name in ("small", "medium", "large")]
SEEDS, ENHSP_SECONDS, UNITS = range(5), 60, 10_000


def with_pyvrp(problem: Path, seconds: float, seed: int) -> float:
    """PyVRP gets our table of legs for free. A leg to a more severe patient is made too long to use."""
    executor = Run(load_task(problem), Settings(planner="pso"), TimeLimit()).executor
    legs, model = Legs(executor.situation(), executor.planner.paths), pyvrp.Model()
    patients = legs.situation.waiting
    *origins, end = (model.add_location(0, 0) for _ in range(len(legs.origins) + 1))
    end_depot = model.add_depot(end)
    for origin in origins[len(patients) :]:
        model.add_vehicle_type(1, start_depot=model.add_depot(origin), end_depot=end_depot)
    for origin in origins[: len(patients)]:
        model.add_client(origin)
    for o, p in product(range(len(origins)), range(len(patients))):
        if o != p and (o >= len(patients) or patients[o].priority >= patients[p].priority):
            model.add_edge(origins[o], origins[p], round(UNITS * legs.link[o, p]))
    for o, origin in enumerate(origins):
        model.add_edge(origin, end, round(UNITS * legs.end[o].min()))
    too_long = round(10 * UNITS * legs.link.max())
    result = model.solve(MaxRuntime(seconds), seed, collect_stats=False, display=False, missing_value=too_long)
    return float(result.cost()) / UNITS


def rows() -> Iterator[list[str]]:
    solve = partial(planner.plan, objective="distance", strict_priority=True, reposition=False)
    solve(shared("dispatch/small.pddl"), planner="exact")  # loads the compiled code
    for case in CASES:
        problem = shared(f"{case}.pddl")
        exact, proof_seconds = timed(solve, problem, planner="exact")
        assert exact.optimal
        runs = [timed(solve, problem, seed=seed) for seed in SEEDS]
        seconds = median(seconds for _, seconds in runs)
        distances = [
            [dispatch_figures(run)[0] for run, _ in runs],
            [with_pyvrp(problem, seconds, seed) for seed in SEEDS],
        ]
        ours, theirs = (
            " / ".join(f"{max(pick(some) / dispatch_figures(exact)[0] - 1, 0):.3%}" for pick in (median, max))
            for some in distances
        )
        try:
            enhsp = f"{planner.plan(problem, engine='enhsp', time_limit=ENHSP_SECONDS).distance:.3f}"
        except planner.NoSolution:
            enhsp = "no plan"
        name = case.partition("/")[2]
        yield [name, f"{exact.distance:.3f}", f"{proof_seconds:.2f}", ours, f"{seconds:.2f}", theirs, enhsp]


print_table(["Case", "Optimum", "`exact`, s", "`auto` gap", "`auto`, s", "PyVRP gap", "ENHSP distance"], rows())
