"""Branch and bound on a Lagrangian bound, for p-median problems and for air staging.

A node branches on a region: either one of the sites nearest to some point is open, or all of those are closed.
Branching on a single site gains little, as its neighbour takes its place. Each node goes on from its parent's prices,
and rules out the sites and pairs that would lift its bound to the best known cost.
"""

from abc import ABC, abstractmethod
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.lagrangian import LagrangianBound
from planner.location.solvers.placement import TOLERANCE

_STEPS, _MOST_ROUNDS = 60, 12
_STALL = 0.15
"""A node branches once a round of steps closes less than this share of its gap."""
_CLEAR = 0.03
"""A share that is nearer than this to 0 or 1 may be no more than noise."""
_MOST_STORED = 5_000_000
"""Once the open nodes have so many sites and points in all, the search goes depth first, which needs no more."""


class Incumbent(ABC):
    """The best known placement of a problem, and what branch and bound asks of that problem."""

    best: Ints
    least: float
    most: Floats
    """What each point pays if no site serves it."""
    whole = False
    """Whether all placements cost whole numbers."""

    @abstractmethod
    def lists(self, reach: Floats) -> Lists:
        """Return for each site of the root's bound the points to which its weighted cost is within their reach."""

    @abstractmethod
    def total(self, placement: Ints) -> float:
        """Return the cost of a placement."""

    def offer(self, placement: Ints) -> None:
        """Keep a placement if it is better than the best."""
        if (total := self.total(placement)) < self.least:
            self.best, self.least = placement, total

    @abstractmethod
    def try_rounding(self, bound: LagrangianBound) -> None:
        """Make a placement from the shares of a bound, and keep it if it is better."""

    @property
    def cutoff(self) -> float:
        """The bound from which a node holds no better placement."""
        return min(self.least * (1 - TOLERANCE / 2), self.least - 0.999 if self.whole else np.inf)


class _Node(NamedTuple):
    """The placements that use only sites that are `alive`, and serve each point at no more than its `limit`."""

    alive: Bools
    limit: Floats
    last: Ints
    """For each point, the last site that may serve it at just its limit."""
    price: Floats
    slope: Floats
    share: Floats


class _Tree:
    """Bounds and splits the nodes. Their lists are cut from a pool, which grows when the prices outgrow it."""

    def __init__(self, problem: Incumbent, root: LagrangianBound, stop: TimeLimit) -> None:
        self.problem, self.root, self.stop = problem, root, stop
        self._pool, self._reach = root.lists, np.full(len(root.prices), -1.0)

    def _bound_of(self, node: _Node) -> LagrangianBound:
        """Return a node's bound, on lists that reach a little beyond its prices."""
        most, wanted = self.problem.most, 1.2 * node.price + 0.2 * self.root.state.scale
        reach = np.minimum(np.minimum(wanted, node.limit), most)
        if (reach > self._reach).any():
            self._reach = np.maximum(self._reach, np.minimum(1.3 * wanted, most))
            self._pool = self.problem.lists(self._reach)
        lists = self._pool.take(np.flatnonzero(node.alive))
        lists = lists._replace(start=np.append(0, (np.diff(self._pool.start) * node.alive).cumsum()))
        point, cost = lists.member, lists.cost
        tied_out = (cost == node.limit[point]) & (lists.owner > node.last[point])
        lists = lists.where((cost <= reach[point]) & (cost < most[point]) & ~tied_out)
        ceiling = np.minimum(wanted, most)
        ceiling[ceiling > node.limit] = np.inf
        return self.root.narrowed(lists, ceiling, node.alive, node.price, node.slope, node.share)

    def solve(self, node: _Node, lowest: float) -> tuple[float, list[_Node]]:
        """Return the bound of a node whose parent's is `lowest`, and its children with the likelier one last."""
        problem, bound, before = self.problem, self._bound_of(node), -np.inf
        for turn in count(1):
            target = problem.least + (problem.least - lowest) / 2  # a bound must reach the cutoff, not only approach it
            bound.improve(target, _STEPS - 1, self.stop, problem.cutoff)
            if (lowest := max(lowest, bound.best)) >= problem.cutoff:
                return lowest, []
            bound.rule_out(problem.cutoff)
            state, limit = bound.state, np.minimum(node.limit, bound.prices + (problem.cutoff - bound.best))
            last = np.where(limit < node.limit, len(bound.alive), node.last)
            node = _Node(bound.alive, limit, last, state.price, state.slope, state.share)
            if self.stop.due():
                return lowest, [node]
            is_cut = ((state.price >= state.ceiling) & (state.ceiling < problem.most)).any()
            stalls = bound.best - before < _STALL * (problem.cutoff - bound.best)
            if turn >= _MOST_ROUNDS or (stalls and not is_cut):
                break
            before = bound.best
            if is_cut:
                bound = self._bound_of(node)
        problem.try_rounding(bound)
        return lowest, self._children(node, bound) if lowest < problem.cutoff else []

    def _children(self, node: _Node, bound: LagrangianBound) -> list[_Node]:
        """Return the node in which a region is closed and the one in which its point is served from it."""
        region = _clearest_region(bound)
        if region is None:  # the steps have not come to an end, or some list is cut short
            bound = self._bound_of(node._replace(price=2 * node.price))
            region = _nearest_site(bound, node.share)
        if region is None:
            return [node]
        lists, limit, last = bound.lists, node.limit.copy(), node.last.copy()
        point, limit[region[0]], last[region[0]] = region
        inside = (lists.cost < limit[point]) | ((lists.cost == limit[point]) & (lists.owner <= last[point]))
        closed = np.bincount(lists.owner[inside & (lists.member == point)], minlength=len(node.alive)) > 0
        children = [node._replace(alive=bound.without(closed)), node._replace(limit=limit, last=last)]
        return children if node.share[closed].sum() >= 0.5 else children[::-1]


