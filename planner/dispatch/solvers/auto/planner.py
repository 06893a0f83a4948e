"""The default planner: route search on the task's metric, or on a weighted sum of waiting and driving.

It plans all known patients at once, so an ambulance that is about to become free competes with the idle ones.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from planner.core.arrays import Floats
from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation
from planner.dispatch.solvers.auto.links.annealing import LinkAnnealing
from planner.dispatch.solvers.auto.links.route_costs import RouteCosts
from planner.dispatch.solvers.auto.outlook import Outlook
from planner.dispatch.solvers.auto.prices import Prices
from planner.dispatch.solvers.auto.search import REPAIR, THOROUGH, search
from planner.dispatch.solvers.base import Planner
from planner.dispatch.solvers.legs import Legs
from planner.world.city import City
from planner.world.extra_rules import BEDS, CREWS, HOSPITALS, SEATS, SPEEDS, cost_per_length
from planner.world.pace import Pace

if TYPE_CHECKING:
    from planner.dispatch.solvers.auto.stops.router import StopRouter

_FEW_PATIENTS = 12
"""Where all patients may go to the same hospitals, handovers are tried only for so few, as they seldom gain."""
_FREE_TO_ROAM = {SEATS, SPEEDS, CREWS, HOSPITALS, BEDS}
"""Under these rules, an idle ambulance uses nothing up by driving to a post."""


class AutoPlanner(Planner):
    """Plans routes by ruin and recreate and, once calls have come, moves idle ambulances towards demand."""

    def __init__(self, city: City, pace: Pace, settings: Settings, stop: TimeLimit) -> None:
        super().__init__(city, pace, settings, stop)
        self.prices = Prices.of(settings.weights, city.network, pace)
        self.paths = Paths(city.network, pace, self.prices.tick_as_length)
        self._orders: list[list[str]] = []

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self.paths, self.prices, self.rng)

    def plan(self, situation: Situation) -> list[Route]:
        # Only calls that have come give reason to prepare for more.
        outlook = self._outlook if situation.calls else None
        costs = RouteCosts(Legs(situation, self.paths), self.prices, outlook)
        orders = self.orders(costs)
        routes = [costs.route(a, order) for a, order in enumerate(orders)]
        if outlook and self._repositions:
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
            search(annealing := LinkAnnealing(costs.problem, orders, effort, self.rng), self.stop)
            orders = annealing.orders
        orders = [costs.feasible_prefix(a, order) for a, order in enumerate(orders)]
        self._orders = [[situation.waiting[index].name for index in order] for order in orders]
        return orders

    def needs_rules(self, situation: Situation) -> bool:
        """Return whether the routes must list every stop, because links would miss a rule, a cost or a handover."""
        if situation.rules is None or not situation.ambulances:
            return False
        other_costs = self.settings.objective == "metric" and not cost_per_length(self.city)
        return bool(situation.extra_rules) or other_costs or situation.may_hand_over(_FEW_PATIENTS)

    @cached_property
    def router(self) -> "StopRouter":

        from planner.dispatch.solvers.auto.stops.router import StopRouter  # Its kernels take a while to load.

        return StopRouter(self.city.network, None if self.settings.objective == "metric" else self.prices, self.rng)

    def plan_with_rules(self, situation: Situation) -> list[Route]:
        routes = self.router.plan(situation, self.paths.pace.timed, self.stop)
        if situation.calls and self._repositions and _FREE_TO_ROAM.issuperset(situation.extra_rules):
            pairs = list(zip(routes, situation.ambulances, strict=True))
            free_in = np.array([0.0 if a.available and not route.stops else np.inf for route, a in pairs])
            self._send_to_posts(situation, routes, [a.node for a in situation.ambulances], free_in)
        return routes

    @property
    def _repositions(self) -> bool:
        return self.settings.reposition and any(self.settings.weights.wait)
