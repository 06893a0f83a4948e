"""Reads the time that actions take from the duration constraints of a durative ambulance domain."""

from collections.abc import Iterable
from fractions import Fraction
from math import ceil
from statistics import median

import numpy as np

from planner.core.arrays import Floats
from planner.pddl.durative import duration_bounds
from planner.pddl.plan_file import Entry
from planner.pddl.state import State, exact
from planner.pddl.writer import show
from planner.world.city import City, Patient
from planner.world.network import Network
from planner.world.pace import Pace
from planner.world.steps import Action
from planner.world.vocabulary import Vocabulary


class DomainPace(Pace):
    """The durations of a durative domain's actions, in ticks.

    Each action is followed by a gap of at least a tick, since PDDL 2.1 lets nothing use an effect at its instant. A
    tick is 0.01 time units, or less where roads take less than 1.
    """

    timed = True

    def __init__(self, words: Vocabulary, city: City) -> None:
        self.words, self.task = words, words.task
        self.state, names = State(words.task), city.network.names
        fleet = [ambulance.name for ambulance in city.ambulances[:1]]
        drives = [
            self.duration("move", (a, names[tail], names[head])) for a in fleet for tail, head in city.network.roads
        ]
        typical = median([float(drive) for drive in drives if drive] or [1.0])
        self.ticks_per_unit = next((scale for scale in (100, 1000, 10_000) if typical * scale >= 100), 100_000)
        self._roads = np.array([self._with_gap(drive) for drive in drives] or [1] * len(city.network.roads), float)
        longest = max(city.network.roads, key=city.network.roads.__getitem__, default=None)
        trials = [(a.name, names[longest[0]], names[longest[1]]) for a in city.ambulances if longest]
        self.speeds_differ = len({self.duration("move", trial) for trial in trials}) > 1
        if fleet and city.patients and city.hospitals:
            patient, hospital = city.patients[0], city.hospitals[0]
            self.pick_ticks = self.ticks("pick", (patient.name, fleet[0], names[patient.node]))
            self.drop_ticks = self.ticks("drop", (patient.name, fleet[0], hospital.name, names[hospital.node]))

    def duration(self, name: str, args: tuple[str, ...]) -> Fraction | None:
        """Return an action's shortest allowed duration, or None if it is instantaneous.

        Without a lower bound the duration is 1, or the upper bound if that is less.
        """
        schema = self.task.actions[name]
        if schema.duration is None:
            return None
        args = self.words.order_args(name, args)
        binding = dict(zip((parameter.name for parameter in schema.parameters), args, strict=False))
        lower: list[Fraction] = []
        upper = [Fraction(1)]
        for _, bound in duration_bounds(schema.duration):
            value = self.state.value(bound.right, binding | {"?duration": "0"})
            if value is None or not 0 <= value <= 10**12:
                cause = f"{show(bound, binding)} is {'undefined' if value is None else 'out of range'}"
                cause += self.state.describe_values(bound, binding)
                message = f"({name} {' '.join(args)}) has no duration: {cause}"
                raise self.task.domain_source.error(message, schema.pos)
            (upper if "<" in bound.operator else lower).append(value)
        return exact(float(max(lower) if lower else min(upper)))

    def add_patient(self, patient: Patient) -> None:
        """Record the priority of a patient who is not in the problem, since a duration may depend on it."""
        self.state.values["priority", patient.name] = patient.priority

    def _with_gap(self, duration: Fraction | None) -> int:
        return ceil((duration or 0) * self.ticks_per_unit) + 1

    def ticks(self, name: str, args: tuple[str, ...]) -> int:
        return self._with_gap(self.duration(name, args))

    def road_ticks(self, network: Network) -> Floats:
        return self._roads

    def entries(self, actions: Iterable[Action]) -> list[Entry]:
        """Return actions that start at ticks as the entries of a timed plan."""
        return [
            Entry(Fraction(tick, self.ticks_per_unit), name, args, self.duration(name, args))
            for tick, name, args in actions
        ]
