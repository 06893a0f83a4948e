"""Solves a covering model: tabu search, then a proof on HiGHS where that is quick, or else a bound."""

from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.solvers.covering.integer_program import (
    CoveringProgram,
    column_count,
    lagrangian_bound,
    setup_seconds,
)
from planner.location.solvers.covering.kernels import FleetState, TabuMemory, tabu_search
from planner.location.solvers.covering.problem import CoveringProblem
from planner.location.solvers.placement import TOLERANCE, Placement

_ROUND_WORK, _MOST_ROUNDS, _PATIENCE = 3e8, 12, 3
_WORK_BETWEEN_TIME_CHECKS = 30_000_000
_SAMPLED_WORK = 50_000_000
_QUICK_COLUMNS, _QUICK_ENTRIES, _QUICK_NODES = 12_000, 150_000, 200


def fleet_state(problem: CoveringProblem, vehicles: Ints) -> FleetState:
    """Return the search state for so many vehicles at each site."""
    near, far = ((reach.matrix() @ vehicles).astype(np.int64) for reach in (problem.near, problem.far))
    return FleetState(vehicles.astype(np.int64), near, far)


def single_cover_worth(problem: CoveringProblem) -> Floats:
    """Return the worth 0, 1, 1, ..., with which `total_worth` is the weight that is covered at least once."""
    return np.minimum(np.arange(len(problem.worth)), 1.0)


def solve_covering(problem: CoveringProblem, stop: TimeLimit, seed: int = 0, exact: bool = False) -> Placement:
    """Return the best placement found, with a bound. It breaks the standards if none was found that meets them."""
    share, entries = stop.share(0.6), len(problem.near.sites) + len(problem.far.sites)
    share.watcher = stop.watcher
    best = _iterated_search(problem, share, np.random.default_rng(seed))
    return bounded(problem, best, stop, exact, column_count(problem) <= _QUICK_COLUMNS and entries <= _QUICK_ENTRIES)


def bounded(problem: CoveringProblem, best: Ints, stop: TimeLimit, exact: bool, quick: bool) -> Placement:
    """Return these vehicles or better ones, with a bound. HiGHS is asked if it is `quick`, or if `exact` says so."""
    feasible, objective = problem.feasible(best), problem.score(best)[2]
    bound = lagrangian_bound(problem, objective, stop, 0 if quick else 300)
    stop.note(objective, bound)
    is_proven = feasible and bound <= objective * (1 + TOLERANCE)
    if (exact or quick) and not is_proven and stop.allows(setup_seconds(problem)):
        most_nodes = _QUICK_NODES if feasible and not exact else None
        found, proven = CoveringProgram(problem).solve(stop, best if feasible else None, most_nodes=most_nodes)
        if found is not None:
            best = max(best, np.rint(found).astype(np.int64), key=problem.score)
        bound = min(bound, proven)
    return problem.placement(best, bound)


def _iterated_search(problem: CoveringProblem, stop: TimeLimit, rng: np.random.Generator) -> Ints:
    """Run rounds of two tabu searches: one from the best placement, and one from that with some vehicles moved."""
    sites = len(problem.most)
    move_work = 2 * (len(problem.near.sites) + len(problem.far.sites)) + 4 * min(problem.p, sites) * sites
    moves = int(np.clip(_ROUND_WORK / move_work, 30, 20 * sites))

    def search_from(start: Ints, seed: int) -> Ints:
        memory = TabuMemory(start.copy(), np.zeros(sites, np.int64), np.zeros(sites, np.int64), np.zeros(5))
        fleet, once, state = fleet_state(problem, start), single_cover_worth(problem), np.array([seed])
        for done in range(0, moves, stride := _WORK_BETWEEN_TIME_CHECKS // move_work + 1):
            if stop.due():
                break
            tabu_search(problem, fleet, memory, once, done, min(done + stride, moves), state)
        return memory.best

    best, stalled = _fill_greedily(problem, problem.least, stop), 0
    for _ in range(_MOST_ROUNDS):
        if stalled >= _PATIENCE or stop.due():
            break
        stop.note(problem.score(best)[2], None)
        thinned = problem.least + rng.binomial(best - problem.least, 0.7)
        starts = best, _fill_greedily(problem, thinned, stop, rng)
        found = on_threads(partial(search_from, start, int(rng.integers(2**62))) for start in starts)
        winner = max(best, *found, key=problem.score)
        best, stalled = winner, stalled + 1 if winner is best else 0
    return best


def _fill_greedily(
    problem: CoveringProblem, start: Ints, stop: TimeLimit, rng: np.random.Generator | None = None
) -> Ints:
    """Add vehicles up to p where they gain most, looking two ahead so that a first cover counts towards a second.

    Once the time is up, the gains are those of a sample of the points.
    """
    vehicles, near, far = start.copy(), problem.near.matrix(), problem.far.matrix()
    worth = np.append(problem.worth, problem.worth[-1])
    weight, far_size = problem.weight, problem.far_size
    while (left := problem.p - vehicles.sum()) > 0:
        if (work := left * (near.nnz + far.nnz)) > 2 * _SAMPLED_WORK and stop.due():
            every = slice(None, None, work // _SAMPLED_WORK)
            near, weight, far, far_size = near[every], weight[every], far[every], far_size[every]
        counts = (near @ vehicles).astype(int)
        more = np.maximum(worth[counts + 1] - worth[counts], (worth[counts + 2] - worth[counts]) / 2)
        newly_reached = (far_size * (far @ vehicles == 0)) @ far
        gain = (weight * more) @ near + problem.weight.mean() * newly_reached
        gain *= rng.uniform(0.5, 1, len(gain)) if rng else 1
        vehicles[np.where(vehicles < problem.most, gain, -1).argmax()] += 1
    return vehicles
