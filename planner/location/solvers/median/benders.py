"""The p-median problem on HiGHS, by Benders cuts (Duran-Mateluna, Ales and Elloumi, 2023).

    minimise    sum of pay[i]
    subject to  sum of open[j] = p,   and for each point i and cost c that is needed:
                pay[i] + sum over sites j that cost less than c of (c - cost[j, i]) * open[j]  >=  c

That has a column for each site and each point, where the textbook model has one for each pair. HiGHS solves the
linear programs, and the branching is ours: on the number of open sites in a region. Branching on one site gains little,
as its neighbour takes its place.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from planner.core.arrays import Bools, Floats, Ints
from planner.core.highs import Program
from planner.core.time_limit import TimeLimit
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.placement import TOLERANCE

SECONDS_AN_ENTRY = 4e-7
"""The nominal time to set up a block and its first cuts, for each entry of its lists."""
_STALL = 0.2
_RANK = 5
"""At first, each point lists the sites that are no farther than so many medians."""

_Branches = tuple[tuple[int, float, float], ...]
"""The branching decisions of a node: rows of the program, each with its lower and upper limit."""


class BendersBlock:
    """The columns open[j] and pay[i] of one p-median problem in a linear program, and the cuts that tie them."""

    def __init__(self, program: Program, problem: MedianProblem, sites: Ints, radii: Floats, least: float) -> None:
        """Add the columns for these candidate sites. `least` is the cost of the best known placement."""
        self.program, self.problem, self.sites, self.unit = program, problem, sites, least / 100_000
        lists, ceiling = problem.lists(sites, radii)
        self._ceiling = np.minimum(ceiling, least) / self.unit  # no point of a better placement costs more than all
        lists = lists._replace(cost=lists.cost / self.unit).transposed(problem.points)
        order = np.lexsort((lists.cost, lists.owner))
        self._point, self._site, self._cost = lists.owner[order], lists.member[order], lists.cost[order]
        nearest = self._ceiling.copy()
        np.minimum.at(nearest, self._point, self._cost)
        self.open = program.add_columns(np.zeros(len(sites)), 1)
        self.pay = program.add_columns(np.ones(problem.points), np.inf, nearest)
        program.add_rows([np.isin(np.arange(program.width), self.open)], problem.free, problem.free)

    @property
    def entries(self) -> int:
        return len(self._cost)

    def _in_use(self, opened: Floats) -> tuple[Ints, Floats]:
        """Return the entries whose sites are somewhat open, and how much of its point's list is open up to each."""
        used = np.flatnonzero(opened[self._site] > 1e-9)
        sums, point = opened[self._site[used]].cumsum(), self._point[used]
        return used, sums - np.append(0, sums)[np.searchsorted(point, point)]

    def add_cuts(self, opened: Floats, pay: Floats) -> bool:
        """Add a cut for each point that pays too little, and return whether there was any.

        The cut is made at the cost within which the point has one whole site open.
        """
        (used, sums), level = self._in_use(opened), self._ceiling.copy()
        np.minimum.at(level, self._point[used[sums >= 1 - 1e-7]], self._cost[used[sums >= 1 - 1e-7]])
        savings = (level[self._point[used]] - self._cost[used]).clip(0) * opened[self._site[used]]
        return self.cut_at(level, level - np.bincount(self._point[used], savings, len(level)) > pay + 1e-6)

    def cut_at(self, level: Floats, points: Bools) -> bool:
        """Add the cuts of the marked points at these costs, and return whether there were any."""
        if not len(short := np.flatnonzero(points)):
            return False
        level = np.minimum(level, self._ceiling)
        entries = np.flatnonzero(points[self._point] & (self._cost < level[self._point]))
        values = np.r_[level[self._point[entries]] - self._cost[entries], np.ones(len(short))]
        rows = np.searchsorted(short, np.r_[self._point[entries], short])
        self.program.add_rows(
            csr_array((values, (rows, np.r_[self.open[self._site[entries]], self.pay[short]]))), level[short]
        )
        return True

    def branching_region(self, values: Floats) -> tuple[float, Ints]:
        """Return how clearly a region stands apart from other sites, and its columns, whose sum is fractional.

        The first is 0 if all columns are whole numbers.
        """
        opened = values[self.open]
        split = np.abs(opened - np.rint(opened))
        if split.max() < 1e-6:
            return 0, self.open[:0]
        used, sums = self._in_use(opened)
        off, point, cost = np.abs(sums - np.rint(sums))[:-1], self._point[used], self._cost[used]
        clear = off * (off > 1e-5) * (sums[:-1] < 1) * np.diff(cost) * (np.diff(point) == 0)
        if not clear.any():
            return 1e-300, self.open[[split.argmax()]]
        k = int(clear.argmax())
        inside = (self._point == point[k]) & (self._cost < cost[k : k + 2].mean())
        return float(clear[k]), self.open[self._site[inside]]

    def open_sites(self, values: Floats) -> Ints:
        """Return the sites that a whole-numbered solution opens."""
        return self.sites[np.argsort(-values[self.open], kind="stable")[: self.problem.free]]


