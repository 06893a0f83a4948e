"""The covering models as integer programs on HiGHS, and a bound for those too large for it.

    maximise    sum over points i and levels k of weight[i] * (worth[k] - worth[k - 1]) * x[i, k]
    subject to  sum over k of x[i, k] <= vehicles within the radius of i,    sum of vehicles = p,    0 <= x <= 1

The double standard adds x[i, 2] <= x[i, 1], whole x, and its two standards (Gendreau et al., 1997, equations 1 to 9).
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from planner.core.arrays import Floats, Ints
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.solvers.covering.problem import CoveringProblem


def _marginal_worth(problem: CoveringProblem) -> Floats:
    """Return what each further vehicle adds to a point's worth, up to the last that adds anything."""
    more = np.diff(problem.worth[: max(problem.p, 2) + 1])
    return more[: np.flatnonzero(more > 1e-12).max(initial=0) + 1]


def column_count(problem: CoveringProblem) -> int:
    """Return the number of variables x[i, k] in the integer program."""
    return len(problem.weight) * len(_marginal_worth(problem))


def setup_seconds(problem: CoveringProblem) -> float:
    """Return the nominal seconds for building the integer program, and for HiGHS to come to its first check of time."""
    return 1e-6 * (len(problem.near.sites) + len(problem.far.sites) + column_count(problem))


class CoveringProgram:
    """The integer program of a covering model."""

    def __init__(self, problem: CoveringProblem, fewest_vehicles: bool = False) -> None:
        """With `fewest_vehicles`, p is free, and the objective is the least fleet that meets the standards."""
        self.problem, self.program = problem, Program()
        program, levels, weight = self.program, _marginal_worth(problem), problem.weight
        sites, standards = len(problem.most), len(problem.far_size) > 0
        self.unit = 1.0 if fewest_vehicles else -float(weight.mean()) / 10 or -1.0
        program.add_columns(np.full(sites, float(fewest_vehicles)), problem.most, problem.least, integer=True)
        if fewest_vehicles:
            levels = np.zeros(1)
        else:
            program.add_rows(np.ones((1, sites)), problem.p, problem.p)
        for level in levels:
            program.add_columns(level * weight / self.unit, 1, integer=standards and not fewest_vehicles)
        each = eye_array(len(weight), format="csr")
        program.add_rows(hstack([problem.near.matrix(), *[-each] * len(levels)]), 0)
        if standards:
            program.add_rows(problem.far.matrix(), 1)
            scale = 1000 / weight.sum()
            program.add_rows([np.r_[np.zeros(sites), weight * scale]], problem.needed * scale)
            if len(levels) > 1:
                program.add_rows(hstack([csr_array((len(weight), sites)), each, -each]), 0)

    def solve(
        self, stop: TimeLimit, start: Ints | None = None, relaxed: bool = False, most_nodes: int | None = None
    ) -> tuple[Floats | None, float]:
        """Return the vehicles at each site, if a solution was found, and a bound, which is -inf if none exists."""
        known = None
        if start is not None:
            counts = self.problem.near.matrix() @ start
            levels = range(len(_marginal_worth(self.problem)))
            known = np.concatenate([start, *(counts > level for level in levels)]).astype(float)
        solution = self.program.solve(stop, start=known, relaxed=relaxed, most_nodes=most_nodes)
        vehicles = None if solution.values is None else solution.values[: len(self.problem.most)]
        return vehicles, solution.bound * self.unit


def lagrangian_bound(problem: CoveringProblem, target: float, stop: TimeLimit, steps: int = 300) -> float:
    """Return an upper bound on the objective, by subgradient steps towards the known value `target`.

    With a price on each point's count of vehicles, points and sites decide separately. The standards are left out,
    unless both radii are alike.
    """
    matrix, weight = problem.near.matrix(), problem.weight
    worth = problem.worth[: len(_marginal_worth(problem)) + 1]
    counts, price, direction = np.arange(len(worth)), weight * worth[-1] / len(worth), np.zeros(len(weight))
    best, step, stalled = float(weight[np.diff(matrix.indptr) > 0].sum() * problem.worth[-1]), 1.0, 0
    for _ in range(steps):
        if best <= target or stop.due():
            break
        profit = weight[:, None] * worth - price[:, None] * counts
        if problem.far is problem.near:  # every point must be covered
            profit[:, 0] = -np.inf
        earns, vehicles = price @ matrix, problem.least.astype(float)
        order = np.argsort(-earns, kind="stable")
        room = (problem.most - problem.least)[order].cumsum()
        vehicles[order] += np.diff(np.minimum(room, problem.p - vehicles.sum()), prepend=0)
        bound = float(profit.max(axis=1).sum() + (earns * vehicles).sum()) * (1 + 1e-11)
        best, stalled = min(best, bound), 0 if bound < best else stalled + 1
        if stalled >= 10:
            step, stalled = step * 0.6, 0
        slope = matrix @ vehicles - profit.argmax(axis=1)
        slope = np.where(price > 0, slope, np.minimum(slope, 0))
        direction = 0.7 * direction + 0.3 * slope
        length = max(float((weight * direction**2).sum()), 0.3 * float((weight * slope**2).sum()))
        if not length:
            break
        price = np.maximum(price - step * (bound - target) / length * weight * direction, 0)
    return best
