"""Runs rounds of simulated annealing, each from the best routes so far, until they stop improving.

The effort is counted in changes tried, never in seconds, so that a seed gives the same plan on any machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.solvers.auto.search_kernels import Problem, Routes, anneal

_WORK_BETWEEN_CHECKS = 1_000_000


@dataclass(frozen=True)
class Effort:
    """The limits and the starting temperature of one search."""

    iterations_per_patient: int
    patience: int
    """The search ends after this many rounds in a row without a significant improvement."""
    max_work: float
    """This caps iterations times insertion positions, which is nearly proportional to time."""
    temperature: float
    """This is the starting temperature, as a share of a typical link's cost."""


THOROUGH = Effort(iterations_per_patient=250, patience=3, max_work=8e7, temperature=0.03)
REPAIR = Effort(iterations_per_patient=30, patience=1, max_work=4e5, temperature=0.01)
_MIN_IMPROVEMENT = 1e-5


def search(
    problem: Problem, start: Sequence[Sequence[int]], effort: Effort, rng: np.random.Generator, stop: TimeLimit
) -> list[list[int]]:
    """Return each ambulance's patients in order. Those who are on no starting route are inserted first."""
    fleet, patients = problem.allowed.shape
    routes, previous, best = (_routes_from_orders(start, patients) for _ in range(3))
    state = rng.integers(2**62, size=1)
    missing = np.setdiff1d(np.arange(patients), [patient for order in start for patient in order])
    missing = missing[np.argsort(-problem.weight[missing], kind="stable")]
    anneal(problem, routes, previous, best, missing, np.empty(0), state)

    places = patients + fleet
    budget = int(effort.max_work / places)
    iterations = max(min(effort.iterations_per_patient * patients, budget), 1)
    temperature = effort.temperature * _typical_link(problem, best) * np.geomspace(1, 0.01, iterations)
    temperature[-iterations // 10 :] = 0
    stalled = 0 if patients > 1 else effort.patience
    while stalled < effort.patience and budget >= iterations:
        before = best.cost.sum()
        routes.stops[:], routes.size[:] = best.stops, best.size
        for part in np.array_split(temperature, iterations * places // _WORK_BETWEEN_CHECKS + 1):
            if stop.due():
                return _orders(best)
            anneal(problem, routes, previous, best, missing[:0], part, state)
        budget -= iterations
        stalled = 0 if before - best.cost.sum() > _MIN_IMPROVEMENT * abs(before) else stalled + 1
    return _orders(best)


def _routes_from_orders(orders: Sequence[Sequence[int]], patients: int) -> Routes:
    fleet = len(orders)
    stops = np.zeros((fleet, patients + 1), np.int64)
    for a, order in enumerate(orders):
        stops[a, : len(order) + 1] = patients + a, *order
    sizes = np.array([len(order) for order in orders], np.int64)
    return Routes(
        stops, sizes, np.full(fleet, np.inf), np.full(patients, -1), np.zeros(patients + fleet), np.zeros(patients)
    )


def _orders(routes: Routes) -> list[list[int]]:
    return [row[1 : size + 1].tolist() for row, size in zip(routes.stops, routes.size, strict=True)]


def _typical_link(problem: Problem, routes: Routes) -> float:
    """Return the median cost of a link of these routes, including the wait that it causes."""
    costs = []
    for row, size in zip(routes.stops, routes.size, strict=True):
        cost, time = problem.link[row[:size], row[1 : size + 1]].T
        costs += list(cost + time * problem.weight[row[size:0:-1]].cumsum()[::-1])
    return float(np.median(costs))
