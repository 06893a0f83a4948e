"""The default planner: route search on a weighted sum of waiting and driving.

It plans all known patients at once, so an ambulance that is about to become free competes with the idle ones.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation, Visit
from planner.dispatch.solvers.auto.outlook import Outlook
from planner.dispatch.solvers.auto.prices import Prices
from planner.dispatch.solvers.auto.route_costs import RouteCosts
from planner.dispatch.solvers.auto.search import REPAIR, THOROUGH, search
from planner.dispatch.solvers.auto.stops import chains
from planner.dispatch.solvers.auto.stops.chains import Chain
from planner.dispatch.solvers.auto.stops.tables import MOST_FOR_HANDOVERS, Itinerary, Objective, StopTables
from planner.dispatch.solvers.base import NotFound, Planner
from planner.dispatch.solvers.legs import Legs
from planner.errors import listing
from planner.world.city import City
from planner.world.extra_rules import BEDS, CREWS, HOSPITALS, SEATS, SPEEDS, cost_per_length
from planner.world.pace import Pace

_FREE_TO_ROAM = {SEATS, SPEEDS, CREWS, HOSPITALS, BEDS}
"""Under these rules, an idle ambulance uses nothing up by driving to a post."""


class AutoPlanner(Planner):
    """Plans routes by ruin and recreate and, once calls have come, moves idle ambulances towards demand."""

    def __init__(self, city: City, pace: Pace, settings: Settings, stop: TimeLimit) -> None:
        super().__init__(city, pace, settings, stop)
        self.prices = Prices.of(settings.weights, city.network, pace)
        self.paths = Paths(city.network, pace, self.prices.tick_as_length)
        self._orders: list[list[str]] = []
        self._itineraries: list[Itinerary] | None = None
        self.objective = Objective(city.network, None if settings.objective_name == "metric" else self.prices, {})

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.paths, self.prices, self.rng)

    def plan(self, situation: Situation) -> list[Route]:
        # Only calls that have come give reason to prepare for more.
        outlook = self._outlook if situation.calls else None
        costs = RouteCosts(Legs(situation, self.paths), self.prices, outlook)
        orders = self.orders(costs)
        routes = [costs.route(a, order) for a, order in enumerate(orders)]
        if outlook and self.settings.reposition and any(self.settings.weights.wait):
            ends = [
                route.stops[-1].node if route.stops else a.node
                for route, a in zip(routes, situation.ambulances, strict=True)
            ]
            free_in = np.array([costs.free_in(a, order, ends[a]) for a, order in enumerate(orders)])
            self._send_to_posts(situation, routes, ends, free_in)
        return routes

    def _send_to_posts(self, situation: Situation, routes: list[Route], ends: list[int], free_in: Floats) -> None:
        """Give posts to the idle ambulances, given where each ambulance's route ends and in how many ticks."""
        self.replans_on_drop = True
        for a, post in self._outlook.choose_posts(ends, free_in, situation.idle(routes)).items():
            routes[a] = replace(routes[a], post=post)

    def orders(self, costs: RouteCosts) -> list[list[int]]:
        """Return each ambulance's patients in order. The search starts from what is left of the last routes."""
        situation = costs.situation
        number = {patient.name: index for index, patient in enumerate(situation.waiting)}
        orders: list[list[int]] = [[] for _ in situation.ambulances]
        for a, names in enumerate(self._orders):
            orders[a] = [number[name] for name in names if name in number and situation.allowed[a, number[name]]]
        if new := len(number) - sum(map(len, orders)):
            effort = THOROUGH if not self._orders or new > max(10, len(number) // 4) else REPAIR
            orders = search(costs.problem, orders, effort, self.rng, self.stop)
        orders = [costs.feasible_prefix(a, order) for a, order in enumerate(orders)]
        self._orders = [[situation.waiting[index].name for index in order] for order in orders]
        return orders

    def needs_rules(self, situation: Situation) -> bool:
        if situation.rules is None or not situation.ambulances:
            return False
        few = len(situation.waiting) <= 12 and self._may_hand_over(situation)
        return bool(situation.extra_rules) or few or (self.objective.prices is None and not cost_per_length(self.city))

    def _may_hand_over(self, situation: Situation) -> bool:
        assert situation.rules is not None
        needs = situation.rules.needs
        possible = any(any(needs[patient.name].handover) for patient in situation.waiting)
        return (
            possible
            and not situation.expects_calls
            and not situation.strict
            and len(situation.waiting) <= MOST_FOR_HANDOVERS
        )

    def plan_with_rules(self, situation: Situation) -> list[Route]:
        tables = self.tables(situation)
        routes = self.routes_of(tables, self.search_stops(tables))
        if (
            situation.calls
            and self.settings.reposition
            and any(self.settings.weights.wait)
            and _FREE_TO_ROAM.issuperset(situation.extra_rules)
        ):
            ends = [
                route.stops[-1].node if route.stops else a.node
                for route, a in zip(routes, situation.ambulances, strict=True)
            ]
            free_in = np.array(
                [
                    np.inf if route.stops or not a.available else 0.0
                    for route, a in zip(routes, situation.ambulances, strict=True)
                ]
            )
            self._send_to_posts(situation, routes, ends, free_in)
        return routes

    def tables(self, situation: Situation) -> StopTables:
        return StopTables(situation, self.objective, self._may_hand_over(situation), self.rng)

    def search_stops(self, tables: StopTables) -> Chain:
        """Return the chain with the best solution. The search starts from what is left of the last routes."""
        start = tables.solution_of(self._itineraries or ())
        chain = chains.search(tables, start, self._itineraries is not None, self.rng, self.stop)
        if chain.cost == np.inf and self._itineraries is not None:
            chain = chains.search(tables, start, False, self.rng, self.stop)
        return chain

    def routes_of(self, tables: StopTables, chain: Chain) -> list[Route]:
        """Return the routes of a chain's best solution, or raise NotFound if that breaks a rule."""
        if faults := tables.faults_of(chain.best):
            raise NotFound(f"the search found no plan that keeps every rule; in its best, {listing(faults, 5)}")
        routes = tables.routes_of(chain.best)
        self._itineraries = [
            [
                (v.patient, v.service if v.kind == "drop" else None)
                for v in route.stops
                if isinstance(v, Visit) and v.patient
            ]
            for route in routes
        ]
        return routes
