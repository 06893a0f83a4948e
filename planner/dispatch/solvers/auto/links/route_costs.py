"""Builds the cost tables of the route search from a situation, and turns its orders of patients into routes."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from planner.core.arrays import Floats
from planner.dispatch.problem import Route
from planner.dispatch.solvers.auto.links.kernels import IMPOSSIBLE, Problem, links
from planner.dispatch.solvers.auto.outlook import Outlook
from planner.dispatch.solvers.auto.prices import Prices
from planner.dispatch.solvers.legs import Legs
from planner.world.city import Hospital, Patient

_NEIGHBOURS = 20
# Once calls come in, routes also pay for their effect on future calls. Both shares were tuned on generated cities.
_BUSY_SHARE = 0.3
"""A tick in which an ambulance is not free costs this share of a tick of waiting."""
_END_SHARE = 0.25
"""The place where an ambulance ends costs this share of the mean cost of answering a call from there."""


class RouteCosts:
    """The priced legs of one situation. Origins are numbered as in `Legs`."""

    def __init__(self, legs: Legs, prices: Prices, outlook: Outlook | None) -> None:
        self.legs, self.prices, self.situation = legs, prices, legs.situation
        situation, paths, pace = legs.situation, legs.paths, legs.paths.pace
        self.count = len(situation.waiting)
        self.busy_price = _BUSY_SHARE * prices.mean_wait if outlook else 0.0
        backlog = self.count / max(sum(ambulance.available for ambulance in situation.ambulances), 1)
        self.weight = prices.wait_prices(backlog)[[patient.priority - 1 for patient in situation.waiting]]
        self.to_ticks = paths.ticks(legs.origins, legs.hospital_nodes)
        self.from_ticks = paths.ticks(legs.hospital_nodes, legs.patient_nodes)
        self.to_cost = prices.drive_cost(legs.to_hospital, self.to_ticks) + self.busy_price * self.to_ticks
        self.from_cost = prices.drive_cost(legs.from_hospital, self.from_ticks) + self.busy_price * self.from_ticks
        unloading = np.array([len(a.aboard) for a in situation.ambulances]) * pace.drop_ticks + situation.busy
        self.service_ticks = np.r_[np.full(self.count, pace.pick_ticks + pace.drop_ticks, float), unloading]
        """This holds the ticks from each origin to the next patient that are not spent driving."""
        self.end_cost = _END_SHARE * outlook.mean_response if outlook else np.zeros(len(paths.network))

    def _drive(self, sources: Sequence[int], targets: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the cost and the ticks of driving from each source (row) to each target (column)."""
        ticks = self.legs.paths.ticks(sources, targets)
        return self.prices.drive_cost(self.legs.paths.lengths(sources, targets), ticks) + self.busy_price * ticks, ticks

    @cached_property
    def _endings(self) -> dict[int | None, Floats]:
        """Map each park to the cost of ending work at each hospital (column) after each origin (row)."""
        endings, hospitals = {}, self.legs.hospital_nodes
        for park in {ambulance.park for ambulance in self.situation.ambulances}:
            onward = self.end_cost[hospitals] if park is None else self._drive(hospitals, [park])[0].T
            cost = self.to_cost + onward
            endings[park] = self.legs.without_dead_ends(cost) if self.situation.expects_calls else cost
        return endings

    @cached_property
    def problem(self) -> Problem:
        """Return the tables that the search kernels work on."""
        legs, situation, count = self.legs, self.situation, self.count
        tables = legs.to_hospital, legs.from_hospital, self.to_ticks, self.from_ticks
        length, ticks = links(*map(np.ascontiguousarray, tables))
        cost = self.prices.drive_cost(length, ticks) + self.busy_price * ticks
        empty = np.flatnonzero(~legs.loaded)
        cost[empty], ticks[empty] = self._drive([legs.origins[origin] for origin in empty], legs.patient_nodes)
        link = np.stack([_cap_costs(cost), ticks + self.service_ticks[:, None]], axis=2)

        least = {park: costs.min(axis=1) for park, costs in self._endings.items()}
        end = np.column_stack([least[ambulance.park] for ambulance in situation.ambulances])
        for a, ambulance in enumerate(situation.ambulances):
            if not ambulance.aboard:
                parking = 0 if ambulance.park is None else self._drive([ambulance.node], [ambulance.park])[0][0, 0]
                end[count + a, a] = self.end_cost[ambulance.node] if ambulance.park is None else parking

        # Patients can stand in for each other if they are nearest to the same hospital, and about as far from it.
        home, way = self.to_cost[:count].argmin(axis=1), np.minimum(self.to_cost[:count].min(axis=1), IMPOSSIBLE)
        unlike = np.minimum(self.to_cost[:count, home], IMPOSSIBLE) - way[:, None] + np.abs(way[:, None] - way)
        return Problem(
            link=link,
            into=np.ascontiguousarray(link.transpose(1, 0, 2)),
            end=_cap_costs(end),
            allowed=np.ascontiguousarray(situation.allowed),
            weight=self.weight,
            rank=np.array([patient.priority * situation.strict for patient in situation.waiting], np.int64),
            neighbours=np.ascontiguousarray(np.argsort(unlike, axis=0, kind="stable")[:_NEIGHBOURS].T),
        )

    def feasible_prefix(self, ambulance: int, order: list[int]) -> list[int]:
        """Return the order up to where one-way roads make it impossible."""
        if not order or not self.legs.paths.zone.any():
            return order
        for place, (origin, patient) in enumerate(pairwise([self.count + ambulance, *order])):
            if max(self.problem.link[origin, patient, 0], self.problem.end[patient, ambulance]) >= IMPOSSIBLE:
                return order[:place]
        return order

    def route(self, ambulance: int, order: Sequence[int]) -> Route:
        """Return the route for an order, choosing each hospital by its detour and the delay to later patients."""
        situation, origin = self.situation, self.count + ambulance
        stops: list[Patient | Hospital] = []
        for patient, behind in zip(order, self.weight[list(order)][::-1].cumsum()[::-1], strict=True):
            if self.legs.loaded[origin]:
                cost = self.to_cost[origin] + self.from_cost[:, patient]
                cost += behind * (self.to_ticks[origin] + self.from_ticks[:, patient])
                stops.append(situation.hospitals[cost.argmin()])
            stops.append(situation.waiting[patient])
            origin = patient
        if self.legs.loaded[origin]:
            stops.append(situation.hospitals[self._endings[situation.ambulances[ambulance].park][origin].argmin()])
        return Route(tuple(stops))

    def free_in(self, ambulance: int, order: Sequence[int], last_node: int) -> float:
        """Return the ticks until the ambulance has finished its route."""
        if not self.situation.ambulances[ambulance].available:
            return np.inf
        origins = [self.count + ambulance, *order]
        ticks = sum(self.problem.link[origin, patient, 1] for origin, patient in pairwise(origins))
        last_leg = self.legs.paths.ticks([self.legs.origins[origins[-1]]], [last_node])[0, 0]
        return float(ticks + self.service_ticks[origins[-1]] + last_leg)


def _cap_costs(cost: Floats) -> Floats:
    """Return finite costs, in which the most expensive road still costs far less than a missing one."""
    return np.where(np.isinf(cost), IMPOSSIBLE, np.minimum(cost, IMPOSSIBLE / 1000))
