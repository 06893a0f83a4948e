"""The Lagrangian bound of air staging, which rules out most bases before any branching.

Each base is two sites: one for the missions of any aircraft, and one for the helicopter-only ones. A plane opens the
first, and a helicopter both.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import lean_kernel
from planner.location.costs.base import Lists
from planner.location.solvers.lagrangian import LagrangianBound, Relaxation, learn, try_prices
from planner.location.solvers.median.bound import first_prices
from planner.location.solvers.median.problem import MedianProblem
from planner.staging.problem import StagingProblem


class FleetBound(LagrangianBound):
    """A lower bound on the cost of the fleets that beat a known one."""

    def __init__(self, staging: StagingProblem, medians: list[MedianProblem], fleet: Ints, rank: int) -> None:
        """`medians` are the problems of all other missions and of the helicopter-only ones."""
        self.aerodrome, self.aircraft = staging.aerodrome, (staging.helicopters, staging.planes)
        self.medians, parts = medians, []
        for median in medians:
            own = fleet[: max(median.free, 1)]
            prices, typical = (values * median.weight for values in first_prices(median, own))
            parts.append((*median.lists(np.arange(median.sites), median.radii(own, rank)), prices, typical))
        lists, *arrays = zip(*parts, strict=True)
        ceiling, prices, scale = map(np.concatenate, arrays)
        super().__init__(self.joined(*lists), ceiling, len(fleet), prices, scale)

    def joined(self, shared: Lists, own: Lists) -> Lists:
        """Return the lists of the missions that any aircraft may fly, followed by those of the helicopter-only ones."""
        start = np.r_[shared.start, shared.start[-1] + own.start[1:]]
        members = np.r_[shared.member, own.member + np.int32(self.medians[0].points)]
        return Lists(start, members, np.r_[shared.cost, own.cost])

    def _ascend(self, sites: Ints, steps: int, target: float) -> None:
        size = len(self.aerodrome)
        bases = np.flatnonzero(self.alive[:size])
        if steps:  # the most valuable bases of each kind, and those that have lately been open
            values, shares = self.state.value.reshape(2, -1)[:, bases], self.state.share[bases]
            worth = np.array([values.sum(axis=0), np.where(self.aerodrome[bases], values[0], -1)])
            ranks = np.argsort(np.argsort(-worth, kind="stable")).min(axis=0)
            bases = bases[(ranks < 3 * sum(self.aircraft) + len(bases) // (3 + self.steps // 50)) | (shares > 1e-3)]
        table = np.empty((len(bases) + 1, self.aircraft[0] + 1, self.aircraft[1] + 1))
        _ascend(self.state, np.r_[bases, size + bases], self.aerodrome, table, steps, float(target))

    def _promising(self) -> Ints:
        return np.empty(0, np.int64)  # `_ascend` chooses, as it needs both sites of a base

    def _best_fleet(self, values: Floats, helicopters: int, planes: int) -> tuple[float, Ints]:
        shared, own = values.reshape(2, -1)
        rows = [shared + own] * helicopters + [np.where(self.aerodrome, shared, -np.inf)] * planes
        worth = np.reshape(rows, (len(rows), len(shared)))
        chosen = linear_sum_assignment(worth, maximize=True)
        return float(worth[chosen].sum()), chosen[1]

    def fleet(self, values: Floats) -> Ints:
        """Return the fleet that is worth most, given a value for each of the two sites of each base."""
        return self._best_fleet(values, *self.aircraft)[1]

    def bounds_if_open(self, values: Floats, forced: Bools | None = None) -> Floats:
        """Return the bound for each base if it must have an aircraft, and then for each if that is a helicopter."""
        (helicopters, planes), (shared, own) = self.aircraft, values.reshape(2, -1)
        rotary = fixed = np.full(len(shared), -np.inf)
        if helicopters:
            rotary = shared + own + self._best_fleet(values, helicopters - 1, planes)[0]
        if planes:
            fixed = np.where(self.aerodrome, shared + self._best_fleet(values, helicopters, planes - 1)[0], -np.inf)
        return np.asarray(np.maximum(self.prices.sum() - np.r_[np.maximum(rotary, fixed), rotary], self.best))

    def without(self, closed: Bools) -> Bools:
        """Return the sites that stay alive. A base without an aircraft has no helicopter, and a heliport no plane."""
        used, rotary = (self.alive & ~closed).reshape(2, -1)
        return np.concatenate([used & (rotary | self.aerodrome), used & rotary])


@lean_kernel
def _ascend(state: Relaxation, sites: Ints, aerodrome: Bools, table: Floats, steps: int, target: float) -> None:
    """Take steps on the bound. table[k, h, p] is the most that h helicopters and p planes are worth at the first k."""
    size, bases = len(aerodrome), len(sites) // 2
    for _ in range(max(steps, 1)):
        try_prices(state, sites, steps > 0, target)
        for h in range(table.shape[1]):
            for p in range(table.shape[2]):
                table[0, h, p] = -np.inf if h + p else 0.0
        for k in range(bases):
            both = state.value[sites[k]] + state.value[size + sites[k]]
            plane = state.value[sites[k]] if aerodrome[sites[k]] else -np.inf
            for h in range(table.shape[1]):
                for p in range(table.shape[2]):
                    most = max(table[k, h, p], table[k, h - 1, p] + both if h else -np.inf)
                    table[k + 1, h, p] = max(most, table[k, h, p - 1] + plane if p else -np.inf)
        h, p, count = table.shape[1] - 1, table.shape[2] - 1, 0
        for k in range(bases - 1, -1, -1):
            if table[k + 1, h, p] != table[k, h, p]:
                state.opened[count], count = sites[k], count + 1
                if h and table[k + 1, h, p] == table[k, h - 1, p] + (
                    state.value[sites[k]] + state.value[size + sites[k]]
                ):
                    state.opened[count], count, h = size + sites[k], count + 1, h - 1
                else:
                    p -= 1
        learn(state, sites, count, steps > 0)
