"""States dispatch as vehicle routing, where a leg from one patient to the next passes a hospital."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Route, Situation
from planner.world.city import Hospital, Patient


class Legs:
    """The distances of the legs from which routes are made.

    A leg starts at an origin: one of the P waiting patients (0 to P-1) or an ambulance (from P on).
    """

    def __init__(self, situation: Situation, paths: Paths) -> None:
        self.situation, self.paths = situation, paths
        self.patient_nodes = [patient.node for patient in situation.waiting]
        self.hospital_nodes = [hospital.node for hospital in situation.hospitals]
        self.origins = self.patient_nodes + [ambulance.node for ambulance in situation.ambulances]
        self.loaded = np.array(
            [True] * len(situation.waiting) + [bool(ambulance.aboard) for ambulance in situation.ambulances], bool
        )
        self.to_hospital = paths.lengths(self.origins, self.hospital_nodes)
        self.from_hospital = paths.lengths(self.hospital_nodes, self.patient_nodes)

    @cached_property
    def link(self) -> Floats:
        """Return the distance from each origin o (row) to each waiting patient p (column).

        It is the least d(o, h) + d(h, p) over the hospitals h, or d(o, p) where o is an empty ambulance.
        """
        link = np.full((len(self.origins), len(self.patient_nodes)), np.inf)
        for there, back in zip(self.to_hospital.T, self.from_hospital, strict=True):
            np.minimum(link, there[:, None] + back, out=link)
        empty = np.flatnonzero(~self.loaded)
        link[empty] = self.paths.lengths([self.origins[origin] for origin in empty], self.patient_nodes)
        return link

    def last_hospitals(self, park: int | None, avoid_dead_ends: bool) -> tuple[Ints, Floats]:
        """Return for each origin the best hospital to end at, and the distance to it and on to the park."""
        if not self.hospital_nodes:
            return np.zeros(len(self.origins), np.int64), np.full(len(self.origins), np.inf)
        cost = self.to_hospital
        if park is not None:
            cost = cost + self.paths.lengths(self.hospital_nodes, [park]).T
        if avoid_dead_ends:
            cost = self.without_dead_ends(cost)
        return cost.argmin(axis=1), cost.min(axis=1)

    def without_dead_ends(self, cost: Floats) -> Floats:
        """Return costs by origin and hospital that are finite only for the safest hospitals.

        Those are the ones with a way back to the origin or, failing that, the ones in the largest zone.
        """
        if not (zone := self.paths.zone).any() or not self.hospital_nodes:
            return cost
        zones = zone[self.hospital_nodes]
        rank = np.bincount(zone)[zones] + len(zone) * (zone[self.origins][:, None] == zones)
        rank[np.isinf(cost)] = 0
        return np.where(rank == rank.max(axis=1, keepdims=True), cost, np.inf)

    @cached_property
    def _endings(self) -> dict[int | None, tuple[Ints, Floats]]:
        parks = {ambulance.park for ambulance in self.situation.ambulances}
        return {park: self.last_hospitals(park, self.situation.expects_calls) for park in parks}

    @cached_property
    def end(self) -> Floats:
        """Return the distance that each ambulance (column) still drives if its route ends after each origin (row)."""
        end = np.empty((len(self.origins), len(self.situation.ambulances)))
        for index, ambulance in enumerate(self.situation.ambulances):
            end[:, index] = self._endings[ambulance.park][1]
            if not ambulance.aboard:
                park = ambulance.node if ambulance.park is None else ambulance.park
                drive = 0.0 if park == ambulance.node else self.paths.lengths([ambulance.node], [park])[0, 0]
                end[len(self.patient_nodes) + index, index] = drive
        return end

    def length(self, orders: Sequence[Sequence[int]]) -> float:
        """Return the total distance if each ambulance serves its patients in the given order."""
        total = 0.0
        for ambulance, order in enumerate(orders):
            origins = [len(self.patient_nodes) + ambulance, *order]
            total += self.link[origins[:-1], origins[1:]].sum() + self.end[origins[-1], ambulance]
        return float(total)

    def route(self, ambulance: int, patients: Sequence[int]) -> Route:
        """Return the route that serves the patients in order, via the hospital of the shortest detour each time."""
        situation = self.situation
        stops: list[Patient | Hospital] = []
        origin = len(situation.waiting) + ambulance
        for patient in patients:
            if self.loaded[origin]:
                detours = self.to_hospital[origin] + self.from_hospital[:, patient]
                stops.append(situation.hospitals[detours.argmin()])
            stops.append(situation.waiting[patient])
            origin = patient
        if self.loaded[origin]:
            stops.append(situation.hospitals[self._endings[situation.ambulances[ambulance].park][0][origin]])
        return Route(tuple(stops))
