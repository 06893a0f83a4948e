"""Lagrangian bounds for the models in which each point needs a site (Narula, Ogbu and Samuelsson, 1977).

With a price for each point, a site's value is the sum over points of max(0, price - cost), or as much of that as fits
its load limit. No placement of p sites then costs less than

    sum of prices - sum of the p largest values

and no cover has fewer sites than the sum of prices, less all that values exceed 1. The volume algorithm (Barahona and
Anbil, 2000) raises such a bound. It also gives the share in which each site is open, which guides a search.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import called_kernel, lean_kernel, vector_kernel
from planner.core.time_limit import TimeLimit
from planner.location.costs.base import Lists

ANY_NUMBER = 0
"""The `count` of a covering model, in which each open site costs 1."""
_BOUND, _STEP, _MIX, _FAILS = range(4)
_BLOCK, _LEAST_STEP = 30, 2e-4
_SETTLED = 480
"""After about so many steps, few sites are likely to open."""


class Relaxation(NamedTuple):
    """The data of a bound, and the state of its ascent. `start`, `member` and `cost` list the points of each site."""

    start: Ints
    member: NDArray[np.int32]
    cost: Floats
    opens: int
    """The number of sites to open, or ANY_NUMBER."""
    ceiling: Floats
    """The highest price of each point. Its sites at any lower cost must all be listed."""
    scale: Floats
    """The size of each point's steps, beside those of the others."""
    load: Floats
    room: Floats
    forced: Bools
    price: Floats
    trial: Floats
    """The prices that are tried next."""
    slope: Floats
    """By how much each point is left unserved, on average over the latest steps."""
    served: Floats
    value: Floats
    toll: Floats
    """For each site, the least gain for each unit of load with which a point gets in."""
    share: Floats
    opened: Ints
    keys: Floats
    """This and `sizes` are working space."""
    sizes: Floats
    figures: Floats


