"""Reads a City from a PDDL task."""

from collections import defaultdict
from math import nan

import numpy as np

from planner.errors import InputError, NoSolution, counted, listing
from planner.pddl import syntax as s
from planner.pddl.writer import show
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.goals import Targets, read_goal
from planner.world.network import Network
from planner.world.vocabulary import KINDS, ForeignDomain, Vocabulary

LARGEST_VALUE = 1e12
"""No distance, demand or coordinate may exceed this, so that their sums stay far from overflow."""


def read_city(words: Vocabulary, any_goal: bool = False) -> tuple[City, list[str]]:
    """Return the task's city, and warnings about what had to be assumed.

    With `any_goal`, which suits the replay of a plan, a goal that the planners cannot pursue is no error.
    """
    reader = _Reader(words)
    try:
        return reader.city(read_goal(words, set(words.members("ambulance")))), reader.warnings
    except (ForeignDomain, NoSolution):
        if not any_goal:
            raise
    return reader.city(Targets({fact.args[0] for fact in words.facts("waiting")})), []


class _Reader:
    """Builds a City from a task's initial state, and refuses facts that are missing or contradict each other."""

    def __init__(self, words: Vocabulary) -> None:
        self.words, self.source = words, words.task.problem_source
        self.warnings: list[str] = []
        self.kind: dict[str, str] = {}
        for kind in KINDS:
            for name in words.members(kind):
                if self.kind.setdefault(name, kind) != kind:
                    raise self.object_error(name, f"'{name}' is both {self.kind[name]} and {kind}; use two names")
        self.nodes = {name: node for node, name in enumerate(words.members("location"))}
        self.places: dict[str, s.Atom] = {}
        for fact in words.facts("at"):
            first = self.places.setdefault(fact.args[0], fact)
            if first != fact and fact.args[0] in self.kind:
                line = self.source.line(first.pos)
                message = f"{fact.args[0]} is at {fact.args[1]} here and at {first.args[1]} on line {line}; keep one"
                raise self.source.error(message, fact.pos)

    def object_error(self, name: str, message: str) -> InputError:
        """Return an error that points at the declaration of an object."""
        declared = (item.pos for item in self.words.task.problem.objects if item.name == name)
        return self.source.error(message, next(declared, self.words.task.problem.pos))

    def node(self, name: str, pos: int) -> int:
        """Return the node number of a location."""
        if name not in self.nodes:
            raise self.source.error(f"'{name}' is not a location; name one here", pos, name)
        return self.nodes[name]

    def node_of(self, name: str) -> int:
        """Return the node at which an ambulance, patient or hospital starts."""
        if name not in self.places:
            raise self.object_error(name, f"the {self.kind[name]} {name} is nowhere; add (at {name} LOCATION) to :init")
        return self.node(self.places[name].args[1], self.places[name].pos)

    def number(self, item: s.Assignment, signed: bool = False) -> float:
        assert isinstance(item.value, float)
        if item.value < 0 and not signed:
            message = f"{show(item.fluent)} is negative ({show(item.value)}); make it 0 or more"
            raise self.source.error(message, item.fluent.pos)
        if abs(item.value) > LARGEST_VALUE:
            message = f"{show(item.fluent)} is over the limit of {LARGEST_VALUE:g}; use a larger unit"
            raise self.source.error(message, item.fluent.pos)
        return item.value

    def node_values(self, function: str, missing: float, signed: bool = False) -> list[float]:
        """Return a function's value at each node, with `missing` where it has none."""
        values = self.words.values(function)
        return [self.number(values[name,], signed) if (name,) in values else missing for name in self.nodes]

    def network(self) -> Network:
        distances = self.words.values("distance")
        roads = {}
        for road in self.words.facts("road"):
            tail, head = road.args
            if road.args not in distances:
                message = f"the road from {tail} to {head} has no distance; add (= (distance {tail} {head}) LENGTH)"
                raise self.source.error(message, road.pos)
            roads[self.node(tail, road.pos), self.node(head, road.pos)] = self.number(distances[road.args])
        xy = np.column_stack([self.node_values(axis, nan, signed=True) for axis in ("location-x", "location-y")])
        xy[np.isnan(xy).any(axis=1)] = nan
        demands = self.words.values("location-demand")
        if demands and (without := [name for name in self.nodes if (name,) not in demands]):
            self.warnings.append(f"no demand is given for {listing(without, 5)}; taking 0")
        demand = np.array(self.node_values("location-demand", 0.0 if demands else 1.0))
        return Network(tuple(self.nodes), roads, xy, demand)

    def patient(self, name: str, node: int) -> Patient:
        given = self.words.values("priority").get((name,))
        if given and given.value not in PRIORITIES:
            message = f"the priority of {name} is {show(given.value)}; use 1, 2 or 3 (the most severe)"
            raise self.source.error(message, given.fluent.pos)
        return Patient(name, node, int(self.number(given)) if given else PRIORITIES[0])

    def aboard(self, waiting: set[str]) -> dict[str, list[Patient]]:
        """Return the patients who start in each ambulance, by the ambulance's name."""
        aboard: dict[str, list[Patient]] = defaultdict(list)
        seen = set(waiting)
        for fact in dict.fromkeys(self.words.facts("in")):
            name, ambulance = fact.args
            if (self.kind.get(name), self.kind.get(ambulance)) != ("patient", "ambulance"):
                raise self.source.error(f"{show(fact)} should name a patient, then an ambulance", fact.pos)
            if name in seen:
                other = "waiting" if name in waiting else "in another ambulance"
                raise self.source.error(f"{name} is in {ambulance} and also {other}; keep one", fact.pos)
            seen.add(name)
            aboard[ambulance].append(self.patient(name, self.node_of(ambulance)))
        return aboard

    def city(self, targets: Targets) -> City:
        words = self.words
        network = self.network()
        available, waiting, delivered = (
            {fact.args[0] for fact in words.facts(name)} for name in ("available", "waiting", "in-hospital")
        )
        aboard = self.aboard(waiting)
        parks = {name: self.node(place, -1) for name, place in targets.park.items()}
        ambulances = tuple(
            Ambulance(
                name, self.node_of(name), tuple(aboard[name]), name in available or bool(aboard[name]), parks.get(name)
            )
            for name in words.members("ambulance")
        )
        hospitals = tuple(Hospital(name, self.node_of(name)) for name in words.members("hospital"))
        patients = [self.patient(name, self.node_of(name)) for name in words.members("patient") if name in waiting]
        wanted = targets.deliver - delivered
        carried = [patient for ambulance in ambulances for patient in ambulance.aboard]
        if lost := sorted(wanted - {patient.name for patient in (*patients, *carried)}):
            raise NoSolution(
                f"the goal wants {listing(lost)} in hospital, but only a patient who is waiting or in an "
                f"ambulance can get there; add (waiting {lost[0]}) to :init"
            )
        served = tuple(patient for patient in patients if patient.name in wanted)
        bystanders = tuple(patient for patient in patients if patient.name not in wanted)

        if unranked := [patient.name for patient in served if (patient.name,) not in words.values("priority")]:
            self.warnings.append(f"no priority is given for {listing(unranked, 5)}; taking 1, the least severe")
        if off_duty := [ambulance.name for ambulance in ambulances if not ambulance.available]:
            self.warnings.append(f"not available, and so given no patient: {listing(off_duty, 5)}")
        if bystanders:
            names = listing((patient.name for patient in bystanders), 5)
            self.warnings.append(
                f"the plan leaves {counted(len(bystanders), 'patient')} whom the goal does not need: {names}"
            )
        return City(words.task.problem.name, network, ambulances, hospitals, served, bystanders)
