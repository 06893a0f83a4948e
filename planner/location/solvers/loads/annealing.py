"""Runs the search for posts and an assignment that keeps to their limits."""

from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.loads.kernels import BEST, LEFT_OUT, OUT, Loading, anneal
from planner.location.solvers.median.kernels import OpenSites

_STAGES, _WORK_BETWEEN_TIME_CHECKS = 25, 20_000_000


class Districts(NamedTuple):
    """Some posts, and the points of each."""

    cost: float
    """It is infinite if some point has no post."""
    sites: Ints
    own: Ints
    """For each point, the index in `sites` of its post, or OUT."""


class Annealer:
    """Searches among the sites of some lists. `room` and `fixed` have an entry for each of those."""

    def __init__(self, lists: Lists, load: Floats, room: Floats, fixed: Bools) -> None:
        self.lists, self.load, self.room, self.fixed = lists, load, room, fixed
        self.by_point = lists.transposed(len(load))
        self._typical = float(lists.cost.mean()) if lists.cost.any() else 1.0
        self._fine = 10 * (float(lists.cost.max(initial=0)) or 1.0) * (1 + load / load.mean())

    def run(
        self, sites: Ints, seed: int, work: float, stop: TimeLimit, heat: float | None = None, own: Ints | None = None
    ) -> Districts:
        """Return the best districts found from these sites, and perhaps from this assignment to them.

        Without a `heat`, the search ends once every point has a post.
        """
        points, near = len(self.load), OpenSites.of(self.lists, self.by_point, self._fine, sites)
        whole, real = np.zeros((3, points), np.int64), np.zeros((3, points))
        state = Loading(
            load=self.load, room=self.room, fixed=self.fixed, fine=self._fine.copy(), first_fine=self._fine,
            own=np.full(points, OUT), paid=real[0], used=np.zeros(len(sites)), removed=whole[0], old_own=whole[1],
            old_paid=real[1], keys=real[2], best_own=whole[2], best_medians=near.medians.copy(),
            figures=np.array([0, np.inf]), counters=np.array([points, 0, 0, 0]), luck=np.array([seed]),
        )  # fmt: skip
        if own is not None:
            state.own[:], state.paid[:], state.used[:] = (
                own,
                self._paid(sites, own),
                np.bincount(own, self.load, len(sites)),
            )
            state.best_own[:], state.figures[:], state.counters[LEFT_OUT] = own, state.paid.sum(), 0
        stages = max(_STAGES, int(work / _WORK_BETWEEN_TIME_CHECKS))
        for share in np.geomspace(1, 0.02, stages):
            temperature = float(self._fine.mean() / 30 if heat is None else heat * share * self._typical)
            anneal(near, state, temperature, int(work / stages), heat is None)
            if (heat is None and state.figures[BEST] < np.inf) or stop.interrupts(2e-9 * work):
                break
        if state.figures[BEST] == np.inf:
            return Districts(np.inf, near.medians, state.own)
        return Districts(
            float(self._paid(state.best_medians, state.best_own).sum()), state.best_medians, state.best_own
        )

    def _paid(self, sites: Ints, own: Ints) -> Floats:
        return np.asarray(self.by_point.cost[self.by_point.member == sites[own][self.by_point.owner]])
