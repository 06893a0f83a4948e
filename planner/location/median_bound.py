"""The Lagrangian bound of the p-median problem (Narula, Ogbu and Samuelsson, 1977).

With a price for each point, and value[j] the sum over points of max(0, price - cost to j), no placement costs less than

    sum of prices - sum of the p largest values

Subgradient steps raise that. The p most valuable sites are also a good place for a search to start.
"""

from math import ceil

import numpy as np

from planner.location.median_kernels import Lists, deflect, site_values
from planner.location.median_problem import MedianProblem
from planner.world.arrays import Bools, Ints

_PATIENCE = 12
_LEAST_STEP = 2e-3


class MedianBound:
    def __init__(self, problem: MedianProblem, lists: Lists, medians: Ints) -> None:
        self.problem, self.medians = problem, medians
        self._price = np.minimum(problem.costs(medians), lists.ceiling)
        self._direction, self._values = np.zeros(problem.points), np.zeros(problem.sites)
        self._step, self._stalled, self._best = 1.0, 0, -np.inf
        self._whole = all((np.floor(costs) == costs).all() for costs in (problem.most, lists.cost[:1000]))
        self._whole = self._whole and all(
            (np.floor(row * problem.weight) == row * problem.weight).all() for row in problem.table
        )

    @property
    def value(self) -> float:
        """If all costs are whole numbers, so is the optimum."""
        best = max(self._best, 0.0)
        return float(ceil(best * (1 - 1e-12) - 1e-9)) if self._whole else best

    @property
    def settled(self) -> bool:
        return self._step < _LEAST_STEP

    def improve(self, lists: Lists, target: float, steps: int) -> None:
        """`target` is the cost of the best known placement."""
        value, served, free = np.empty(self.problem.sites), np.empty(self.problem.points), self.problem.free
        for _ in range(steps):
            if self.settled or self.value >= target:
                return
            site_values(lists, self._price, value)
            self.medians = np.argsort(-value, kind="stable")[:free]
            bound = float(self._price.sum() - value[self.medians].sum())
            self._stalled = 0 if bound > self._best + 1e-3 * (target - bound) else self._stalled + 1
            if bound > self._best:
                self._best, self._values = bound, value.copy()
            if self._stalled >= _PATIENCE:
                self._step, self._stalled = self._step * 0.6, 0
            length = deflect(lists, self._price, self.medians, self._direction, served)
            if length < 1e-12 * lists.weight.mean():
                self._step = 0
                return
            self._price += self._step * (target - bound) / length * lists.weight * self._direction
            np.clip(self._price, 0, lists.ceiling, out=self._price)

    def hopeless(self, target: float) -> Bools:
        """The sites that are in no placement that costs the target or less."""
        last_in = np.sort(self._values)[-self.problem.free]
        return np.asarray(self._best + last_in - self._values > target * (1 + 1e-9))
