"""Reads what the structure of a domain cannot tell: severity, demand, coordinates, and which number is the length.

These are found by their names, and `--role` sets them.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import nan

import numpy as np

from planner.errors import InputError, listing, suggestion
from planner.pddl import syntax as s
from planner.pddl.rewriting import terms
from planner.pddl.state import Key, ground, show_key
from planner.pddl.writer import write_number
from planner.world.city import PRIORITIES
from planner.world.network import Network
from planner.world.recognition.probe import Probe
from planner.world.recognition.resources import Resources
from planner.world.recognition.structure import Obstacle, Role

LARGEST_VALUE = 1e12
"""A distance, demand or coordinate may not exceed this, so that sums of them stay far from overflow."""

_USUAL_NAMES = {
    "distance": "distance dist length roadlength metres meters km",
    "priority": "priority severity urgency",
    "demand": "locationdemand demand",
    "x": "locationx x xcoord coordx xpos posx",
    "y": "locationy y ycoord coordy ypos posy",
}
_STANDARD_WORDS = "location ambulance patient hospital road at in available waiting inhospital distance move pick drop"


class Labels:
    """The function behind each role. The priority may be a predicate too, which marks the most severe patients."""

    def __init__(self, probe: Probe, resources: Resources, given: Mapping[str, str]) -> None:
        self.probe, task = probe, probe.task
        declared = {_plain(name) for name in (*task.supertypes, *task.predicates, *task.functions, *task.actions)}
        self.standard = declared.issuperset(_STANDARD_WORDS.split())
        """Whether the domain has all the words of the standard one, whose problems are checked more strictly."""
        self.warnings: list[str] = []
        self.names = {role: name for role in _USUAL_NAMES if (name := self._by_name(role, task.functions))}
        self._backwards = False
        self._find_length(resources)
        for role, name in given.items():
            role = self._check(role.lower(), name.lower())
            self._backwards &= role != "distance" or name.lower() == self.names.get(role)
            self.names[role] = name.lower()
        self._levels = self._priority_levels(chosen=bool({"priority", "severity"} & {role.lower() for role in given}))

    def _by_name(self, role: str, names: Iterable[str]) -> str | None:
        arity, functions = 2 if role == "distance" else 1, self.probe.task.functions
        fitting = {_plain(name): name for name in names if len(functions[name].parameters) == arity}
        return next((fitting[word] for word in _USUAL_NAMES[role].split() if word in fitting), None)

    def _find_length(self, resources: Resources) -> None:
        """Take as the length a function of a move's two places: first of its duration, then of its costs."""
        found: dict[str, bool] = {}
        for move in resources.moves:
            operator = move.operator
            costs = [write.effect for write in operator.writes if write.term.name not in resources.signs]
            for term in (*terms(s.And((operator.schema.duration or s.And(), *costs))), *operator.terms):
                if isinstance(term, s.Fluent) and sorted(term.args) == sorted((move.place or "", move.target or "")):
                    found.setdefault(term.name, term.args[0] == move.target)
        if found and not self.standard:
            self.names["distance"] = self._by_name("distance", found) or next(iter(found))
        self._backwards = found.get(self.names.get("distance", ""), False)

    def _check(self, role: str, name: str) -> str:
        """Check one `--role`, and return the role under its main name."""
        task, role = self.probe.task, {"severity": "priority", "length": "distance"}.get(role, role)
        if role not in _USUAL_NAMES:
            raise InputError(f"unknown role '{role}'{suggestion(role, _USUAL_NAMES, f'use {listing(_USUAL_NAMES)}')}")
        signatures = task.functions | (task.predicates if role == "priority" else {})
        arity = 2 if role == "distance" else 1
        fitting = [known for known, signature in signatures.items() if len(signature.parameters) == arity]
        if name not in fitting:
            advice = f"choose from {listing(fitting)}" if fitting else "the domain has none"
            what = "two places" if arity == 2 else "one patient" if role == "priority" else "one place"
            message = f"the role {role} needs a function of {what}, and '{name}' is none"
            raise InputError(message + suggestion(name, fitting, advice), task.domain_source.file)
        return role

    def error(self, key: Key, message: str) -> InputError:
        """Return an error at the place in the problem where a fact or a value is given."""
        task = self.probe.task
        given = (next(terms(item)) for item in task.problem.init)
        return task.problem_source.error(
            message, next((t.pos for t in given if ground(t, {}) == key), task.problem.pos)
        )

    def refuse(self, key: Key, message: str) -> InputError:
        """Return the error for a fact that fits no map: bad input in the standard domain, and else an obstacle."""
        error = self.error(key, message)
        return error if self.standard else Obstacle.at(error)

    def _number(self, key: Key, signed: bool = False) -> float:
        value = float(self.probe.values[key])
        if value < 0 and not signed:
            raise self.refuse(key, f"{show_key(key)} is negative ({write_number(value)}); make it 0 or more")
        if abs(value) > LARGEST_VALUE:
            raise self.refuse(key, f"{show_key(key)} is over the limit of {LARGEST_VALUE:g}; use a larger unit")
        return value

    def length(self, tail: str, head: str) -> float | None:
        """Return a road's length, or that of the way back if it has none, or else None."""
        ends = (head, tail) if self._backwards else (tail, head)
        for key in ((self.names.get("distance", ""), *pair) for pair in (ends, ends[::-1])):
            if key in self.probe.values:
                return self._number(key)
        return None

    def network(
        self, places: Sequence[str], roads: Sequence[tuple[str, str]], moves: Sequence[Role]
    ) -> tuple[Network, bool]:
        """Return the map, and whether its lengths are known. If they are not, each road has the length 1."""
        self._check_stated_roads(moves)
        lengths = [self.length(*road) for road in roads]
        has_lengths = "distance" in self.names and None not in lengths
        if "distance" in self.names and not has_lengths:
            tail, head = roads[lengths.index(None)]
            self.warnings.append(f"the road from {tail} to {head} has no {self.names['distance']}, so none is counted")
        index = {name: node for node, name in enumerate(places)}
        by_ends = {
            (index[a], index[b]): (n or 0.0) if has_lengths else 1.0 for (a, b), n in zip(roads, lengths, strict=True)
        }
        xy = np.array([self._by_place(axis, places, nan) for axis in "xy"]).T.copy()
        xy[np.isnan(xy).any(axis=1)] = nan
        demand = np.array(self._by_place("demand", places, nan))
        if 0 < (missing := np.isnan(demand)).sum() < len(places):
            without = [name for name, lacks in zip(places, missing, strict=True) if lacks]
            self.warnings.append(f"no demand is given for {listing(without, 5)}; taking 0")
        demand[missing] = float(missing.all())
        return Network(tuple(places), by_ends, xy, demand), has_lengths

    def _check_stated_roads(self, moves: Sequence[Role]) -> None:
        """Report a road that the problem states, but whose length it leaves out."""
        length = self.names.get("distance")
        for move in moves if length else ():
            ends = [move.place or "", move.target or ""]
            for atom in (atom for atom in move.operator.needs if sorted(atom.args) == sorted(ends)):
                used = [term for term in move.operator.terms if term.name == length]
                fluents = used or [s.Fluent(length or "", atom.args)] * self.standard
                for key in self.probe.keys(atom.name) if fluents else ():
                    binding = dict(zip(atom.args, key[1:], strict=True))
                    if not any(ground(fluent, binding) in self.probe.values for fluent in fluents):
                        tail, head = (binding[end] for end in ends)
                        message = f"the road from {tail} to {head} has no {length}"
                        if self.standard:
                            raise self.error(key, f"{message}; add (= ({length} {tail} {head}) LENGTH)")
                        self.warnings.append(f"{message}; roads without one cannot be driven")
                        return

    def _by_place(self, role: str, places: Sequence[str], missing: float) -> list[float]:
        keys = [(self.names.get(role, ""), name) for name in places]
        return [self._number(key, role != "demand") if key in self.probe.values else missing for key in keys]

    def _priority_levels(self, chosen: bool) -> dict[float, int]:
        """Return the priority for each value of the function. Values other than 1, 2 and 3 go into three bands."""
        name = self.names.get("priority", "")
        keys = self.probe.keys(name, numeric=True)
        values = sorted({float(self.probe.values[key]) for key in keys})
        if set(values) <= set(PRIORITIES):
            return {float(level): level for level in PRIORITIES}
        if self.standard and not chosen:
            key = next(key for key in keys if self.probe.values[key] not in PRIORITIES)
            value = write_number(float(self.probe.values[key]))
            raise self.error(key, f"the priority of {key[1]} is {value}; use 1, 2 or 3 (the most severe)")
        self.warnings.append(
            f"the values of ({name}) are put into three priorities, with the highest as the most severe"
        )
        return {value: 1 + round(2 * rank / max(len(values) - 1, 1)) for rank, value in enumerate(values)}

    def priority(self, patient: str) -> int | None:
        """Return a patient's priority from 1 to 3, or None if the task gives none."""
        key = self.names.get("priority", ""), patient
        if key[0] in self.probe.task.predicates:
            return PRIORITIES[-1] if key in self.probe.facts else PRIORITIES[0]
        return self._levels[float(self.probe.values[key])] if key in self.probe.values else None

    def priority_facts(self, patient: str, priority: int) -> list[s.Atom | s.Assignment]:
        """Return what states a new patient's priority in the domain's own terms."""
        name = self.names.get("priority")
        if name is None or name in self.probe.task.predicates:
            return [s.Atom(name, (patient,))] if name and priority == PRIORITIES[-1] else []
        value = min(self._levels, key=lambda value: abs(self._levels[value] - priority))
        return [s.Assignment("=", s.Fluent(name, (patient,)), value)]


def _plain(name: str) -> str:
    return name.replace("-", "").replace("_", "")
