"""The calls of a log with what was recorded of them, and the hours that the log covers."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from planner.core.arrays import Bools, Floats, Ints
from planner.simulation.problem import WEEK_HOURS, CallLog
from planner.simulation.stamps import Recorded, Stamps

_BY_CALL = ("time_min", "point", "rank", "on_scene_min", "handover_min", "transported", "cancelled")


@dataclass(frozen=True, eq=False)
class Evidence:
    """A stretch of a log. All stretches keep the clock of the whole."""

    log: CallLog
    recorded: Recorded
    covered: Bools
    """For each hour of the clock, whether the stretch has the calls of that hour."""

    def __len__(self) -> int:
        return len(self.log.time_min)

    def between(self, start_hour: int, end_hour: int) -> "Evidence":
        """Return the stretch from one hour of the clock until another."""
        rows, hours = (
            slice(*np.searchsorted(self.clock_hour, (start_hour, end_hour)).tolist()),
            np.arange(len(self.covered)),
        )
        arrays: Any = {name: getattr(self.log, name)[rows] for name in _BY_CALL}
        covered = self.covered & (hours >= start_hour) & (hours < end_hour)
        return Evidence(replace(self.log, **arrays), self.recorded.part(rows), covered)

    def latest(self, calls: int) -> "Evidence":
        """Return the last stretch that has about this many calls."""
        return self if len(self) <= calls else self.between(int(self.clock_hour[-calls]), len(self.covered))

    @cached_property
    def clock_hour(self) -> Ints:
        return (self.log.time_min // 60).astype(np.int64)

    def hour_of_week(self, minutes: Floats) -> Ints:
        return ((minutes + self.log.week_min) // 60).astype(np.int64) % WEEK_HOURS

    @cached_property
    def hour(self) -> Ints:
        """Return each call's hour of the week."""
        return self.hour_of_week(self.log.time_min)

    @property
    def exposure(self) -> Ints:
        """Return how often the stretch covers each hour of the week."""
        return np.bincount(
            (np.flatnonzero(self.covered) + round(self.log.week_min / 60)) % WEEK_HOURS, None, WEEK_HOURS
        )

    @property
    def days(self) -> float:
        return float(self.covered.sum() / 24)

    @property
    def responses(self) -> int:
        """Return how many calls have a response time."""
        return int((~np.isnan(self.recorded.stamps["on_scene"])).sum())

    def date(self, minutes: float) -> str:
        return f"{datetime.fromtimestamp(self.log.start_s + 60 * minutes, UTC):%Y-%m-%d}"

    def period(self) -> dict[str, Any]:
        """Return the dates of the first and the last call, and the numbers of covered days and of calls."""
        first, last = map(self.date, self.log.time_min[[0, -1]])
        return {"first": first, "last": last, "days": self.days, "calls": len(self)}

    def calm(self, stamps: Stamps) -> Bools:
        """Return the calls that came while no more others were open than is usual at that time of day.

        Such calls seldom queue, and how long they take to handle has no part in choosing them.
        """
        length, hour = stamps["clear"], self.hour % 24
        if not stamps.has("clear"):
            length = stamps["on_scene"] + self.log.on_scene_min + np.nan_to_num(self.log.handover_min)
        ends = np.sort(self.log.time_min + np.nan_to_num(length, nan=float(np.nanmedian(length))))
        others = np.arange(len(self)) - np.searchsorted(ends, self.log.time_min)
        usual = np.array([np.median(others[hour == own]) if own in hour else 0 for own in range(24)])
        return np.asarray(others <= usual[hour])


def covered_hours(log: CallLog) -> Bools:
    """Return which hours a log covers: all but pauses too long for chance, and days with far too few calls."""
    size, first = round(24 * log.days), round(log.week_min / 60) % 24
    hours, covered = (log.time_min // 60).astype(np.int64), np.ones(size, bool)
    counts, (day, of_day) = np.bincount(hours, minlength=size), np.divmod(first + np.arange(size), 24)
    weekday = (day + int(log.week_min // 1440)) % 7
    for _ in range(3):  # the usual rates are those of the covered hours
        rate = (np.bincount(of_day, counts * covered, 24) / np.maximum(np.bincount(of_day, covered, 24), 1))[of_day]
        for own in range(7):  # a weekday that is always quiet is not missing
            if np.unique(day[rows := weekday == own]).size >= 3:
                by_day = np.bincount(day[rows], counts[rows]), np.bincount(day[rows], rate[rows])
                ratio = np.quantile(by_day[0][by_day[1] > 0] / by_day[1][by_day[1] > 0], 0.9, method="higher")
                rate[rows] *= min(ratio, 1) if ratio < 0.6 else 1
        empty = counts == 0
        pause = np.cumsum(~empty)
        covered = ~empty | (np.bincount(pause, rate * empty)[pause] < np.log(len(hours)) + 7)
        seen, expected = np.bincount(day, counts), np.bincount(day, rate * covered)
        covered &= ~((seen < 0.4 * expected) & (special.pdtr(seen, expected) < 1e-3 / len(seen)))[day]
    return covered
