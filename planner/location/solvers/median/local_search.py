"""Improves p-median placements by swaps among some of the sites, and by taking the better parts of two."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.location.solvers.lagrangian import LagrangianBound
from planner.location.solvers.median.kernels import OpenSites, SwapState, descend, open_all, round_shares, shake
from planner.location.solvers.median.problem import MedianProblem

WORK_BETWEEN_TIME_CHECKS = 20_000_000
_RANK = 4
"""Each point lists the sites that are no farther than so many medians."""
_CORE_ENTRIES = 1_000_000


def core_size(problem: MedianProblem) -> int:
    """Return how many sites a search should choose from."""
    return max(
        6 * problem.free, min(_CORE_ENTRIES * max(problem.free // _RANK, 1) // problem.points, 30 * problem.free)
    )


class LocalSearch:
    """Swaps among a core of sites, on lists that suit placements like `medians`."""

    def __init__(self, problem: MedianProblem, core: Ints, medians: Ints) -> None:
        self.sites = np.union1d(core, medians)
        self._lists, self._ceiling = problem.lists(self.sites, problem.radii(medians, _RANK))
        self._by_point = self._lists.transposed(problem.points)

    def improved(self, medians: Ints, seed: int, work: float, stop: TimeLimit) -> Ints:
        """Return the medians after swaps until none saves, and then after shaking until `work` is spent."""
        near = OpenSites.of(self._lists, self._by_point, self._ceiling, np.searchsorted(self.sites, medians))
        swaps, rng, state = SwapState.of(near), np.random.default_rng(seed), np.array([seed])
        open_all(near, swaps)

        def sweep() -> None:
            before, ended = np.inf, True
            while swaps.total[0] < before * (1 - 1e-9) or not ended:
                order, before = rng.permutation(len(self.sites) * ended), swaps.total[0]
                ended = descend(near, swaps, order, WORK_BETWEEN_TIME_CHECKS)[0]
                if not ended and stop.due():
                    return

        sweep()
        while work > 0 and not stop.due():
            work -= shake(near, swaps, state, int(min(work, WORK_BETWEEN_TIME_CHECKS)))
            if work <= 0:
                sweep()
        return np.sort(self.sites[near.medians])


def neighbours(problem: MedianProblem, medians: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Return the sites at so many points of each median, drawn mostly from those nearest to it."""
    own, cost = problem.costs.assign(medians)
    order = np.lexsort((cost * rng.uniform(0.2, 1, len(cost)), own))
    rank = np.arange(len(order)) - np.searchsorted(own[order], own[order])
    return problem.costs.closest[0][order[rank < count]]


def rounded(bound: LagrangianBound, count: int, rng: np.random.Generator) -> Ints:
    """Return so many of a bound's sites, the likelier the more they are open in it."""
    state = bound.state
    keys = state.share * rng.uniform(0.4, 1, len(state.share)) + 1e-3 * bound.values / (bound.values.max() or 1)
    keys += 2 * state.forced
    order, chosen = np.argsort(-keys, kind="stable")[: 20 * count], np.empty(count, np.int64)
    fixed = int(state.forced.sum())
    chosen[:fixed] = order[:fixed]
    round_shares(bound.lists, state.price, order[fixed:], np.zeros(len(state.price), bool), chosen[fixed:])
    return chosen


def fused(problem: MedianProblem, one: Ints, other: Ints) -> Ints:
    """Return `one` with those parts of `other` that are better, where a part shares no points with the rest.

    The parts that are taken must bring as many medians as they replace, which is a small knapsack problem.
    """
    differ = np.setxor1d(one, other)
    if not len(differ):
        return one
    ends, paid = [], []
    for medians in (one, other):
        index, cost = problem.costs.assign(medians)
        site = medians[index]
        ends.append(np.where(np.isin(site, differ), np.searchsorted(differ, site), -1))
        paid.append(np.minimum(problem.weighted(cost), problem.most))
    both = (ends[0] >= 0) & (ends[1] >= 0)
    links = coo_array((np.ones(both.sum()), (ends[0][both], ends[1][both])), (len(differ),) * 2)
    count, part = connected_components(links, directed=False)
    moved = np.maximum(*ends) >= 0
    change = np.bincount(part[np.maximum(*ends)[moved]], (paid[1] - paid[0])[moved], count)
    more = np.bincount(part, np.where(np.isin(differ, other), 1, -1), count).astype(int)
    spare = min(int(np.abs(more).sum()), 50)
    least, taken = np.where(np.arange(2 * spare + 1) == spare, 0, np.inf), []
    for own, step in zip(change, more, strict=True):
        shifted = np.pad(least, abs(step), constant_values=np.inf)[abs(step) - step :][: len(least)] + own
        taken.append(shifted < least)
        least = np.minimum(least, shifted)
    chosen = np.zeros(count, bool)
    for number in reversed(range(count)):
        chosen[number] = taken[number][spare]
        spare -= more[number] * chosen[number]
    return np.setxor1d(one, differ[chosen[part]])