def branch_and_cut(
    blocks: Sequence[BendersBlock], best: list[Ints], stop: TimeLimit, most_nodes: int | None
) -> tuple[list[Ints], float]:
    """Return the best open sites of each block, and a lower bound. `best` must be among the blocks' sites."""

    def total(opened: list[Ints]) -> float:
        return sum(block.problem.total(sites) for block, sites in zip(blocks, opened, strict=True))

    least, program, unit, undervalued = total(best), blocks[0].program, blocks[0].unit, np.inf
    nodes: list[tuple[float, int, _Branches, Any]] = [(0.0, 0, (), None)]
    for turn in count(1):
        if not nodes or nodes[0][0] >= least * (1 - TOLERANCE / 2) or turn > (most_nodes or np.inf) or stop.due():
            break
        stop.note(least, min(nodes[0][0], undervalued))
        bound, _, branches, basis = heappop(nodes)
        if basis:
            program.resume(basis)
        solved, values, basis = _solve_relaxation(blocks, branches, least / unit, stop)
        bound = max(bound, solved * unit)
        if values is None:
            heappush(nodes, (bound, turn, branches, None))
            if bound < least * (1 - TOLERANCE / 2):  # out of time
                break
            continue
        clear, columns = max((block.branching_region(values) for block in blocks), key=lambda found: found[0])
        if clear:
            row = program.add_rows([np.isin(np.arange(columns.max() + 1), columns)])
            below = np.floor(values[columns].sum())
            for order, side in enumerate(((-np.inf, below), (below + 1, np.inf))):
                heappush(nodes, (bound, -2 * turn - order, (*branches, (row, *side)), basis))
            continue
        cost = total(found := [block.open_sites(values) for block in blocks])
        best, least = (found, cost) if cost < least else (best, least)
        if bound < cost * (1 - TOLERANCE):  # some point's list is too short
            undervalued = min(undervalued, bound)
    return best, min(nodes[0][0] if nodes else least, least, undervalued)


def _solve_relaxation(
    blocks: Sequence[BendersBlock], branches: "_Branches", cutoff: float, stop: TimeLimit
) -> tuple[float, Floats | None, Any]:
    """Solve a node's linear program, adding cuts while they help, and return its bound, solution and basis.

    The last two are None if the cutoff or the time limit comes first.
    """
    program, bound = blocks[0].program, 0.0
    for row, lower, upper in branches:
        program.bound_row(row, lower, upper)
    while True:
        solution = program.solve(stop)
        before, bound, values = bound, max(bound, solution.bound), solution.values
        if values is None or not solution.finished or bound >= cutoff * (1 - TOLERANCE / 2):
            values = None
            break
        if not stop.allows(SECONDS_AN_ENTRY / 8 * sum(block.entries for block in blocks)):
            values = None
            break
        split = max(np.abs(values[block.open] - np.rint(values[block.open])).max() for block in blocks) > 1e-4
        if split and bound - before < _STALL * (cutoff - bound):  # branching then gains more than further cuts
            break
        if not sum(block.add_cuts(values[block.open], values[block.pay]) for block in blocks):
            break
    if values is not None and not branches:
        program.drop_slack_rows()
    basis = None if values is None else program.basis()
    for row, _, _ in branches:
        program.bound_row(row)
    return bound, values, basis


def prove_median(
    problem: MedianProblem, best: Ints, sites: Ints, prices: Floats, stop: TimeLimit, most_nodes: int | None
) -> tuple[Ints, float]:
    """Return the best medians among `sites`, which must include `best`, and a lower bound.

    The first cuts are at the `prices` of a Lagrangian bound, which makes the first program as strong as that.
    """
    bound = 0.0
    for rank in (_RANK, problem.free + 1) if most_nodes is None else (problem.free + 1,):
        least = problem.total(best)
        entries = len(sites) * problem.points * min(rank / problem.free, 1)
        if bound >= least * (1 - TOLERANCE) or not stop.allows(SECONDS_AN_ENTRY * entries) or stop.due():
            break
        block = BendersBlock(Program(), problem, sites, problem.radii(best, rank), least)
        block.cut_at(prices / block.unit, prices > 0)
        (best,), proven = branch_and_cut([block], [best], stop, most_nodes)
        bound = max(bound, proven)
    return best, bound