def _clearest_region(bound: LagrangianBound) -> tuple[int, float, int] | None:
    """Return a point with a cost and a last site, up to which about half a site is open, if there is any.

    Points that have the same open sites in such a region share it. The one is taken whose points have, in all, the
    widest margin to their next open sites.
    """
    lists, share = bound.lists, bound.state.share
    used = lists.take(sites := np.flatnonzero(share > _CLEAR))
    order = np.lexsort((used.cost, used.member))
    point, site, cost = used.member[order], sites[used.owner[order]], used.cost[order]
    running = np.array([share[site], np.sin(site + 1.0)]).cumsum(axis=1)  # the second tells sets of sites apart
    sums, marks = running - np.pad(running, ((0, 0), (1, 0)))[:, np.searchsorted(point, point)]
    ceiling = bound.state.ceiling[point]
    following = np.where(np.diff(point, append=-1) == 0, np.roll(cost, -1), np.where(ceiling < np.inf, ceiling, cost))
    off, margin = np.minimum(sums, 1 - sums), following - cost
    if not len(entries := np.flatnonzero((off > _CLEAR) & (margin > 0))):
        return None
    entries = entries[np.argsort(-margin[entries], kind="stable")]
    _, widest, group = np.unique(marks[entries].round(7), return_index=True, return_inverse=True)
    k = entries[widest[(np.bincount(group, margin[entries]) * off[entries[widest]] ** 2).argmax()]]
    level = cost[k] + margin[k] / 2
    return int(point[k]), float(level if level < following[k] else cost[k]), len(share)


def _nearest_site(bound: LagrangianBound, share: Floats) -> tuple[int, float, int] | None:
    """Return a point that has a choice, with the cost and number of its nearest site, the less decided the better."""
    lists, state = bound.lists, bound.state
    order = np.lexsort((lists.cost, lists.member))
    points, first, choices = np.unique(lists.member[order], return_index=True, return_counts=True)
    entries = order[first][choices + (state.ceiling[points] < np.inf) > 1]
    if not len(entries):
        return None
    point, site = lists.member[entries], lists.owner[entries]
    k = (np.minimum(share[site], 1 - share[site]) + np.abs(state.slope[point])).argmax()
    return int(point[k]), float(lists.cost[entries[k]]), int(site[k])


def branch_and_bound(problem: Incumbent, root: LagrangianBound, stop: TimeLimit, most_nodes: int | None) -> float:
    """Improve the problem's best placement, and return a lower bound on any, from at most so many nodes."""
    tree, points, state = _Tree(problem, root, stop), len(root.prices), root.state
    first = _Node(
        root.alive, np.full(points, np.inf), np.full(points, len(root.alive)), root.prices, state.slope, state.share
    )
    waiting, dive = [(root.best, 0, first)], list[tuple[float, int, _Node]]()
    for turn in count(1):
        lowest = min((entry[0] for entry in waiting[:1] + dive), default=np.inf)
        if lowest >= problem.cutoff or turn > (most_nodes or np.inf) or stop.due():
            break
        stop.note(problem.least, lowest)
        bound, _, node = dive.pop() if dive else heappop(waiting)
        bound, children = tree.solve(node, bound) if bound < problem.cutoff else (bound, [])
        crowded = len(waiting) * (points + len(root.alive)) > _MOST_STORED
        for order, child in enumerate(children):
            if crowded:
                dive.append((bound, 0, child))
            else:
                heappush(waiting, (bound, -2 * turn - order, child))
    return problem.least if lowest >= problem.cutoff else lowest
