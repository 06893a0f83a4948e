"""Runs the chosen search method, for one objective or for the frontier of travel against balance."""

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
from planner.highway.solvers.model.road import Road, build_road
from planner.highway.solvers.scoring import OBJECTIVES, Objective, evaluate_rows, make_evaluator, scores
from planner.highway.solvers.space import SearchSpace, build_space, decode, nearest_genes

METHODS = ("auto", "genetic", "enumerate")
MOST_SEARCHED_EXACTLY = 12
"""With more ambulances a search sees only the approximation, unless it is told otherwise."""
_HARD_PENALTY = 1e9


@dataclass(frozen=True, kw_only=True)
class Search:
    """A search for the bases and splits of one highway."""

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
        return build_road(self.highway)

    @cached_property
    def space(self) -> SearchSpace:
        return build_space(self.highway, not self.fixed_bases, self.split_step if self.districts else None)

    def highway_with(self, genes: Ints) -> Highway:
        """Return the highway with the setup that the genes stand for."""
        return self.highway.with_setup(decode(self.space, genes))

    def best(self, objective: str, stop: TimeLimit) -> Highway:
        """Return the highway with the best setup found for an objective, which is named as in OBJECTIVES."""
        return self.highway_with(self._solve(Objective(OBJECTIVES.index(objective)), stop)[0])

    def _solve(self, objective: Objective, stop: TimeLimit, effort: float = 1) -> list[Ints]:
        """Return the genes of the setups that the method found, the best first."""
        if self.method == "enumerate":
            return list(enumerate_all(self.road, self.space, [objective], self.exact, stop))
        if self.method == "genetic":
            return [solve_genetic(self.road, self.space, objective, self.nc, self.exact, stop, self.seed)]
        today = nearest_genes(self.space, np.array(self.highway.setup()))
        return solve_by_annealing(self.road, self.space, objective, today, self.exact, stop, self.seed, effort)

    def frontier(self, points: int, limits: Sequence[float], stop: TimeLimit) -> list[tuple[float, Highway | None]]:
        """Return each limit on the workloads' spread, the loosest first, with the quickest setup found under it.

        This is the epsilon-constraint method of the paper's section 4.4. Without `limits`, `points` of them run evenly
        between the two single optima. Each limit picks from the setups that all searches found, so a looser one never
        does worse. A limit that no setup meets gets None.
        """
        evaluator, turns = make_evaluator(self.road, self.space, self.exact), 2 + (len(limits) or points - 2)
        effort = 1 if len(self.space.free) <= 12 else 3 / turns
        pool, parts = list[Ints](), list[TimeLimit]()

        def add(objective: Objective, turn: int) -> Floats:
            parts.append(stop.share(1 / (turns + 1 - turn)))
            pool.extend(found := self._solve(objective, parts[-1], effort))
            values: Floats = evaluate_rows(evaluator, found[0][None])[0]
            return values

        quickest, evenest = add(Objective(0), 0), add(Objective(1), 1)
        limits = sorted(set(limits), reverse=True)
        inner = limits or np.linspace(quickest[1], evenest[1], points)[1:-1].tolist()
        if self.method == "enumerate":
            pool.extend(
                enumerate_all(
                    self.road, self.space, [Objective(0, limit, _HARD_PENALTY) for limit in inner], self.exact, stop
                )
            )
        else:
            # A mild penalty lets a chain cross setups that break the limit. The frontier's mean slope gives the scale.
            slope = (abs(evenest[0] - quickest[0]) + 1e-6) / (abs(quickest[1] - evenest[1]) + 1e-9)
            for turn, limit in enumerate(inner, start=2):
                tightness = np.clip((quickest[1] - limit) / (abs(quickest[1] - evenest[1]) + 1e-9), 0, 1)
                add(Objective(0, limit, float(slope * (1 + 30 * tightness**4))), turn)
        chosen = self._best_under_limits(pool, limits or [float(quickest[1]), *inner, float(evenest[1])], stop)
        stop.cut_short |= any(part.cut_short for part in parts)
        return chosen

    def _best_under_limits(
        self, pool: list[Ints], limits: Sequence[float], stop: TimeLimit
    ) -> list[tuple[float, Highway | None]]:
        """Pick and polish the pool's best setup for each limit. Raises NoSolution if none meets even the loosest."""
        evaluator = make_evaluator(self.road, self.space, self.exact)
        steps = wide_steps(self.space)[: None if self.method == "auto" else 0]
        surrogate = make_evaluator(self.road, self.space, False) if self.exact else None
        rows = np.unique(np.array(pool), axis=0)
        values, chosen = evaluate_rows(evaluator, rows), list[tuple[float, Highway | None]]()
        for limit in reversed(limits):
            objective = Objective(0, limit + 1e-9, _HARD_PENALTY)
            genes, found = descend(
                evaluator, objective, rows[scores(values, objective).argmin()], steps, stop, surrogate
            )
            rows, values = np.vstack([rows, genes]), np.vstack([values, found])
            chosen.append((limit, self.highway_with(genes) if found[1] <= limit + 2e-9 else None))
        if chosen[-1][1] is None:
            least = values[:, 1].min()
            raise NoSolution(
                f"no setup was found with a workload spread of {limits[0]:g} or less; the least is {least:.6g}"
            )
        return chosen[::-1]
