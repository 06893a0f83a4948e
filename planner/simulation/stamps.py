"""The time stamps of each call's job, as a dispatch log records them or as a simulation makes them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints

STAGES = ("time", "dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "clear")
"""The stamps in their order, by the roles of their columns. The first is the time of the call."""


@dataclass(frozen=True, eq=False)
class Stamps:
    """For each of STAGES (a row) and each call, the minutes since the call, or NaN."""

    minutes: Floats

    def __getitem__(self, stage: str) -> Floats:
        return np.asarray(self.minutes[STAGES.index(stage)])

    def span(self, start: str, end: str) -> Floats:
        return self[end] - self[start]

    def has(self, stage: str) -> bool:
        """Return whether enough calls have this stamp to go by: a fifth of those with a time on scene."""
        arrived = ~np.isnan(self["on_scene"])
        return bool(5 * (arrived & ~np.isnan(self[stage])).sum() > arrived.sum())

    def first_of(self, *stages: str) -> str:
        """Return the first of these stages that there are enough stamps of, or else the last."""
        return next(filter(self.has, stages), stages[-1])

    def part(self, rows: slice | Ints | Bools) -> "Stamps":
        return Stamps(self.minutes[:, rows])

    def as_read_from(self, step_min: float, rng: np.random.Generator) -> "Stamps":
        """Return the stamps as a clock would give them that moves in steps of `step_min`, where 0 is no steps."""
        if not step_min:
            return self
        return Stamps(step_min * np.floor(self.minutes / step_min + rng.random(self.minutes.shape[1])))


class Jobs(NamedTuple):
    """The work of each unit that was sent to a call. Times are on the clock of the `CallLog`."""

    call: Ints
    unit: Ints
    """A number for the unit's name, or -1."""
    station: Ints
    """The index of the unit's station in `Recorded.stations`, or -1."""
    start_min: Floats
    end_min: Floats
    """When it was clear, or NaN."""

    def part(self, rows: Ints | Bools) -> "Jobs":
        return Jobs._make(values[rows] for values in self)


@dataclass(frozen=True, eq=False)
class Recorded:
    """What a log says of how its calls were served. Arrays by call are in the order of the `CallLog`."""

    stamps: Stamps
    step_min: float
    """1 if the log has whole minutes, and else 0."""
    jobs: Jobs
    first_job: Ints
    """For each call, the job of the unit that arrived first, or -1."""
    hospital: Ints
    """For each call, the index of its hospital in `hospitals`, or -1."""
    doubtful: Bools
    """For each call, whether a stamp from its arrival on is faulty, and so are the durations that follow from it."""
    stations: tuple[str, ...]
    hospitals: tuple[str, ...]
    unused: dict[str, int]
    """For each reason, the number of rows that have a stamp which is not used."""

    @property
    def station(self) -> Ints:
        """Return the station of the unit that arrived first at each call, or -1."""
        return np.append(self.jobs.station, -1)[self.first_job]

    def part(self, rows: slice) -> "Recorded":
        """Return the record of a run of calls."""
        first, end, _ = rows.indices(len(self.first_job))
        kept = (self.jobs.call >= first) & (self.jobs.call < end)
        jobs, numbers = self.jobs.part(kept), np.append(kept.cumsum() - 1, -1)
        return replace(
            self, stamps=self.stamps.part(rows), jobs=jobs._replace(call=jobs.call - first),
            first_job=numbers[self.first_job[rows]], hospital=self.hospital[rows], doubtful=self.doubtful[rows],
        )  # fmt: skip
