"""From a method's name to a setup, and the frontier of travel against balance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, NoSolution, suggestion
from planner.highway.problem import Highway
from planner.highway.solvers.annealing import solve_by_annealing
from planner.highway.solvers.descent import descend, wide_steps
from planner.highway.solvers.enumeration import enumerate_all
from planner.highway.solvers.genetic import solve_genetic
from planner.highway.solvers.model.road import Road, road_of
from planner.highway.solvers.scoring import OBJECTIVES, Goal, judge_for, measured, scores
from planner.highway.solvers.space import Space, nearest, setup_of, space_of

METHODS = ("auto", "genetic", "enumerate")
SEARCHED_EXACTLY = 12
"""With more ambulances a search sees only the approximation, unless it is told otherwise."""
_FORBIDDING = 1e9


@dataclass(frozen=True, kw_only=True)
class Search:
    highway: Highway
    method: str
    districts: bool
    fixed_bases: bool
    split_step: float
    nc: int
    exact: bool
    seed: int

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            hint = suggestion(self.method, METHODS, f"choose from {', '.join(METHODS)}")
            raise InputError(f"unknown method '{self.method}'{hint}")
        if not 0.001 <= self.split_step <= 0.6:
            raise InputError(f"--split-step is {self.split_step:g}; give 0.001 to 0.6")
        if not 1 <= self.nc <= 1000 or (self.nc > 1 and not (self.method == "genetic" and self.districts)):
            raise InputError("--nc takes 1 to 1,000, and is for --method genetic with --districts")

    @cached_property
    def road(self) -> Road:
        return road_of(self.highway)

    @cached_property
    def space(self) -> Space:
        return space_of(self.highway, not self.fixed_bases, self.split_step if self.districts else None)

    def placed(self, genes: Ints) -> Highway:
        return self.highway.with_setup(setup_of(self.space, genes))

    def best(self, objective: str, stop: TimeLimit) -> Highway:
        return self.placed(self._solve(Goal(OBJECTIVES.index(objective)), stop)[0])

    def _solve(self, goal: Goal, stop: TimeLimit, effort: float = 1) -> list[Ints]:
        """The best first."""
        if self.method == "enumerate":
            return list(enumerate_all(self.road, self.space, [goal], self.exact, stop))
        if self.method == "genetic":
            return [solve_genetic(self.road, self.space, goal, self.nc, self.exact, stop, self.seed)]
        today = nearest(self.space, np.array(self.highway.setup()))
        return solve_by_annealing(self.road, self.space, goal, today, self.exact, stop, self.seed, effort)

    def frontier(self, points: int, limits: Sequence[float], stop: TimeLimit) -> list[tuple[float, Highway | None]]:
        """The least travel under each limit on the workloads' spread (the paper's section 4.4), the loosest first.

        Without limits, `points` of them run evenly between the two single optima. Each is judged on the setups that
        all searches found, so a looser limit never does worse.
        """
        judge, turns = judge_for(self.road, self.space, self.exact), 2 + (len(limits) or points - 2)
        effort = 1 if len(self.space.free) <= 12 else 3 / turns
        pool, parts = list[Ints](), list[TimeLimit]()

        def add(goal: Goal, turn: int) -> Floats:
            parts.append(stop.share(1 / (turns + 1 - turn)))
            pool.extend(found := self._solve(goal, parts[-1], effort))
            values: Floats = measured(judge, found[0][None])[0]
            return values

        quickest, evenest = add(Goal(0), 0), add(Goal(1), 1)
        limits = sorted(set(limits), reverse=True)
        inner = limits or np.linspace(quickest[1], evenest[1], points)[1:-1].tolist()
        if self.method == "enumerate":
            pool.extend(
                enumerate_all(self.road, self.space, [Goal(0, limit, _FORBIDDING) for limit in inner], self.exact, stop)
            )
        else:
            # A mild penalty lets a chain cross setups that break the limit. The frontier's mean slope gives the scale.
            slope = (abs(evenest[0] - quickest[0]) + 1e-6) / (abs(quickest[1] - evenest[1]) + 1e-9)
            for turn, limit in enumerate(inner, start=2):
                tightness = np.clip((quickest[1] - limit) / (abs(quickest[1] - evenest[1]) + 1e-9), 0, 1)
                add(Goal(0, limit, float(slope * (1 + 30 * tightness**4))), turn)
        chosen = self._chosen(pool, limits or [float(quickest[1]), *inner, float(evenest[1])], stop)
        stop.cut_short |= any(part.cut_short for part in parts)
        return chosen

    def _chosen(self, pool: list[Ints], limits: Sequence[float], stop: TimeLimit) -> list[tuple[float, Highway | None]]:
        judge = judge_for(self.road, self.space, self.exact)
        steps = wide_steps(self.space)[: None if self.method == "auto" else 0]
        scout = judge_for(self.road, self.space, False) if self.exact else None
        rows = np.unique(np.array(pool), axis=0)
        values, chosen = measured(judge, rows), list[tuple[float, Highway | None]]()
        for limit in reversed(limits):
            goal = Goal(0, limit + 1e-9, _FORBIDDING)
            genes, found = descend(judge, goal, rows[scores(values, goal).argmin()], steps, stop, scout)
            rows, values = np.vstack([rows, genes]), np.vstack([values, found])
            chosen.append((limit, self.placed(genes) if found[1] <= limit + 2e-9 else None))
        if chosen[-1][1] is None:
            least = values[:, 1].min()
            raise NoSolution(
                f"no setup was found with a workload spread of {limits[0]:g} or less; the least is {least:.6g}"
            )
        return chosen[::-1]
