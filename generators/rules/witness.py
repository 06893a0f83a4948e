"""A greedy plan that shows a generated task to be solvable. Beds, fuel and times are then set from what it uses."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import ceil

import numpy as np
from scipy.sparse.csgraph import dijkstra

from generators.rules.domain import STOP_TIME, seat_symbol, specialty_symbol
from generators.rules.options import ChosenRules, is_durative
from generators.rules.traits import Traits
from planner.core.arrays import Bools
from planner.dispatch.paths import Paths
from planner.pddl.plan_file import Entry
from planner.world.city import City

_GAP = 0.01
"""A durative action starts this long after the one before it has ended."""


@dataclass
class _Vehicle:
    """The state of an ambulance while the plan is made."""

    number: int
    name: str
    node: int
    time: float = 0.0
    driven: float = 0.0
    """The distance since it last had a full tank."""
    aboard: list[int] = field(default_factory=list)


class Witness:
    """The plan in which the ambulance that is free first always drives to its nearest pick or drop.

    With beds, it fills the hospitals evenly where it can. With refuelling, it fills up whenever it leaves a hospital.
    In the city, two-way roads must connect all nodes.
    """

    def __init__(self, city: City, traits: Traits, rules: ChosenRules) -> None:
        self._city, self._traits, self._rules = city, traits, rules
        self._entries: list[Entry] = []
        self._waiting = np.ones(len(city.patients), dtype=bool)
        self._patient_nodes = np.array([patient.node for patient in city.patients], dtype=np.int64)
        self._hospital_nodes = np.array([hospital.node for hospital in city.hospitals], dtype=np.int64)
        self._drop_times: list[list[float]] = [[] for _ in city.hospitals]
        broad = {ends: length for ends, length in city.network.roads.items() if ends not in traits.narrow}
        self._graphs = {False: Paths(city.network).graph, True: Paths(replace(city.network, roads=broad)).graph}

        self.pumps = set(self._hospital_nodes.tolist() if "refuel" in rules else ())
        """The nodes at which ambulances can refuel."""
        self.picked, self.delivered = np.zeros(len(city.patients)), np.zeros(len(city.patients))
        """For each patient, the time at which the pick starts and the time at which the drop ends."""
        self.beds = np.zeros(len(city.hospitals), dtype=np.int64)
        """The number of patients whom each hospital takes."""
        self.fuel = np.zeros(len(city.ambulances))
        """The longest distance that each ambulance drives on one tank."""

        working = [_Vehicle(number, item.name, item.node) for number, item in enumerate(city.ambulances)]
        while working:
            vehicle = min(working, key=lambda vehicle: vehicle.time)
            if not self._make_nearest_stop(vehicle):
                working.remove(vehicle)

    @property
    def plan(self) -> list[Entry]:
        """Return the actions in order, with times if they are durative and with step numbers if not."""
        entries = sorted(self._entries, key=lambda entry: entry.time)
        if is_durative(self._rules):
            return entries
        return [entry._replace(time=Fraction(step), duration=None) for step, entry in enumerate(entries)]

    def _make_nearest_stop(self, vehicle: _Vehicle) -> bool:
        """Drive to the nearest pick or drop and make it. Return False if the vehicle has none left."""
        stops = [(patient, self._hospitals_for(patient)) for patient in vehicle.aboard]
        pickable = np.flatnonzero(self._pickable(vehicle))
        if not stops and not len(pickable):
            return False
        graph = self._graphs[bool(self._traits.wide[vehicle.number])]
        (distance,), (previous,) = dijkstra(graph, indices=[vehicle.node], return_predecessors=True)
        choices = [(self._hospital_nodes[h], patient, int(h)) for patient, able in stops for h in np.flatnonzero(able)]
        if len(pickable):
            nearest = pickable[distance[self._patient_nodes[pickable]].argmin()]
            choices.append((self._patient_nodes[nearest], nearest, -1))
        node, patient, hospital = map(int, min(choices, key=lambda choice: distance[choice[0]]))
        way = []
        while node != vehicle.node:
            way.append(node)
            node = int(previous[node])
        self._drive(vehicle, way[::-1])
        if hospital < 0:
            self._pick(vehicle, patient)
        else:
            self._drop(vehicle, patient, hospital)
        return True

    def _pickable(self, vehicle: _Vehicle) -> Bools:
        traits, own = self._traits, vehicle.number
        fits = traits.size <= traits.space[own] - traits.size[vehicle.aboard].sum()
        has_seat = len(vehicle.aboard) < traits.seats[own]
        pickable: Bools = self._waiting & fits & has_seat & (traits.advanced[own] | ~traits.critical)
        return pickable

    def _hospitals_for(self, patient: int) -> Bools:
        traits, hospitals = self._traits, len(self.beds)
        able: Bools = traits.offers[:, traits.specialty[patient]]
        if traits.destination[patient] >= 0:
            able = np.arange(hospitals) == traits.destination[patient]
        with_room: Bools = able & (self.beds < ceil(len(self._waiting) / hospitals))
        return with_room if "beds" in self._rules and with_room.any() else able

    def _drive(self, vehicle: _Vehicle, way: list[int]) -> None:
        network = self._city.network
        if way and vehicle.driven and vehicle.node in self.pumps:
            takes = STOP_TIME if is_durative(self._rules) else 0
            self._act(vehicle, takes, "refuel", vehicle.name, network.names[vehicle.node])
            vehicle.driven = 0.0
        for node in way:
            length, ends = network.roads[vehicle.node, node], (network.names[vehicle.node], network.names[node])
            self._act(vehicle, length / self._traits.speed[vehicle.number], "move", vehicle.name, *ends)
            vehicle.node, vehicle.driven = node, vehicle.driven + length
        self.fuel[vehicle.number] = max(self.fuel[vehicle.number], vehicle.driven)

    def _pick(self, vehicle: _Vehicle, patient: int) -> None:
        self._waiting[patient], self.picked[patient] = False, vehicle.time
        name, place = self._city.patients[patient].name, self._city.network.names[vehicle.node]
        self._act(vehicle, STOP_TIME, "pick", name, vehicle.name, place, *self._seat_symbols(vehicle))
        vehicle.aboard.append(patient)

    def _drop(self, vehicle: _Vehicle, patient: int, hospital: int) -> None:
        if "beds" in self._rules and is_durative(self._rules):
            # Two actions may not take a bed of one hospital at the same instant.
            while any(abs(vehicle.time - other) < _GAP / 2 for other in self._drop_times[hospital]):
                vehicle.time += _GAP
            self._drop_times[hospital].append(vehicle.time)
        vehicle.aboard.remove(patient)
        city = self._city
        args = [city.patients[patient].name, vehicle.name, city.hospitals[hospital].name]
        args += [city.network.names[vehicle.node], *self._seat_symbols(vehicle)]
        args += [specialty_symbol(self._traits.specialty[patient])] * ("specialties" in self._rules)
        self._act(vehicle, STOP_TIME, "drop", *args)
        self.delivered[patient] = vehicle.time
        self.beds[hospital] += 1

    def _seat_symbols(self, vehicle: _Vehicle) -> list[str]:
        """Return the symbols for the free seats without and with one more patient, if the domain counts that way."""
        free = self._traits.seats[vehicle.number] - len(vehicle.aboard)
        return [seat_symbol(free), seat_symbol(free - 1)] if "seat-chain" in self._rules else []

    def _act(self, vehicle: _Vehicle, takes: float, name: str, *args: str) -> None:
        start, duration = Fraction(f"{vehicle.time:.4f}"), Fraction(f"{takes:.4f}")
        self._entries.append(Entry(start, name, args, duration))
        vehicle.time += takes + _GAP * is_durative(self._rules)
