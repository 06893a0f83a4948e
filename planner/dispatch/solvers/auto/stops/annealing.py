"""Anneals routes of stops, as two chains side by side that meet after each round."""

from functools import partial

import numpy as np

from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.dispatch.solvers.auto.search import Effort
from planner.dispatch.solvers.auto.stops import layout
from planner.dispatch.solvers.auto.stops.anneal_kernels import anneal
from planner.dispatch.solvers.auto.stops.layout import IMPOSSIBLE, Solution
from planner.dispatch.solvers.auto.stops.tables import StopTables

_CHAINS = 2
_STAGES = 60
"""A round cools down in this many stages. After each, the penalty adapts and the time limit is checked."""
_USUAL_PATIENTS = 60
"""For more patients than these, the work grows in step and the temperature falls, each up to four times."""
_WORK, _HEAT = 3, 7
"""The effort's work and temperature, which are set for links, are multiplied by these for stops."""


class Chain:
    """One run of simulated annealing, with its own random numbers and its own penalty. It completes its start."""

    def __init__(self, tables: StopTables, start: Solution, seed: int) -> None:
        self._problem, self._typical = tables.problem._replace(prices=tables.problem.prices.copy()), tables.typical
        self._solution, self.best, *self._spare = (_copy(start) for _ in range(5))
        self._scratch = layout.new_scratch(start, seed)
        self._record = np.full(2, np.inf)
        self._run(0.0, 0)

    @property
    def record(self) -> tuple[float, float]:
        """Return by how much the best solution breaks the rules, and what it costs."""
        return float(self._record[0]), float(self._record[1])

    @property
    def cost(self) -> float:
        """Return the cost of the best solution, which is infinite if that breaks a rule."""
        breach, cost = self.record
        return cost if breach == 0 and cost < IMPOSSIBLE / 2 else np.inf

    def _run(self, temperature: float, work: int) -> float:
        kept, base, winner = self._spare
        solution, scratch = self._solution, self._scratch
        return anneal(self._problem, solution, kept, self.best, base, winner, scratch, temperature, work, self._record)

    def cool_down(self, start: Solution, temperature: float, work: float, stop: TimeLimit) -> None:
        """Anneal from a solution. The penalty is steered so that about half of the routes tried keep the rules."""
        self._solution, prices = _copy(start), self._problem.prices
        for stage, level in enumerate(self._typical * temperature * np.geomspace(1, 0.02, _STAGES)):
            if stop.due():
                return
            within = self._run(float(level), int(work / _STAGES))
            factor = 1.4 if within < 0.3 else 0.8 if within > 0.7 else 1.0
            # A huge penalty would freeze the routes that break a rule, so it may come only towards the end.
            highest = 10 if stage < 0.6 * _STAGES else 1e4
            prices.penalty = np.clip(prices.penalty * factor, 0.1 * self._typical, highest * self._typical)


class StopAnnealing:
    """The state of a search on stops. The number of chains is fixed, so that the plan does not depend on the cores."""

    def __init__(self, tables: StopTables, start: Solution, effort: Effort, rng: np.random.Generator) -> None:
        self.effort = effort
        self._chains = [Chain(tables, start, int(seed)) for seed in rng.integers(2**62, size=_CHAINS)]
        stops, size = tables.legs * len(tables.patients), max(len(tables.patients) / _USUAL_PATIENTS, 1)
        budget, long_rounds = _WORK * effort.max_work * min(size, 4), 1 if size > 2 else effort.patience + 1
        self._work = min(budget / long_rounds, 80 * effort.iterations_per_patient * (stops**2 + 1))
        self._temperature = _HEAT * effort.temperature / min(size, 4)
        self.rounds = int(budget / self._work) if stops else 0

    @property
    def best(self) -> Chain:
        return min(self._chains, key=lambda chain: chain.record)

    @property
    def record(self) -> tuple[float, float]:
        return self.best.record

    def cool_down(self, stop: TimeLimit) -> None:
        start = _copy(self.best.best)
        on_threads([partial(chain.cool_down, start, self._temperature, self._work, stop) for chain in self._chains])


def _copy(solution: Solution) -> Solution:
    copy = Solution._make(np.copy(array, subok=True) for array in solution)
    copy.stops.mark = 0  # A mark means something only to the chain that made it.
    return copy
