"""The models with load limits and with backup, beside spopt on CBC. Parts: median, cover and backup.

Both programs start from the same matrix. spopt gets SECONDS, after which its best value so far counts.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pulp
from spopt.locate import LSCP, LSCPB, PMedian

from benchmarks.common import Rows, print_parts, timed
from planner.core.arrays import Floats
from planner.core.geometry import distances_km
from planner.core.time_limit import TimeLimit
from planner.location.costs.matrix import MatrixCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Places
from planner.location.solvers.placement import Placement
from planner.location.solvers.solve import solve

SECONDS = 60
HEADINGS = "Points", "Sites", "Asked for", "spopt", "Seconds", "ambuplan", "Bound", "Seconds", "Ratio"


def case(points: int, sites: int) -> tuple[Floats, Floats]:
    """Return the costs between random places on a square of 100 km, and weights from 1 to 20."""
    rng = np.random.default_rng([points, sites])
    cost = distances_km(rng.random((sites, 2)) * 100, rng.random((points, 2)) * 100, False)
    return cost, rng.integers(1, 21, points).astype(np.float64)


def ours(cost: Floats, weight: Floats, p: int, limit: float | None, **options: Any) -> tuple[Placement, float]:
    sites, points = (Places(tuple(map(str, range(count)))) for count in cost.shape)
    limits = None if limit is None else np.full(len(cost), limit)
    problem = LocationProblem("", points, weight, sites, MatrixCosts(cost), "km", max_load=limits)
    return timed(solve, problem, ModelOptions(**options), p, np.empty(0, np.int64), TimeLimit())


def theirs(build: Callable[[Any], Any]) -> tuple[float, float]:
    """Return spopt's value and its seconds, with the building of its model."""

    def run() -> float:
        model = build(solver := pulp.PULP_CBC_CMD(msg=False, timeLimit=SECONDS))
        model.problem.solve(solver)
        return float(model.problem.objective.value()) if model.problem.sol_status > 0 else np.nan

    return timed(run)


def _row(
    cost: Floats, asked: str, other: tuple[float, float], value: float, bound: float | None, seconds: float
) -> list[object]:
    values = (f"{own:,.7g}".replace("nan", "none") for own in (other[0], value, bound))
    times = f"{other[1]:.1f}", f"{seconds:.2f}", f"{other[1] / seconds:.0f}"
    return [*cost.shape[::-1], asked, next(values), times[0], *values, *times[1:]]


def median() -> Rows:
    yield HEADINGS
    for points, sites, p, full in ((150, 60, 12, 0.95), (250, 80, 15, 0.9), (300, 100, 20, 0.9), (400, 90, 18, 0.93)):
        cost, weight = case(points, sites)
        limit = float(np.ceil(weight.sum() / p / full))
        found, seconds = ours(cost, weight, p, limit, model="p-median")
        other = theirs(lambda _: PMedian.from_cost_matrix(cost.T, weight, p, facility_capacities=np.full(sites, limit)))  # noqa: B023
        yield _row(cost, f"p = {p}, load {limit:g}", other, found.objective, found.bound, seconds)


def cover() -> Rows:
    """Yield the covers with a load limit. spopt lets several posts share a point, which is the easier problem."""
    yield HEADINGS
    for points, sites, radius, limit in (
        (200, 100, 20, 150),
        (300, 120, 17, 170),
        (400, 150, 16, 200),
        (500, 200, 15, 230),
    ):
        cost, weight = case(points, sites)
        found, seconds = ours(cost, weight, 0, limit, model="lscp", radius=radius)
        more = {"demand_quantity_arr": weight, "facility_capacity_arr": np.full(sites, limit)}
        other = theirs(lambda _: LSCP.from_cost_matrix(cost.T, radius, **more))  # noqa: B023
        yield _row(cost, f"radius {radius}, load {limit}", other, found.objective, found.bound, seconds)


def backup() -> Rows:
    """Yield the points that are covered twice. spopt counts points, so all weights are 1."""
    yield HEADINGS
    for points, sites, radius in ((500, 300, 14), (600, 300, 13), (1000, 400, 15)):
        cost = case(points, sites)[0]
        found, seconds = ours(cost, np.ones(points), 0, None, model="lscp", radius=radius, backup=True)
        twice, models = ((cost[found.sites] <= radius).sum(axis=0) > 1).sum(), list[Any]()
        other = theirs(lambda solver: models.append(LSCPB.from_cost_matrix(cost.T, radius, solver)) or models[0])  # type: ignore[func-returns-value]  # noqa: B023
        asked = f"radius {radius}: {len(found.sites)} posts, spopt {models[0].lscp_obj_value:.0f}"
        yield _row(cost, asked, other, twice, found.backup_bound, seconds)


if __name__ == "__main__":
    ours(*case(100, 40), 8, 140, model="p-median")  # these fill the cache of compiled code
    ours(*case(100, 40), 0, 140, model="lscp", radius=30)
    ours(*case(100, 40), 0, None, model="lscp", radius=30, backup=True)
    print_parts([median, cover, backup])
