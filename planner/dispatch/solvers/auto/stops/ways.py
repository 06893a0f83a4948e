"""The ways in which a vehicle can get from one point to another: the best by each measure, and those by a pump."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from planner.core.arrays import Floats, Ints
from planner.dispatch.paths import Paths
from planner.dispatch.solvers.auto.stops.layout import COST, FUEL, IMPOSSIBLE, LEFT, TIME
from planner.world.network import Network
from planner.world.rules import Driving, Service

_WEIGHTINGS = ((0, 0), (1e3, 0), (0, 1e3), (1e3, 1e3), (1, 1), (2, 0), (0, 2))
"""Each pair picks one way by the pumps. It weighs the fuel up to the first pump, and that from the last one on."""


class Stretch(NamedTuple):
    """A drive along shortest paths to a node, with the refuelling there, if any."""

    paths: Paths
    node: int
    pump: Service | None


class Ways:
    """The ways for one table of driving. `cost` prices each road, and `time_price` each unit of time."""

    def __init__(
        self, network: Network, driving: Driving, cost: Floats, pump_cost: Floats, time_price: float, in_a_hurry: bool
    ) -> None:
        self.driving, self.time_price, self.pump_cost = driving, time_price, pump_cost
        usable = np.isfinite(driving.cost)
        roads = [road for road, open_ in zip(network.roads, usable, strict=True) if open_]
        self.values = np.column_stack([cost, driving.time, driving.fuel])[usable]
        priced = self.values[:, COST] + time_price * self.values[:, TIME]
        tie_break = 1e-7 * priced / (priced.sum() or 1)
        measures = [priced]
        for column, matters in ((TIME, in_a_hurry), (FUEL, True)):
            share = self.values[:, column] / (self.values[:, column].sum() or 1)
            if matters and share.any() and not any(np.allclose(share, m / (m.sum() or 1), 1e-5, 0) for m in measures):
                measures.append(share + tie_break)
        self.paths = [Paths(replace(network, roads=dict(zip(roads, m.tolist(), strict=True)))) for m in measures]
        """The shortest paths by the price, and also by time and by fuel where those differ and matter."""

    def _between(self, sources: Sequence[int], targets: Sequence[int]) -> Floats:
        """Return the cost, time and fuel by source, target and measure."""
        return np.stack([paths.sums(sources, targets, self.values) for paths in self.paths], axis=2)

    def _priced(self, table: Floats) -> Floats:
        """Return the price of each drive, which is infinite if a full tank is not enough for it."""
        return np.where(
            table[..., FUEL] <= self.driving.tank, table[..., COST] + self.time_price * table[..., TIME], np.inf
        )

    @cached_property
    def _pumps(self) -> list[int]:
        return [pump.node for pump in self.driving.pumps]

    @cached_property
    def _chains(self) -> tuple[Floats, Ints, Ints]:
        """Return the cost and time from arriving at each pump to leaving each other, refuelled at all on the way.

        With it come the pump before the last on each chain, and the measure by which each hop is driven.
        """
        table = self._between(self._pumps, self._pumps)
        measure = self._priced(table).argmin(axis=2)
        refuel = np.column_stack([self.pump_cost, [pump.time for pump in self.driving.pumps]])
        hops = np.take_along_axis(table, measure[..., None, None], 2)[:, :, 0, :2] + refuel
        price = self._priced(table).min(axis=2) + refuel @ (1, self.time_price) + 1e-7
        least, before = floyd_warshall(np.ascontiguousarray(price), return_predecessors=True)
        chains = np.full((len(refuel), len(refuel), 2), np.inf)
        for first, ranked in enumerate(least.argsort(axis=1)):
            for last in ranked[np.isfinite(least[first, ranked])]:
                previous = before[first, last]
                chains[first, last] = refuel[first] if last == first else chains[first, previous] + hops[previous, last]
        return chains, before.astype(np.int64), measure

    def table(self, nodes: Sequence[int]) -> tuple[Floats, Ints]:
        """Return the ways between all points, and for each its first measure, first pump, last pump and last measure.

        The best way that a full tank allows comes first. Unused rows come last.
        """
        direct = self._between(nodes, nodes)
        ways = np.concatenate([direct, np.full((*direct.shape[:3], 1), -1.0)], axis=3)
        recipes = np.full((*ways.shape[:3], 4), -1, np.int16)
        recipes[..., 0] = np.arange(len(self.paths))
        if self._pumps:
            more, more_recipes = self._by_pumps(nodes)
            ways, recipes = np.concatenate([ways, more], axis=2), np.concatenate([recipes, more_recipes], axis=2)
        if ways.shape[2] > 1:
            price = ways[..., COST] + self.time_price * ways[..., TIME]
            for way in range(1, ways.shape[2]):
                repeated = (ways[:, :, :way] == ways[:, :, way, None]).all(axis=3).any(axis=2)
                price[repeated, way] = ways[repeated, way, COST] = np.inf
            order = np.argsort(price + IMPOSSIBLE * (ways[..., FUEL] > self.driving.tank), axis=2, kind="stable")[
                ..., None
            ]
            ways, recipes = np.take_along_axis(ways, order, 2), np.take_along_axis(recipes, order, 2)
        ways[np.isinf(ways[:, :, 0, COST]), 0] = IMPOSSIBLE, 0, 0, -1
        return ways, recipes.astype(np.int64)

    def _by_pumps(self, nodes: Sequence[int]) -> tuple[Floats, Ints]:
        """Return, for each weighting, the best way between each two points that refuels at least once."""
        there, back = self._between(nodes, self._pumps), self._between(self._pumps, nodes)
        chains, points = self._chains[0], np.arange(len(nodes))
        chain_price = chains[..., COST] + self.time_price * chains[..., TIME]
        rate = (self.values[:, COST] + self.time_price * self.values[:, TIME]).sum() / (self.values[:, FUEL].sum() or 1)
        ways, recipes = [], []
        for early, late in _WEIGHTINGS:
            # The first drive is on the fuel that the vehicle starts with, which may be more than a pump gives.
            to_pump = there[..., COST] + self.time_price * there[..., TIME] + (early * rate + 1e-12) * there[..., FUEL]
            from_pump = self._priced(back) + (late * rate + 1e-12) * back[..., FUEL]
            out, on = to_pump.min(axis=2), from_pump.min(axis=2)
            least = np.full((len(nodes), len(nodes)), np.inf)
            first = last = np.zeros(least.shape, np.int64)
            for pump in range(len(self._pumps)):
                reach = out + chain_price[:, pump]
                price = reach.min(axis=1)[:, None] + on[pump]
                better = price < least
                first, last = np.where(better, reach.argmin(axis=1)[:, None], first), np.where(better, pump, last)
                least = np.minimum(least, price)
            a, b = points[:, None], points[None, :]
            one, two = to_pump.argmin(axis=2)[a, first], from_pump.argmin(axis=2)[last, b]
            way = np.empty((len(nodes), len(nodes), 4))
            way[..., :2] = there[a, first, one, :2] + chains[first, last] + back[last, b, two, :2]
            way[..., FUEL], way[..., LEFT] = there[a, first, one, FUEL], self.driving.tank - back[last, b, two, FUEL]
            way[np.isinf(least)] = np.inf
            ways.append(way)
            recipes.append(np.stack([one, first, last, two], axis=2))
        return np.stack(ways, axis=2), np.stack(recipes, axis=2)

    def stretches(self, recipe: Sequence[int], node: int) -> list[Stretch]:
        """Return the drives of the way with this recipe, which ends at a node."""
        measure, first, last, last_measure = recipe
        if first < 0:
            return [Stretch(self.paths[measure], node, None)]
        pumps, (_, before, measures) = self.driving.pumps, self._chains
        stretches = [Stretch(self.paths[last_measure], node, None)]
        while last != first:
            stretches.append(Stretch(self.paths[measures[before[first, last], last]], pumps[last].node, pumps[last]))
            last = before[first, last]
        return [Stretch(self.paths[measure], pumps[first].node, pumps[first]), *reversed(stretches)]
