"""Follows the seats, load, fuel and clock of each vehicle, and the beds of each hospital, through a replayed plan.

The changes are those that the validator applied. The rules only tell which number is which, and what its limit is.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil, inf

from planner.pddl import syntax as s
from planner.pddl.state import Key, State, exact, show_key
from planner.viewer.scene import Gauge
from planner.world.events import Time
from planner.world.extra_rules import seats_of
from planner.world.recognition.resources import Resources
from planner.world.recognition.structure import Role
from planner.world.replayed import Replayed
from planner.world.rules import Rules, Service

_Changes = list[tuple[Time, Fraction]]


def read_gauges(replayed: Replayed) -> list[Gauge]:
    """Return a gauge for each limited quantity that the plan's domain has. The standard domain has none."""
    if replayed.resources is None or replayed.city.rules is None:
        return []
    reader = _Reader(replayed, replayed.resources, replayed.city.rules)
    return [*reader.seats(), *reader.loads(), *reader.fuel(), *reader.clocks(), *reader.beds()]


def without_margin(limit: float) -> float:
    """Return a limit of the rules as the problem gives it, without the margin for rounding errors."""
    return round(float(f"{limit:.8g}"), 7) + 0.0


class _Reader:
    """Makes the gauges of each kind. Like the distance and the deliveries, a change counts once its action ends."""

    def __init__(self, replayed: Replayed, resources: Resources, rules: Rules) -> None:
        self.replayed, self.resources, self.rules, self.city = replayed, resources, rules, replayed.city
        self.fleet = list(enumerate(zip(self.city.ambulances, rules.vehicles, strict=True)))
        self.picks: dict[int, list[Service]] = defaultdict(list)
        """The picks that each kind of crew may make."""
        for need in rules.needs.values():
            for crew, pick in enumerate(need.pick):
                self.picks[crew] += [pick] if pick and pick.node >= 0 else []
        self.sized = [
            (slot, function)
            for slot, function in enumerate(resources.loads, 1)
            if any(pick.size[slot] != 1 for picks in self.picks.values() for pick in picks)
        ]
        """The load functions that are more than a count of the patients, each with its index in a pick's sizes."""

    @cached_property
    def initial(self) -> dict[Key, float | Fraction]:
        return State(self.replayed.task).values

    @cached_property
    def changes(self) -> dict[Key, _Changes]:
        """Return what was added to each fluent, and when. An action that a failure cuts short ends at the failure."""
        failure = self.replayed.verdict.step
        ends = {event.entry: event.end for event in self.replayed.events}
        last, changes = dict[Key, Fraction](), defaultdict[Key, _Changes](list)
        for entry, key, value in self.replayed.trace.values:
            before = last[key] if key in last else exact(self.initial.get(key, 0.0))
            changes[key].append((min(ends.get(entry, inf), inf if failure is None else failure), value - before))
            last[key] = value
        return changes

    def _follow(self, key: Key, start: float | Fraction | None = None, sign: int = 1) -> tuple[list[Time], list[float]]:
        """Return the readings of a fluent or, with a start and a sign, of a quantity that moves with or against it."""
        first = self.initial.get(key, 0.0) if start is None else start
        return _readings(first, [(time, sign * change) for time, change in self.changes[key]])

    def seats(self) -> Iterator[Gauge]:
        seats = {crew: self._seats(crew) for crew, picks in self.picks.items() if picks}
        if set(seats.values()) <= {1} or (self.sized and set(seats.values()) == {inf}):
            return
        boardings = defaultdict[str | None, _Changes](list)
        for event in self.replayed.events:
            if event.kind in ("pick", "drop"):
                boardings[event.ambulance].append((event.end, Fraction(1 if event.kind == "pick" else -1)))
        for number, (ambulance, own) in self.fleet:
            times, aboard = _readings(len(ambulance.aboard), boardings[ambulance.name])
            full = max(seats.get(own.crew, inf), *aboard)
            yield Gauge("seats", "seats", number, full if full < inf else None, times, aboard)

    def _seats(self, crew: int) -> float:
        if not self.sized:
            return seats_of(self.rules, crew)
        counts = set(range(len(self.resources.loads) + 1)) - {slot for slot, _ in self.sized}
        return min(self._capacity(crew, slot) for slot in counts)

    def _capacity(self, crew: int, slot: int) -> float:
        return max((_limit(pick.room[slot], pick.size[slot]) for pick in self.picks[crew]), default=inf)

    def loads(self) -> Iterator[Gauge]:
        for slot, function in self.sized:
            role, term, sign = _written(function, self.resources.picks)
            for number, (ambulance, own) in self.fleet:
                key = (function, *(ambulance.name if arg == role.vehicle else arg for arg in term.args))
                aboard = (self.rules.needs[patient.name].pick[own.crew] for patient in ambulance.aboard)
                start = sum((exact(pick.size[slot]) for pick in aboard if pick), Fraction(0))
                full, label = self._capacity(own.crew, slot), "load" if len(self.sized) == 1 else function
                if key in self.initial:
                    yield Gauge("load", label, number, full if full < inf else None, *self._follow(key, start, sign))

    def fuel(self) -> Iterator[Gauge]:
        if (function := self.resources.fuel) is None:
            return
        for number, (ambulance, own) in self.fleet:
            key = self.resources.key(function, ambulance.name)
            if key not in self.initial or own.fuel == inf:
                continue
            counts_use = self.resources.signs[function] > 0
            times, left = self._follow(key, without_margin(own.fuel), -1) if counts_use else self._follow(key)
            tank = without_margin(left[0] - own.fuel + own.empty.tank) if own.empty.pumps else 0.0
            yield Gauge("fuel", "fuel", number, max(tank, *left), times, left)

    def clocks(self) -> Iterator[Gauge]:
        for number, (ambulance, _) in self.fleet if self.resources.clock else ():
            if (key := self.resources.key(self.resources.clock, ambulance.name)) in self.initial:
                yield Gauge("clock", "clock", number, None, *self._follow(key))

    def beds(self) -> Iterator[Gauge]:
        stocks: dict[str | None, dict[str, float]] = defaultdict(dict)
        for need in self.rules.needs.values() if self.rules.beds else ():
            for drop in (drop for drops in need.drops for drop in drops):
                stocks[drop.hospital] |= dict(drop.beds)
        for number, hospital in enumerate(self.city.hospitals):
            amounts = {tuple(text[1:-1].split()): amount for text, amount in stocks[hospital.name].items()}
            facts = [key for key in amounts if key[0] not in self.resources.beds]
            found = {show_key(key): self._bed_count(key, amounts[key]) for key in amounts if key not in facts}
            if facts and (readings := self._bed_facts(hospital.name, facts)):
                found[facts[0][0]] = readings
            for label, (times, left) in found.items():
                yield Gauge("beds", "beds" if len(found) == 1 else label, number, max(left), times, left)

    def _bed_count(self, key: Key, amount: float) -> tuple[list[Time], list[float]]:
        """Return the beds that are left, whether the function counts those or the ones that are taken."""
        if _written(key[0], self.resources.drops)[2] < 0:
            return self._follow(key)
        stock = self.rules.beds[show_key(key)]
        return self._follow(key, _limit(stock - amount, amount), -1)

    def _bed_facts(self, hospital: str, facts: Sequence[Key]) -> tuple[list[Time], list[float]] | None:
        """Return the beds that are left where facts stand for them, or None if more than drops change those facts."""
        trace, predicates, taken = self.replayed.trace, {key[0] for key in facts}, _Changes()
        for event in self.replayed.events:
            if any(key[0] in predicates for key in {*trace.added[event.entry]} ^ {*trace.deleted[event.entry]}):
                if event.kind != "drop":
                    return None
                taken += [(event.end, Fraction(-1))] * (event.hospital == hospital)
        return _readings(sum(self.rules.beds[show_key(key)] for key in facts), taken)


