"""Plans the routes of one run with the stop search, situation after situation."""

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.problem import NotFound, Route, Situation
from planner.dispatch.solvers.auto.prices import Prices
from planner.dispatch.solvers.auto.search import REPAIR, THOROUGH, search
from planner.dispatch.solvers.auto.stops.annealing import Chain, StopAnnealing
from planner.dispatch.solvers.auto.stops.conversion import Itinerary, faults_of, itinerary_of, route_of, solution_of
from planner.dispatch.solvers.auto.stops.tables import Objective, StopTables
from planner.errors import listing
from planner.world.extra_rules import has_windows
from planner.world.network import Network

_MOST_FOR_HANDOVERS = 100
"""Handovers are tried for up to this many patients. Beyond it, they would slow the other moves down too much."""


class StopRouter:
    """Minimises the task's own costs or, given `prices`, distance and waiting. It remembers its last routes."""

    def __init__(self, network: Network, prices: Prices | None, rng: np.random.Generator) -> None:
        self.objective, self.rng = Objective(network, prices, {}), rng
        self._itineraries: list[Itinerary] = []

    def tables(self, situation: Situation, margin: int = 0) -> StopTables:
        return StopTables(situation, self.objective, situation.may_hand_over(_MOST_FOR_HANDOVERS), margin, self.rng)

    def plan(self, situation: Situation, timed: bool, stop: TimeLimit) -> list[Route]:
        """Return the best routes found, or raise NotFound.

        Two drops that take beds of one stock cannot start or end together, so one is held back by a few ticks. The
        search does not see that, and so it first looks for routes that meet their deadlines with some ticks to spare.
        """
        rules, fleet = situation.rules, len(situation.ambulances)
        if rules and rules.beds and fleet > 1 and not rules.has_clock and has_windows(rules):
            tables = self.tables(situation, min(4 + 2 * len(situation.waiting) // fleet, 20) if timed else 1)
            if (chain := self.search(tables, stop)).cost < np.inf:
                return self.routes(tables, chain, stop)
        tables = self.tables(situation)
        return self.routes(tables, self.search(tables, stop), stop)

    def search(self, tables: StopTables, stop: TimeLimit) -> Chain:
        """Return the chain with the best solution. It starts from what is left of the last routes.

        If the best solution breaks a rule, the search gets a second go.
        """
        start = solution_of(tables, self._itineraries)
        few_are_new = (start.legs <= 0).sum() <= max(10, len(start.legs) // 4)
        for effort in (REPAIR if self._itineraries and few_are_new else THOROUGH, THOROUGH):
            search(annealing := StopAnnealing(tables, start, effort, self.rng), stop)
            if annealing.best.cost < np.inf:
                break
            start = annealing.best.best
        return annealing.best

    def routes(self, tables: StopTables, chain: Chain, stop: TimeLimit) -> list[Route]:
        """Return the routes of a chain's best solution, or raise NotFound if that breaks a rule."""
        if faults := faults_of(tables, chain.best):
            when = " before it was cut short" * stop.cut_short
            raise NotFound(f"the search found no plan that keeps every rule{when}; in its best, {listing(faults, 5)}")
        routes = [route_of(tables, chain.best, vehicle) for vehicle in range(len(tables.ends))]
        self._itineraries = [itinerary_of(route) for route in routes]
        return routes
