"""The exact planner: least distance, proven with the flow model of flow_model.py."""

from dataclasses import replace

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.problem import TOLERANCE, Route, Situation
from planner.dispatch.solvers.auto.planner import AutoPlanner
from planner.dispatch.solvers.auto.route_costs import RouteCosts
from planner.dispatch.solvers.base import Planner
from planner.dispatch.solvers.exact.flow_model import FlowModel
from planner.dispatch.solvers.legs import Legs
from planner.world.city import City
from planner.world.pace import Pace


class ExactPlanner(Planner):
    """Starts from the route search's plan, and solves the flow model until the lower bound meets the best plan."""

    bound: float

    def __init__(self, city: City, pace: Pace, settings: Settings, stop: TimeLimit) -> None:
        super().__init__(city, pace, settings, stop)
        # The route search gives a plan to fall back on, and often one that needs only the proof.
        self._search = AutoPlanner(city, pace, settings, stop)
        self._prices = replace(self._search.prices, tick_as_length=0.0)
        self.bound = 0.0

    def plan(self, situation: Situation) -> list[Route]:
        legs = Legs(situation, self.paths)
        self._search.stop = self.stop.share(1 / 3)
        orders = self._search.orders(RouteCosts(legs, self._prices, None))
        complete = sum(map(len, orders)) == len(situation.waiting)
        best = legs.length(orders) if complete else np.inf
        self.bound = _simple_lower_bound(legs) if situation.waiting else best
        model = None
        while self.bound < best * (1 - TOLERANCE) and not self.stop.due():
            model = model or FlowModel(legs)
            bound, found = model.solve(best, self.stop)
            self.bound = max(self.bound, bound)
            if found is not None and legs.length(found) < best * (1 - TOLERANCE / 10):
                orders, best = found, legs.length(found)
            if not model.has_new_cuts:
                break
        return [legs.route(ambulance, order) for ambulance, order in enumerate(orders)]


def _simple_lower_bound(legs: Legs) -> float:
    """Return the distance if each patient is reached from the nearest start and taken to the nearest hospital."""
    count = len(legs.patient_nodes)
    come = np.minimum(legs.from_hospital.min(axis=0), legs.link[count:].min(axis=0))
    return float(come.sum() + legs.to_hospital[:count].min(axis=1).sum())
