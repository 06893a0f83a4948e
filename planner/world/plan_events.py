"""Reads from the actions that the validator applied what happened in the city."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from planner.pddl.plan_file import Entry
from planner.pddl.state import Key
from planner.pddl.validator import Trace, Verdict, plain_number
from planner.world.city import City
from planner.world.events import Event
from planner.world.recognition.resources import Resources
from planner.world.recognition.structure import UNNAMED, Structure


def is_timed(plan: Sequence[Entry], verdict: Verdict) -> bool:
    """Return whether a plan runs in continuous time, and not in whole steps."""
    return verdict.timed or any(entry.time.denominator != 1 for entry in plan)


def has_plain_destinations(structure: Structure, city: City) -> bool:
    """Return whether the city's hospitals are mere places that the goal names, like any other place of a drop."""
    anywhere = all(
        drop.operator.objects(drop.place or "") >= move.operator.objects(move.target or "")
        for drop in structure.drops
        for move in structure.moves
    )
    choices = (drops for need in (city.rules.needs.values() if city.rules else ()) for drops in need.drops)
    return (
        anywhere
        and bool(city.hospitals)
        and all(hospital.name == city.network.names[hospital.node] for hospital in city.hospitals)
        and all(len({drop.node for drop in drops}) <= 1 for drops in choices)
    )


def extract_events(
    resources: Resources | None, city: City, plan: Sequence[Entry], trace: Trace, verdict: Verdict
) -> list[Event]:
    """Return the events of a plan until it ended or failed. If nothing was recognised, all are of kind "other"."""
    reader = _Reader(resources, city)
    events: list[Event] = []
    starts = sorted({entry.time for entry in plan})
    gaps = {time: later - time for time, later in pairwise(starts)}
    for index, entry in enumerate(plan):
        if index not in trace.added:
            continue
        durative = verdict.timed and entry.duration is not None
        lasts = (entry.duration or Fraction(0)) if durative else min(gaps.get(entry.time, Fraction(1)), Fraction(1))
        event = Event(plain_number(entry.time), plain_number(lasts), "other", entry.call, entry=index)
        event = reader.read(entry, event, trace.added[index])
        # Of an action whose end never came, only a move is shown, as under way.
        unfinished = durative and verdict.step is not None and plain_number(entry.time + lasts) >= verdict.step
        if event.kind == "move" or not unfinished:
            events.append(event)
    return events


class _Reader:
    """Follows the vehicles through a plan, and tells what each action is by its role."""

    def __init__(self, resources: Resources | None, city: City) -> None:
        structure = resources.structure if resources else None
        self.structure, self.city = structure, city
        self.place = {ambulance.name: ambulance.node for ambulance in city.ambulances}
        roles = (*structure.moves, *structure.picks, *structure.drops) if structure else ()
        self.roles = {role.name: role for role in roles}
        self.refuels = {role.name for role in resources.refuels} if resources else set()
        self.plain = structure is not None and has_plain_destinations(structure, city)

    def read(self, entry: Entry, event: Event, added: Sequence[Key]) -> Event:
        role, index = self.roles.get(entry.name), self.city.network.index
        if role is None:
            # Any other action that gives a vehicle a new place is a move too, though perhaps along no road.
            for vehicle, place in filter(None, map(self.structure.position.read_key, added) if self.structure else ()):
                if vehicle in self.place and index.get(place, self.place[vehicle]) != self.place[vehicle]:
                    return self._move(event, vehicle, index[place])
            named = next((arg for arg in (*entry.args, UNNAMED) if arg in self.place), None)
            return event._replace(ambulance=named, kind="refuel" if named and entry.name in self.refuels else "other")
        binding = {
            parameter.name: arg for parameter, arg in zip(role.operator.schema.parameters, entry.args, strict=True)
        }
        vehicle, target, patient = (
            binding.get(arg or "", arg or "") for arg in (role.vehicle, role.target, role.patient)
        )
        if vehicle not in self.place:
            return event
        if role.kind == "move":
            return self._move(event, vehicle, index[target]) if target in index else event
        if role.kind == "pick":
            return event._replace(kind="pick", ambulance=vehicle, patient=patient)
        node = self.place[vehicle]
        hospital = self._hospital(node, patient, entry.args)
        return event._replace(kind="drop", ambulance=vehicle, node=node, patient=patient, hospital=hospital)

    def _move(self, event: Event, vehicle: str, node: int) -> Event:
        length = self.city.network.roads.get((self.place[vehicle], node)) if self.city.has_lengths else None
        self.place[vehicle] = node
        return event._replace(kind="move", ambulance=vehicle, node=node, length=length)

    def _hospital(self, node: int, patient: str, args: Sequence[str]) -> str | None:
        """Return the hospital at which a patient is delivered, or None if this node is not their destination."""
        needs = self.city.rules.needs.get(patient) if self.city.rules else None
        if needs and any(needs.drops):
            here = [drop.hospital for drops in needs.drops for drop in drops if drop.node == node]
        elif self.plain:  # a place is the destination only of those whom the goal sends there
            return None
        else:
            here = [hospital.name for hospital in self.city.hospitals if hospital.node == node]
        return next((name for name in here if name in args), next(iter(here), None))