def _readings(start: float | Fraction, changes: _Changes) -> tuple[list[Time], list[float]]:
    """Return the times at which a quantity changes, after a first time of 0, and its value from each on."""
    times, values = list[Time]([0]), [exact(start)]
    for time, change in sorted(changes, key=lambda pair: pair[0]):
        times.append(time)
        values.append(values[-1] + change)
    return times, [float(value) for value in values]


def _limit(room: float, size: float) -> float:
    """Return the most that may be taken up, if one more thing of this size fits while at most `room` is."""
    if room == inf:
        return inf
    strict = room < without_margin(room) and size == int(size)
    return without_margin((ceil(room) - 1 if strict else room) + size)


def _written(function: str, roles: Iterable[Role]) -> tuple[Role, s.Fluent, int]:
    """Return the first role that changes a function, the fluent, and 1 if that raises it or -1 if it lowers it."""
    role, effect = next(
        (role, write.effect)
        for role in roles
        for write in role.operator.writes
        if isinstance(write.effect, s.Assignment) and write.term.name == function
    )
    subtracts = isinstance(effect.value, s.Arithmetic) and effect.value.operator == "-"
    lowers = effect.operator == "decrease" or (effect.operator == "assign" and subtracts)
    return role, effect.fluent, -1 if lowers else 1
