"""Anneals routes of links, on which the price of each change takes constant time."""

from collections.abc import Sequence

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.solvers.auto.links.kernels import Problem, Routes, anneal
from planner.dispatch.solvers.auto.search import Effort

_WORK_BETWEEN_CHECKS = 1_000_000


class LinkAnnealing:
    """The state of a search on links. Patients who are on no starting route are inserted first."""

    def __init__(
        self, problem: Problem, start: Sequence[Sequence[int]], effort: Effort, rng: np.random.Generator
    ) -> None:
        fleet, patients = problem.allowed.shape
        self.problem, self.effort, self._state = problem, effort, rng.integers(2**62, size=1)
        self._routes, self._previous, self._best = (_routes_from_orders(start, patients) for _ in range(3))
        missing = np.setdiff1d(np.arange(patients), [patient for order in start for patient in order])
        missing = missing[np.argsort(-problem.weight[missing], kind="stable")]
        anneal(problem, self._routes, self._previous, self._best, missing, np.empty(0), self._state)
        budget = int(effort.max_work / (patients + fleet))
        iterations = max(min(effort.iterations_per_patient * patients, budget), 1)
        self.rounds = budget // iterations if patients > 1 else 0
        temperature = effort.temperature * _typical_link(problem, self._best) * np.geomspace(1, 0.01, iterations)
        temperature[-iterations // 10 :] = 0
        self._stages = np.array_split(temperature, iterations * (patients + fleet) // _WORK_BETWEEN_CHECKS + 1)

    @property
    def record(self) -> tuple[float, float]:
        return 0.0, float(self._best.cost.sum())

    @property
    def orders(self) -> list[list[int]]:
        """Return each ambulance's patients in order, on the best routes."""
        return _orders(self._best)

    def cool_down(self, stop: TimeLimit) -> None:
        routes, best = self._routes, self._best
        routes.stops[:], routes.size[:] = best.stops, best.size
        for stage in self._stages:
            if not stop.due():
                anneal(self.problem, routes, self._previous, best, np.empty(0, np.int64), stage, self._state)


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