class LagrangianBound:
    """A lower bound for opening `count` of the sites of some lists, which steps of the volume algorithm raise."""

    def __init__(
        self, lists: Lists, ceiling: Floats, count: int, price: Floats, scale: Floats, *, load: Floats | None = None,
        room: Floats | None = None, forced: Bools | None = None,
    ) -> None:  # fmt: skip
        """The `forced` sites are open, and count among the `count`. Each site takes up to its `room` of the `load`."""
        points, sites, price = len(price), len(lists.start) - 1, np.minimum(price, ceiling)
        self.state = Relaxation(
            *lists, int(count), ceiling, scale, np.zeros(points) if load is None else load,
            np.full(sites, np.inf) if room is None else room, np.zeros(sites, bool) if forced is None else forced,
            price, *np.zeros((3, points)), *np.zeros((3, sites)), np.zeros(sites, np.int64),
            *np.zeros((2, max(points, sites))), np.array([-np.inf, 0.1, 1.0, 0.0]),
        )  # type: ignore[call-arg]  # fmt: skip
        self.best, self.steps = -np.inf, 0
        self.prices, self.values = price.copy(), np.zeros(sites)
        """The prices of the best bound, and the value of each site at those."""
        self.tolls, self._earlier = np.zeros(sites), -np.inf
        self.alive = np.ones(sites, bool)
        """The sites that a placement below the cutoff might use. The others have empty lists."""

    @property
    def lists(self) -> Lists:
        return Lists(*self.state[:3])

    def narrowed(
        self, lists: Lists, ceiling: Floats, alive: Bools, price: Floats, slope: Floats, share: Floats
    ) -> Self:
        """Return a bound of this kind on other lists for the same sites, whose ascent goes on from the given state."""
        other = copy(self)
        other.state = self.state._replace(
            **lists._asdict(), ceiling=ceiling, price=np.minimum(price, ceiling), slope=slope.copy(),
            share=share * alive, value=np.zeros(len(alive)), figures=np.zeros(4),
        )  # fmt: skip
        other.alive, other.best, other._earlier = alive, -np.inf, -np.inf
        other.settle()
        return other

    def without(self, closed: Bools) -> Bools:
        """Return the sites that stay alive if these are closed."""
        return self.alive & ~closed

    def rule_out(self, cutoff: float) -> None:
        """Drop the sites, and the pairs of a site and a point, with which the bound exceeds the cutoff."""
        lists, spare = self.lists, cutoff - self.bounds_if_open(self.values)
        self.alive, owner = self.without(spare < 0), self.lists.owner
        kept = self.alive[owner] & (lists.cost - self.prices[lists.member] <= spare[owner])
        self.state = self.state._replace(**lists.where(kept)._asdict())
        for values in (self.state.value, self.state.share):
            values *= self.alive

    @property
    def converged(self) -> bool:
        """Whether the steps have become too small to raise the bound further."""
        return bool(self.state.figures[_STEP] < _LEAST_STEP)

    def resume(self, other: "LagrangianBound", shares: Floats) -> None:
        """Go on from where a bound on other lists has come to. `shares` has its shares of this one's sites."""
        self.state.slope[:], self.state.share[:], self.state.figures[:] = other.state.slope, shares, other.state.figures
        self.state.figures[_STEP], self.steps = max(other.state.figures[_STEP], 30 * _LEAST_STEP), other.steps

    def improve(self, target: float, steps: int, stop: TimeLimit, enough: float = np.inf) -> None:
        """Take about so many steps towards `target`, which no bound exceeds, or fewer if the bound is `enough`.

        Most steps look only at the sites that might open. Between those, all sites give a true bound.
        """
        state, enough = self.state, min(enough, target - 1e-9 * abs(target))
        for block in range(steps // _BLOCK + 2):
            self.value_sites()
            if state.figures[_BOUND] > self.best:
                self.best, self.prices, self.values = (
                    float(state.figures[_BOUND]),
                    state.price.copy(),
                    state.value.copy(),
                )
                self.tolls = state.toll.copy()
            if block > steps // _BLOCK or self.best >= enough or self.converged or stop.due():
                return
            self._ascend(self._promising(), _BLOCK, target)
            self.steps += _BLOCK
            if not self.steps % (4 * _BLOCK):  # a bound that creeps needs a longer memory
                creeps = self.best - self._earlier < 0.3 * (target - self.best)
                state.figures[_MIX], self._earlier = max(state.figures[_MIX] * (0.7 if creeps else 1), 0.01), self.best

    def value_sites(self) -> None:
        """Find the value of every site at the present prices."""
        self._ascend(np.flatnonzero(self.alive), 0, 0)

    def settle(self) -> None:
        """Take small steps from now on, as the prices are good already."""
        self.state.figures[_STEP], self.state.figures[_MIX], self.steps = 0.03, 0.3, max(self.steps, _SETTLED)

    def _promising(self) -> Ints:
        state = self.state
        alive = np.flatnonzero(self.alive)
        most = 5 * (state.opens or int(state.share.sum())) + 30 + len(alive) // (2 + self.steps // 100)
        if most >= len(alive):
            return alive
        cut = np.partition(state.value, -most)[-most]
        return np.flatnonzero(self.alive & ((state.value >= cut) | (state.share > 1e-3) | state.forced))

    def _ascend(self, sites: Ints, steps: int, target: float) -> None:
        """Take so many steps with these sites. With none, find the bound at the present prices."""
        _ascend(self.state, sites, steps, float(target))

    def bounds_if_open(self, values: Floats, forced: Bools | None = None) -> Floats:
        """Return the bound for each site if it must be open, given the values of all sites at `prices`."""
        forced = np.zeros(len(values), bool) if forced is None else forced
        if self.state.opens == ANY_NUMBER:
            losses = 1 - values
            return np.asarray(self.prices.sum() + losses[forced | (losses < 0)].sum() + ~forced * losses.clip(0))
        top = np.sort(values[~forced])[::-1][: self.state.opens - forced.sum()]
        least = self.prices.sum() - values[forced].sum() - top.sum()
        return np.asarray(least + np.where(forced, 0, (top.min(initial=np.inf) - values).clip(0)))


def site_values(lists: Lists, price: Floats) -> Floats:
    """Return the value of each site of the lists, with no limit on its load."""
    return np.bincount(lists.owner, np.maximum(price[lists.member] - lists.cost, 0), len(lists.start) - 1)  # type: ignore[return-value]


@called_kernel
def weighted_quantile(keys: Floats, sizes: Floats, length: int, amount: float) -> float:
    """Return the key at which the sizes add up to `amount`, from the largest key down. This reorders both arrays."""
    low, high, pivot = 0, length, 0.0
    while low < high:
        pivot, above, k, below, larger, equal = keys[(low + high) // 2], low, low, high, 0.0, 0.0
        while k < below:
            if keys[k] > pivot:
                larger += sizes[k]
                keys[k], keys[above], sizes[k], sizes[above] = keys[above], keys[k], sizes[above], sizes[k]
                above, k = above + 1, k + 1
            elif keys[k] < pivot:
                below -= 1
                keys[k], keys[below], sizes[k], sizes[below] = keys[below], keys[k], sizes[below], sizes[k]
            else:
                equal, k = equal + sizes[k], k + 1
        if larger >= amount and above > low:
            high = above
        elif larger + equal >= amount:
            break
        else:
            low, amount = below, amount - larger - equal
    return float(pivot)


@vector_kernel
def _gains(member: NDArray[np.int32], cost: Floats, price: Floats) -> float:
    total = 0.0
    for k in range(len(member)):
        total += max(price[np.uint32(member[k])] - cost[k], 0.0)
    return total


@called_kernel
def try_prices(state: Relaxation, sites: Ints, moves: bool, target: float) -> None:
    """Set the trial prices, a step away if it `moves`, and find the values of these sites at them."""
    length = 1e-300
    for point in range(len(state.price)):
        slope, price = state.slope[point], state.price[point]
        slope = 0.0 if (price >= state.ceiling[point] if slope > 0 else price <= 0) else slope
        length += state.scale[point] * slope * slope
    step = state.figures[_STEP] * max(target - state.figures[_BOUND], 0.0) / length if moves else 0.0
    for point in range(len(state.price)):
        price = state.price[point] + min(step, 1e6) * state.scale[point] * state.slope[point]
        state.trial[point] = min(max(price, 0.0), state.ceiling[point])
    for site in sites:
        first, last, toll = state.start[site], state.start[site + 1], 0.0
        value = _gains(state.member[first:last], state.cost[first:last], state.trial)
        if state.room[site] < np.inf:
            count, total = 0, 0.0
            for k in range(first, last):
                gain, load = state.trial[state.member[k]] - state.cost[k], state.load[state.member[k]]
                if gain > 0 and load > 0:
                    state.keys[count], state.sizes[count] = gain / load, load
                    count, total = count + 1, total + load
            if total > state.room[site]:
                toll = weighted_quantile(state.keys, state.sizes, count, state.room[site])
                value += toll * state.room[site]
                for k in range(count):
                    value -= min(state.keys[k], toll) * state.sizes[k]
        state.value[site], state.toll[site] = value, toll


@called_kernel
def _serve(state: Relaxation, site: int) -> None:
    """Count the points that an open site takes. Those just at its toll share the room that is left."""
    toll, spare, tied = state.toll[site], state.room[site], 0.0
    for k in range(state.start[site], state.start[site + 1]):
        point = state.member[k]
        gain, load = state.trial[point] - state.cost[k], state.load[point]
        if gain > 0 and (not toll or not load or gain / load > toll):
            state.served[point] += 1
            spare -= load
        elif gain > 0 and gain / load == toll:
            tied += load
    for k in range(state.start[site], state.start[site + 1] if tied else 0):
        point = state.member[k]
        if state.load[point] and (state.trial[point] - state.cost[k]) / state.load[point] == toll:
            state.served[point] += spare / tied


@called_kernel
def learn(state: Relaxation, sites: Ints, count: int, moves: bool) -> None:
    """Take in the outcome of the trial prices, at which the first `count` of `opened` open."""
    figures, bound, along, apart = state.figures, 0.0, 0.0, 1e-300
    for point in range(len(state.price)):
        state.served[point], bound = 0.0, bound + state.trial[point]
    for site in state.opened[:count]:
        bound -= state.value[site] - (state.opens == ANY_NUMBER)
        _serve(state, site)
    agrees = 0.0
    for point in range(len(state.price)):
        new, old, price = 1 - state.served[point], state.slope[point], state.trial[point]
        new = 0.0 if (price >= state.ceiling[point] if new > 0 else price <= 0) else new
        along, apart = along + state.scale[point] * old * (old - new), apart + state.scale[point] * (old - new) ** 2
        agrees, state.served[point] = agrees + state.scale[point] * old * new, new
    mix = min(max(along / apart, 0.02 * figures[_MIX]), 0.2 * figures[_MIX]) * moves
    mix = 1.0 if figures[_BOUND] == -np.inf else mix
    for point in range(len(state.price)):
        state.slope[point] += mix * (state.served[point] - state.slope[point])
    for site in sites:
        state.share[site] *= 1 - mix
    for site in state.opened[:count]:
        state.share[site] += mix
    if moves and bound <= figures[_BOUND]:
        figures[_FAILS] += 1
        if figures[_FAILS] >= 20:
            figures[_STEP], figures[_FAILS] = 0.66 * figures[_STEP], 0
        return
    if moves:
        figures[_STEP], figures[_FAILS] = min(figures[_STEP] * (1.1 if agrees >= 0 else 1), 2), 0
    figures[_BOUND] = bound
    for point in range(len(state.price)):
        state.price[point] = state.trial[point]


@lean_kernel
def _ascend(state: Relaxation, sites: Ints, steps: int, target: float) -> None:
    for _ in range(max(steps, 1)):
        try_prices(state, sites, steps > 0, target)
        count = free = 0
        for site in sites:
            if state.forced[site]:
                state.opened[count], count = site, count + 1
            else:
                state.keys[free], state.sizes[free], free = state.value[site], 1.0, free + 1
        cut = (
            1.0
            if state.opens == ANY_NUMBER
            else weighted_quantile(state.keys, state.sizes, free, float(state.opens - count))
        )
        for site in sites:
            if state.value[site] > cut and not state.forced[site]:
                state.opened[count], count = site, count + 1
        for site in sites:
            if count < state.opens and state.value[site] == cut and not state.forced[site]:
                state.opened[count], count = site, count + 1
        learn(state, sites, count, steps > 0)
