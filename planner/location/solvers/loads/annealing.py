"""Runs the search for posts and an assignment that keeps to their limits."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists
from planner.location.solvers.loads.kernels import BEST, LEFT_OUT, MANY_POINTS, OUT, Loading, anneal
from planner.location.solvers.median.kernels import OpenSites

_STAGES, _WORK_BETWEEN_TIME_CHECKS = 25, 20_000_000
_MOST_SHIFTS, _SECONDS_AN_ENTRY = 12, 1e-7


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

        Without a `heat`, the search ends once every point has a post. Large districts are mostly improved by assigning
        all points anew and moving each post to the middle of its points, in turn (Maranzana, 1964).
        """
        if len(self.load) < MANY_POINTS * len(sites):
            return self._annealed(sites, seed, work, stop, heat, own)
        best = self._annealed(sites, seed, work if heat is None else work / 10, stop, None, own)
        for _ in range(_MOST_SHIFTS * (heat is not None and best.cost < np.inf)):
            if stop.interrupts(_SECONDS_AN_ENTRY * len(self.lists.cost)):
                return best
            found = self._annealed(self._centred(best), seed, work / 10, stop, None, None)
            if found.cost >= best.cost:
                break
            best = found
        if heat is None or best.cost == np.inf:
            return best
        return self._annealed(best.sites, seed, work / 10, stop, heat / 50, best.own)

    def _centred(self, districts: Districts) -> Ints:
        """Return for each district the site that serves all its points at the least cost, and has room for them."""
        sites, points, owner = districts.sites.copy(), len(self.load), self.lists.owner
        members = csr_array((np.ones(points), (districts.own, np.arange(points))), (len(sites), points))
        # The real part counts the points that a site reaches, and the imaginary one adds up their costs.
        sums = members @ csr_array((1 + 1j * self.lists.cost, (self.lists.member, owner)), (points, len(self.room)))
        sizes, loads = (np.bincount(districts.own, size, len(sites)) for size in (None, self.load))
        for slot in np.flatnonzero(~self.fixed[sites] & (sizes > 0)):
            own, values = (part[sums.indptr[slot] : sums.indptr[slot + 1]] for part in (sums.indices, sums.data))
            fits = (values.real == sizes[slot]) & (self.room[own] >= loads[slot]) & ~np.isin(own, sites)
            if (fits := fits | (own == sites[slot])).any():
                sites[slot] = own[fits][values.imag[fits].argmin()]
        return sites

    def _annealed(
        self, sites: Ints, seed: int, work: float, stop: TimeLimit, heat: float | None, own: Ints | None
    ) -> Districts:
        points, near = len(self.load), OpenSites.of(self.lists, self.by_point, self._fine, sites)
        whole, real = np.zeros((3, points), np.int64), np.zeros((4, points))
        state = Loading(
            load=self.load, room=self.room, fixed=self.fixed, fine=self._fine.copy(), first_fine=self._fine,
            own=np.full(points, OUT), paid=real[0], used=np.zeros(len(sites)), removed=whole[0], old_own=whole[1],
            old_paid=real[1], keys=real[2], sizes=real[3], toll=np.zeros(len(sites)),
            best_own=whole[2], best_medians=near.medians.copy(),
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
