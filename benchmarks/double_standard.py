"""The paper's tabu search on its 36 sizes, three instances each, against the proven optimum."""

from collections.abc import Iterator
from itertools import count, product

import numpy as np

from benchmarks.common import print_table, timed
from generators.coverage import random_coverage
from planner.core.time_limit import TimeLimit
from planner.errors import NoSolution
from planner.location.costs.straight import StraightCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Places
from planner.location.solvers.solve import solve

MINUTES_PER_KM = 60 / 40
SEEDS = count(1000)


def shares_and_seconds(points: int, sites: int, p: int) -> list[tuple[float, float]] | None:
    """For tabu and for auto; None if no solution exists."""
    xy, weight, places = random_coverage(points, sites, next(SEEDS))
    demand, stations = (Places(tuple(map(str, range(len(at)))), at) for at in (xy, places))
    problem = LocationProblem(
        "", demand, weight, stations, StraightCosts(places, xy, False, MINUTES_PER_KM), "min", False, MINUTES_PER_KM
    )
    methods = [
        ModelOptions(model="double-standard", method=method, r1=7, r2=15, alpha=0.9)
        for method in ("exact", "tabu", "auto")
    ]
    try:
        best = solve(problem, methods[0], p, np.empty(0, np.int64), TimeLimit())
    except NoSolution:
        return None
    assert best.optimal
    runs = [
        timed(solve, problem, options, p, np.empty(0, np.int64), TimeLimit()) for options in methods[1:]
    ]  # raises if infeasible
    return [(found.objective / best.objective, seconds) for found, seconds in runs]


def rows() -> Iterator[list[object]]:
    shares_and_seconds(400, 70, 30)  # loads the compiled code
    for points in (200, 300, 400):
        found = [shares_and_seconds(points, m, p) for m, p, _ in product((50, 60, 70), (30, 35, 40, 45), range(3))]
        table = np.array([row for row in found if row])
        cells = [(f"{runs[:, 0].min():.4f}", f"{runs[:, 1].max():.2f}") for runs in table.transpose(1, 0, 2)]
        yield [points, f"{len(table)} of {len(found)}", *cells[0], *cells[1]]


print_table(["Points", "Solvable", "`tabu`, worst share", "Slowest, s", "`auto`, worst share", "Slowest, s"], rows())
