"""Solves a counting model: tabu search, then a proof on HiGHS where that is quick, or else a bound."""

from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.solvers.covering.integer_program import CountingModel, columns_of, lagrangian_bound
from planner.location.solvers.covering.kernels import Fleet, walk
from planner.location.solvers.covering.problem import Counting
from planner.location.solvers.placement import TOLERANCE, Placement

_ROUND_WORK, _MOST_ROUNDS, _PATIENCE = 3e8, 12, 3
_QUICK_COLUMNS, _QUICK_ENTRIES, _QUICK_NODES = 12_000, 150_000, 200


def fleet_of(problem: Counting, vehicles: Ints) -> Fleet:
    near, far = ((reach.matrix() @ vehicles).astype(np.int64) for reach in (problem.near, problem.far))
    return Fleet(vehicles.astype(np.int64), near, far)


def once_of(problem: Counting) -> Floats:
    return np.minimum(np.arange(len(problem.worth)), 1.0)


def placed(problem: Counting, vehicles: Ints, bound: float) -> Placement:
    objective = problem.score(vehicles)[2]
    return Placement(np.repeat(np.arange(len(vehicles)), vehicles), objective, max(bound, objective))


def solve_counting(problem: Counting, stop: TimeLimit, seed: int = 0, exact: bool = False) -> tuple[Ints, float]:
    """The vehicles at each site, which may break the standards, and a bound. That is -inf if none can meet them."""
    best = _search(problem, stop.share(0.6), np.random.default_rng(seed))
    feasible, objective = problem.feasible(best), problem.score(best)[2]
    quick = columns_of(problem) <= _QUICK_COLUMNS and len(problem.near.sites) + len(problem.far.sites) <= _QUICK_ENTRIES
    bound = lagrangian_bound(problem, objective, stop, 0 if quick else 300)
    if (exact or quick) and not (feasible and bound <= objective * (1 + TOLERANCE)):
        most_nodes = _QUICK_NODES if feasible and not exact else None
        found, proven = CountingModel(problem).solve(stop, best if feasible else None, most_nodes=most_nodes)
        if found is not None:
            best = max(best, np.rint(found).astype(np.int64), key=problem.score)
        bound = min(bound, proven)
    return best, bound


def _search(problem: Counting, stop: TimeLimit, rng: np.random.Generator) -> Ints:
    """Rounds of two walks: one from the best placement, and one from that with some vehicles scattered."""
    sites = len(problem.most)
    move_work = 2 * (len(problem.near.sites) + len(problem.far.sites)) + 4 * min(problem.p, sites) * sites
    moves = int(np.clip(_ROUND_WORK / move_work, 30, 20 * sites))

    def walked(start: Ints, seed: int) -> Ints:
        best = start.copy()
        walk(problem, fleet_of(problem, start), best, once_of(problem), moves, np.array([seed]))
        return best

    best, stalled = _greedy(problem, problem.least), 0
    for _ in range(_MOST_ROUNDS):
        if stalled >= _PATIENCE or stop.due():
            break
        thinned = problem.least + rng.binomial(best - problem.least, 0.7)
        starts = best, _greedy(problem, thinned, rng)
        found = on_threads(partial(walked, start, int(rng.integers(2**62))) for start in starts)
        winner = max(best, *found, key=problem.score)
        best, stalled = winner, stalled + 1 if winner is best else 0
    return best


def _greedy(problem: Counting, start: Ints, rng: np.random.Generator | None = None) -> Ints:
    """Adds vehicles where they bring most, looking two ahead so that a first cover counts towards a second."""
    vehicles, near, far = start.copy(), problem.near.matrix(), problem.far.matrix()
    worth = np.append(problem.worth, problem.worth[-1])
    while vehicles.sum() < problem.p:
        counts = (near @ vehicles).astype(int)
        more = np.maximum(worth[counts + 1] - worth[counts], (worth[counts + 2] - worth[counts]) / 2)
        gain = (problem.weight * more) @ near + problem.weight.mean() * (
            (problem.far_size * (far @ vehicles == 0)) @ far
        )
        gain *= rng.uniform(0.5, 1, len(gain)) if rng else 1
        vehicles[np.where(vehicles < problem.most, gain, -1).argmax()] += 1
    return vehicles
