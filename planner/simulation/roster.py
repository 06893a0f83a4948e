"""Who is on duty when: the vehicles of a service, each with its shifts in a week that repeats."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints

DAY_MIN = 1440
WEEK_MIN = 7 * DAY_MIN
_REST_MIN = 360
"""Two rows of a roster share a vehicle only if this long passes between their shifts, to allow for overtime."""

Shift = tuple[float, float]
"""A start in minutes from Monday 00:00, and an end, which may be in the next week."""


class Vehicle(NamedTuple):
    """A vehicle with its station and its shifts in the order of time. One without shifts is always on duty."""

    name: str
    home: int
    type: int = 0
    shifts: tuple[Shift, ...] = ()


@dataclass(frozen=True, eq=False)
class Roster:
    """All vehicles of a service."""

    vehicles: tuple[Vehicle, ...]

    def __len__(self) -> int:
        return len(self.vehicles)

    @cached_property
    def homes(self) -> Ints:
        return np.array([vehicle.home for vehicle in self.vehicles], np.int64)

    @cached_property
    def types(self) -> Ints:
        return np.array([vehicle.type for vehicle in self.vehicles], np.int64)

    @property
    def has_shifts(self) -> bool:
        return any(vehicle.shifts for vehicle in self.vehicles)

    @cached_property
    def changes(self) -> Floats:
        """Return the minutes of the week at which anyone starts or ends a shift, from 0 to the week's end."""
        return np.unique(
            [0, *(end % WEEK_MIN for own in self.vehicles for shift in own.shifts for end in shift), WEEK_MIN]
        )

    @cached_property
    def on_duty(self) -> Bools:
        """Return whether each vehicle (a row) is on duty in each span between two `changes`."""
        found = np.repeat(np.array([[not vehicle.shifts] for vehicle in self.vehicles]), len(self.changes) - 1, axis=1)
        for row, vehicle in zip(found, self.vehicles, strict=True):
            for start, end in vehicle.shifts:
                row |= (self.changes[:-1] - start) % WEEK_MIN < end - start
        return found

    def minutes_on_duty(self, start: float = 0, end: float = WEEK_MIN) -> Floats:
        """Return each vehicle's rostered minutes between two times, which count from a Monday at 00:00."""
        spans = np.diff(self.changes)
        before, by = (
            time // WEEK_MIN * spans + (time % WEEK_MIN - self.changes[:-1]).clip(0, spans) for time in (start, end)
        )
        return np.asarray(self.on_duty @ (by - before))

    @property
    def peak(self) -> int:
        """Return the most vehicles that are on duty at once."""
        return int(self.on_duty.sum(axis=0).max())

    def present(self, homes: Ints, stations: int) -> Ints:
        """Return how many vehicles each station (a row) would have on duty in each span, with them at `homes`."""
        counts = np.zeros((stations, self.on_duty.shape[1]), np.int64)
        np.add.at(counts, homes, self.on_duty)
        return counts

    def occupancy(self, homes: Ints, stations: int) -> Ints:
        """Return the most vehicles that each station would have on duty at once, with the vehicles at `homes`."""
        return np.asarray(self.present(homes, stations).max(axis=1))

    def lanes(self) -> Ints:
        """Number the vehicles so that those on duty together differ, and low numbers are on duty the longest."""
        taken, lane = np.zeros_like(self.on_duty), np.zeros(len(self), np.int64)
        for a in np.argsort(-self.minutes_on_duty(), kind="stable"):
            lane[a] = (taken & self.on_duty[a]).any(axis=1).argmin()
            taken[lane[a]] |= self.on_duty[a]
        return lane

    def sized(self, size: int) -> "Roster":
        """Return this roster or, for another size, that many vehicles of the first type that are always on duty."""
        return (
            self if size == len(self) else replace(self, vehicles=tuple(Vehicle(f"a{a + 1}", 0) for a in range(size)))
        )


class Turn(NamedTuple):
    """One vehicle's shift on one day of the week."""

    station: int
    start: float
    """The minutes from Monday 00:00."""
    minutes: float
    type: int = 0


class Row(NamedTuple):
    """A row of a roster's table. `start` is a time of day in minutes, and `days` count from 0 for Monday."""

    station: int
    start: float
    minutes: float
    type: int
    days: tuple[int, ...]
    vehicles: int


Turns = Counter[Turn]
"""A roster as the number of vehicles that work each turn."""


def turns_of(vehicles: Iterable[Vehicle]) -> Turns:
    """Return the turns of some vehicles. One that is always on duty has seven of 24 hours."""
    always = [(day * DAY_MIN, (day + 1) * DAY_MIN) for day in range(7)]
    return Counter(
        Turn(own.home, start, end - start, own.type) for own in vehicles for start, end in own.shifts or always
    )


def daily(station: int, start: float, minutes: float, kind: int = 0) -> Turns:
    """Return one shift on each day of the week."""
    return Counter(Turn(station, day * DAY_MIN + start % DAY_MIN, minutes, kind) for day in range(7))


def hours_of(turns: Turns) -> float:
    return sum(turn.minutes * count for turn, count in turns.items()) / 60


def rows_of(turns: Turns) -> list[Row]:
    """Return the table of a roster, in which shifts that differ only in their days share a row."""
    counts, found = defaultdict[tuple[int, float, float, int], Counter[int]](Counter), []
    for turn, count in (+turns).items():
        counts[turn.station, turn.start % DAY_MIN, turn.minutes, turn.type][int(turn.start // DAY_MIN)] += count
    for key, days in sorted(counts.items()):
        for below, level in pairwise([0, *sorted(set(days.values()))]):
            found.append(Row(*key, tuple(day for day in range(7) if days[day] >= level), level - below))
    return found


def roster_of(turns: Turns) -> Roster:
    """Return the vehicles, just as they would be read from the table of these turns."""
    vehicles = []
    for row in rows_of(turns):
        shifts = tuple((day * DAY_MIN + row.start, day * DAY_MIN + row.start + row.minutes) for day in row.days)
        vehicles += [Vehicle("", row.station, row.type, shifts)] * row.vehicles
    return Roster(tuple(share_vehicles(vehicles)))


def share_vehicles(rows: Sequence[Vehicle]) -> list[Vehicle]:
    """Return the vehicles for the rows of a roster. Rows of one station, type and name share one if they can."""
    found: list[Vehicle] = []
    for row in rows:
        fitting = (k for k, own in enumerate(found) if own[:3] == row[:3] and _apart(own.shifts, row.shifts))
        if (k := next(fitting, None)) is None:
            found.append(row)
        else:
            found[k] = row._replace(shifts=tuple(sorted(found[k].shifts + row.shifts)))
    return found


def _apart(ones: Sequence[Shift], others: Sequence[Shift]) -> bool:
    return all(
        end - start + _REST_MIN <= (begin - start) % WEEK_MIN <= WEEK_MIN - _REST_MIN - (finish - begin)
        for start, end in ones
        for begin, finish in others
    )
