"""The capacitated p-median problem (Mulvey and Beck, 1984), in which each point goes whole to one post."""

from functools import partial

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import on_threads
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.problem import LocationProblem
from planner.location.solvers.diagnosis import cut_short_before
from planner.location.solvers.lagrangian import LagrangianBound
from planner.location.solvers.loads.annealing import Annealer, Districts
from planner.location.solvers.loads.integer_program import solve_loads
from planner.location.solvers.loads.limits import check_limits, packing_error, room_of
from planner.location.solvers.median.bound import first_prices
from planner.location.solvers.median.local_search import neighbours, rounded
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.search import solve_p_median
from planner.location.solvers.placement import TOLERANCE, Placement

_RANK, _MOST_ENTRIES = 6, 8_000_000
_WORK_A_POINT, _MOST_WORK = 1e5, 6e8
_MOST_ROUNDS, _PATIENCE = 10, 4
_QUICK_PAIRS, _QUICK_NODES = 400, 200
_SECONDS_A_PAIR = 1e-7


class _Search:
    """The lists, the bound and the best districts of one problem. Points without demand play no part."""

    def __init__(self, problem: LocationProblem, p: int, kept: Ints, seed: int, stop: TimeLimit) -> None:
        self.median, self.p, self.stop = MedianProblem(problem.costs, problem.weight, p, kept[:0]), p, stop
        self.rng, self.room, self.points = np.random.default_rng(seed), room_of(problem), np.flatnonzero(problem.weight)
        self.load, self.fixed = problem.weight[self.points], np.isin(np.arange(len(self.room)), kept)

    def lists(self, sites: Ints, radii: Floats) -> tuple[Lists, Floats]:
        lists, ceiling = self.median.lists(sites, radii)
        return lists._replace(member=np.searchsorted(self.points, lists.member).astype(np.int32)), ceiling[self.points]

    def first(self, start: Ints) -> Districts:
        """Find districts from these sites, on lists that are lengthened until every point has a post."""
        median, found = self.median, Districts(np.inf, start, np.full(len(self.load), -1))
        if self.room[start].sum() < self.load.sum():
            start = np.argsort(-np.where(self.fixed, np.inf, self.room), kind="stable")[: self.p]
        for rank in (_RANK, 3 * _RANK, self.p + 1):
            self.sites, pairs = np.arange(median.sites), median.costs.size * min(rank / self.p, 1)
            if pairs > _MOST_ENTRIES:
                count = int(median.sites * _MOST_ENTRIES / pairs / 4)
                more = median.draw_sites(self.rng, median.weight, count), neighbours(median, start, 3, self.rng)
                self.sites = np.unique(np.concatenate([start, *more]))
            lists, self.ceiling = self.lists(self.sites, median.radii(start, rank))
            self.annealer = Annealer(lists, self.load, self.room[self.sites], self.fixed[self.sites])
            found = self.annealer.run(np.searchsorted(self.sites, start), 0, 10 * self.work, self.stop)
            if found.cost < np.inf or rank > self.p or self.stop.due():
                break
        return found

    @property
    def work(self) -> float:
        return min(_WORK_A_POINT * len(self.load) * min(len(self.load) / 300, 1), _MOST_WORK) + 3e5

    def improve(self, best: Districts, lowest: float) -> tuple[Districts, float]:
        """Return better districts and a better bound. Each round starts one search from the relaxation."""
        annealer, weight, whole = self.annealer, self.median.weight, len(self.sites) == self.median.sites
        prices, typical = ((own * weight)[self.points] for own in first_prices(self.median, self.sites[best.sites]))
        self.bound = bound = LagrangianBound(
            annealer.lists, self.ceiling, self.p, prices, typical, load=self.load, room=annealer.room,
            forced=annealer.fixed,
        )  # fmt: skip
        steps, stalled = int(np.clip(self.work / (len(annealer.lists.cost) + 1), 120, 300)), 0
        for turn in range(_MOST_ROUNDS):
            bound.improve(best.cost, steps, self.stop)
            lowest = max(lowest, self.median.rounded_up(bound.best) * whole)
            self.stop.note(best.cost, lowest)
            if lowest >= best.cost * (1 - TOLERANCE) or stalled >= _PATIENCE or self.stop.interrupts(2e-9 * self.work):
                break
            starts = (
                (rounded(bound, self.p, self.rng), (0.04, 0.25)[turn % 2]),
                (best.sites, (0.3, 0.04, 0.8)[turn % 3]),
            )
            found = on_threads(
                partial(
                    annealer.run, sites, int(self.rng.integers(2**62)), self.work * (1 + stalled / 2), self.stop, heat
                )
                for sites, heat in starts
            )
            better = min(found, key=lambda own: own.cost)
            best, stalled = (better, 0) if better.cost < best.cost * (1 - 1e-9) else (best, stalled + 1)
        if not whole and self.stop.allows(_SECONDS_A_PAIR * self.median.costs.size / self.p):
            lowest = max(lowest, self._bound_on_all_sites())
        return best, lowest

    def _bound_on_all_sites(self) -> float:
        """Return the bound of the whole problem at the prices that were found on some of its sites."""
        median, bound, values, reach = self.median, self.bound, [], np.zeros(self.median.points)
        reach[self.points] = bound.prices / self.load * (1 + 1e-12)
        for sites in np.array_split(np.arange(median.sites), median.sites // len(self.sites) + 1):
            part = LagrangianBound(
                self.lists(sites, reach)[0], bound.prices, 1, bound.prices, bound.prices, load=self.load,
                room=self.room[sites],
            )  # fmt: skip
            part.improve(0, 0, self.stop)
            values.append(part.values)
        return median.rounded_up(bound.bounds_if_open(np.concatenate(values), self.fixed).min())

    def pairs_below(self, least: float) -> Lists:
        """Return the pairs of a site and a point that the bound does not rule out of districts below `least`."""
        median, prices, every = self.median, np.zeros(self.median.points), np.arange(self.median.sites)
        if least == np.inf or len(self.sites) < median.sites:
            return self.lists(every, np.full(median.points, np.inf))[0]
        bound = self.bound
        spare = least * (1 + 1e-9) - bound.bounds_if_open(bound.values, self.fixed)
        prices[self.points] = (bound.prices + max(spare.max(), 0)) / self.load
        lists = self.lists(every, prices)[0]
        loss = lists.cost - bound.prices[lists.member] + bound.tolls[lists.owner] * self.load[lists.member]
        return lists.where(loss.clip(0) <= spare[lists.owner])


def solve_loaded_median(
    problem: LocationProblem, p: int, kept: Ints, stop: TimeLimit, seed: int, exact: bool
) -> Placement:
    """Choose p sites and a post for each point, at the least weighted cost within the sites' limits."""
    check_limits(problem, p, kept, None)
    plain = solve_p_median(MedianProblem(problem.costs, problem.weight, p, kept), stop.share(0.3), seed)
    if np.isinf(plain.objective):
        return plain
    search, own = _Search(problem, p, kept, seed, stop), problem.costs.assign(plain.sites)[0]
    if (np.bincount(own, problem.weight, p) <= search.room[plain.sites]).all() and (plain.optimal or not exact):
        return Placement(plain.sites, plain.objective, plain.bound, own)
    stop.note(np.inf, plain.bound)
    best, lowest = search.first(plain.sites), plain.bound or 0.0
    if best.cost < np.inf:
        best, lowest = search.improve(best, lowest)
    best, small = best._replace(sites=search.sites[best.sites]), problem.costs.size <= 100_000
    if lowest < best.cost * (1 - TOLERANCE) and (exact or small) and not stop.due():
        pairs = search.pairs_below(best.cost)
        if exact or len(pairs.cost) <= _QUICK_PAIRS * (1 if best.cost < np.inf else 20):
            nodes = None if exact else _QUICK_NODES
            found, proven = solve_loads(pairs, search.load, search.room, search.fixed, p, best.cost, stop, nodes)
            best, lowest = found if found and found.cost < best.cost else best, max(lowest, proven)
    if best.cost == np.inf and stop.cut_short:
        raise cut_short_before("found a post for every point")
    own = problem.costs.assign(best.sites)[0]
    own[search.points] = best.own
    if best.cost == np.inf:
        raise packing_error(problem, p, kept, own, lowest == np.inf)
    order = np.argsort(best.sites)
    return Placement(best.sites[order], best.cost, min(lowest, best.cost), np.argsort(order)[own])
