"""The tabu search of Gendreau, Laporte and Semet (1997) for the double standard model, section 3.7."""

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.solvers.covering.integer_program import CountingModel
from planner.location.solvers.covering.problem import Counting
from planner.location.solvers.covering.search import fleet_of, once_of
from planner.location.solvers.covering.tabu_kernels import Tabu, iterate

_CLOSEST = 5
_BEFORE_DIVERSIFYING, _DIVERSIFYING, _PATIENCE = 100, 20, 1000
"""Their theta 4, 5 and 6."""
_GOOD_ENOUGH = 0.99


def solve_by_tabu(problem: Counting, between: Floats, stop: TimeLimit, seed: int = 0) -> tuple[Ints, float]:
    """As `solve_counting`. `between` has the costs from site to site."""
    rng, sites = np.random.default_rng(seed), len(between)
    fractions, bound = CountingModel(problem).solve(stop, relaxed=True)
    best = _rounded(problem, problem.least.astype(float) if fractions is None else fractions, rng)
    top, fleet, state = problem.score(best), fleet_of(problem, best), rng.integers(2**62, size=1)
    order = np.argsort(np.where(np.eye(sites, dtype=bool), -1, between), axis=1, kind="stable")
    tabu = Tabu(
        closest=np.ascontiguousarray(order[:, 1 : _CLOSEST + 1]),
        until=np.zeros((sites, sites), np.int64),
        trail=np.zeros((problem.p + 1, 2), np.int64),
        length=np.zeros(1, np.int64),
        once=once_of(problem),
        tables=np.zeros((3, min(problem.p, sites) + 1, sites)),
        room=np.zeros(sites, np.int64),
        marks=np.zeros((2, sites), bool),
    )
    now = stalled = 0
    while fractions is not None and top < (0, 0, _GOOD_ENOUGH * bound) and stalled < _PATIENCE and not stop.due():
        now += 1
        diversify = stalled % (_BEFORE_DIVERSIFYING + _DIVERSIFYING + 1) >= _BEFORE_DIVERSIFYING
        score = iterate(problem, fleet, tabu, now, diversify, state)
        stalled += 1
        if score > (*top[:2], top[2] * (1 + 1e-12)):
            best, top, stalled = fleet.vehicles.copy(), score, 0
    return best, bound


def _rounded(problem: Counting, fractions: Floats, rng: np.random.Generator) -> Ints:
    """Section 3.2: round down, then add to random sites, first to those that have a fraction and no vehicle."""
    vehicles = np.floor(fractions + 1e-6).astype(np.int64)
    while vehicles.sum() < problem.p:
        split = fractions > vehicles + 1e-6
        turn = rng.random(len(vehicles)) + split + (split & (vehicles == 0))
        vehicles[np.where(vehicles < problem.most, turn, -1).argmax()] += 1
    return vehicles
