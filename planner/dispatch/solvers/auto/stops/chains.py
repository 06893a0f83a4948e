"""Runs the stop search as two chains of simulated annealing side by side, round after round."""

import json
import os
from functools import partial

import numpy as np

from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.dispatch.solvers.auto.stops import layout
from planner.dispatch.solvers.auto.stops.anneal_kernels import anneal
from planner.dispatch.solvers.auto.stops.layout import IMPOSSIBLE, Solution
from planner.dispatch.solvers.auto.stops.tables import StopTables

P = json.loads(os.environ.get("P", "{}"))

_CHAINS = 2
_STAGES = 60
"""A round cools down in this many stages. After each, the penalty adapts and the time limit is checked."""


def _copy(solution: Solution) -> Solution:
    copy = Solution(*(array.copy() for array in solution))
    copy.stops.mark = 0
    return copy


class Chain:
    """One run of simulated annealing, with its own random numbers and its own penalty."""

    def __init__(self, tables: StopTables, start: Solution, seed: int) -> None:
        self.problem, self.typical = tables.problem._replace(prices=tables.problem.prices.copy()), tables.typical
        self.solution, self.best = _copy(start), _copy(start)
        self._spare = [_copy(start) for _ in range(3)]
        self.scratch = layout.new_scratch(start, seed)
        self.record = np.full(2, np.inf)
        """The breach of the rules, and the cost, of the best solution."""
        self.run(0.0, 0)

    @property
    def cost(self) -> float:
        """Return the cost of the best solution, which is infinite if that breaks a rule."""
        return float(self.record[1]) if self.record[0] == 0 and self.record[1] < IMPOSSIBLE / 2 else np.inf

    def run(self, temperature: float, work: int) -> float:
        kept, base, winner = self._spare
        return anneal(
            self.problem, self.solution, kept, self.best, base, winner, self.scratch, temperature, work, self.record
        )

    def cool_down(self, start: Solution, temperature: float, work: float, stop: TimeLimit) -> None:
        """Anneal from a solution. The penalty is steered so that about half of the routes tried keep the rules."""
        self.solution, prices = _copy(start), self.problem.prices
        for level in self.typical * temperature * np.geomspace(1, P.get("end", 0.02), _STAGES):
            if stop.due():
                return
            within = self.run(float(level), int(work / _STAGES))
            factor = 1.4 if within < 0.3 else 0.8 if within > 0.7 else 1.0
            prices.penalty = np.clip(prices.penalty * factor, 0.1 * self.typical, 1e4 * self.typical)


def search(tables: StopTables, start: Solution, quick: bool, rng: np.random.Generator, stop: TimeLimit) -> Chain:
    tables.problem.prices.handover_chance = P.get("hand", 0.3)
    tables.problem.prices.guide *= P.get("guide", 1)
    tables.problem.prices.tries = P.get("tries", tables.problem.prices.tries)
    chains = [Chain(tables, start, int(seed)) for seed in rng.integers(2**62, size=_CHAINS)]
    count = len(tables.patients)
    budget = 2e6 if quick else P.get("budget", 3e8)
    work = min(budget / (1 if quick else P.get("rounds", 4)), 2e4 * tables.legs**2 * count**2 + 1e4)
    stalled = 0
    while budget >= work and stalled < 3 and not stop.due():
        best = min(chains, key=lambda chain: tuple(chain.record))
        before, origin = tuple(best.record), _copy(best.best)
        temperature = P.get("temp", 0.2) * (0.2 if quick else 1)
        on_threads([partial(chain.cool_down, origin, temperature, work, stop) for chain in chains])
        after = min(tuple(chain.record) for chain in chains)
        stalled = 0 if after[0] < before[0] or after[1] < before[1] - 1e-5 * abs(before[1]) else stalled + 1
        budget -= work
    return min(chains, key=lambda chain: tuple(chain.record))
