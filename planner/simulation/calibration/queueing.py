"""Adjusts a model until its calls queue as long as the log's did."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.time_limit import TimeLimit
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.model import Model, Run
from planner.simulation.calibration.staffing import HALF_DAY_MIN, Staffing
from planner.simulation.problem import MealBreak
from planner.simulation.roster import DAY_MIN, hours_of
from planner.simulation.stamps import Stamps

_NEGLIGIBLE_MIN = 0.05
_CLEAR = 4
"""A rule must lower the sum of the squared standard errors by this much."""
_FAR = 1.5
"""A crew is from afar if its station is over so many times as far as the nearest."""
_BREAKS_MIN = (15, 30, 45, 60)


class Excess(NamedTuple):
    """By how much a simulated figure exceeds the recorded one, and the standard error of that."""

    mean: float
    error: float

    @property
    def score(self) -> float:
        """Return an excess of minutes as a multiple of what chance explains."""
        return self.mean / float(np.hypot(self.error, _NEGLIGIBLE_MIN))


@dataclass(frozen=True, eq=False)
class Queues:
    """Measures queueing as the time by which calls wait longer than those that come at a calm moment."""

    evidence: Evidence
    simulate: Callable[[Model], list[Run]]
    stop: TimeLimit

    def _waits(self, stamps: Stamps) -> Floats:
        wait = stamps[self.evidence.recorded.stamps.first_of("dispatched", "en_route", "on_scene")]
        wait, rank = np.where(np.isnan(stamps["on_scene"]), np.nan, wait), self.evidence.log.rank + 1
        calm = self.evidence.calm(stamps) & ~np.isnan(wait)
        usual = np.bincount(rank[calm], wait[calm], rank.max() + 1) / np.bincount(
            rank[calm], None, rank.max() + 1
        ).clip(1)
        return np.asarray(wait - usual[rank])

    @cached_property
    def recorded(self) -> Floats:
        return self._waits(self.evidence.recorded.stamps)

    def gaps(self, model: Model) -> Floats:
        """Return by how much each call queues longer in the model than it did, or NaN."""
        return self._gaps(self.simulate(model))

    def _gaps(self, runs: list[Run]) -> Floats:
        return np.asarray(np.mean([self._waits(run.replay.stamps) for run in runs], 0) - self.recorded)

    def excess(self, gaps: Floats, rows: Bools | bool = True) -> Excess:
        rows = rows & ~np.isnan(gaps)
        if not rows.any():
            return Excess(0, 0)
        days = (self.evidence.log.time_min[rows] // DAY_MIN).astype(np.int64)
        mean = float(gaps[rows].mean())
        return Excess(mean, float(np.linalg.norm(np.bincount(days, gaps[rows] - mean)) / rows.sum()))

    def with_vehicles(self, model: Model, staffing: Staffing, sure: float) -> Model:
        """Add or remove vehicles by day and by night while the queues are off by over `sure` standard errors."""
        starts = Counter(turn.start % HALF_DAY_MIN for turn in model.turns.elements())
        first, gaps = starts.most_common(1)[0][0], self.gaps(model)
        by_day = (60 * (self.evidence.hour % 24) - first) % DAY_MIN < HALF_DAY_MIN
        halves = {first: by_day, first + HALF_DAY_MIN: ~by_day}
        step = max(round(hours_of(model.turns) / 168 / 25), 1)
        for _ in range(12):
            scores = {start: self.excess(gaps, rows) for start, rows in halves.items()}
            changes = {k: step if own.score > 0 else -step for k, own in scores.items() if abs(own.score) > sure}
            if not changes or self.stop.due():
                break
            tried = self.gaps(other := _resized(model, staffing, changes))
            worse = [k for k in changes if abs(self.excess(tried, halves[k]).mean) >= abs(scores[k].mean)]
            for start in worse:
                del halves[start], changes[start]
            if changes:
                model = _resized(model, staffing, changes) if worse else other
                gaps = self.gaps(model) if worse else tried
        return model

    def _scores(self, model: Model, station: Ints | None) -> Floats:
        """Return by how many standard errors each priority queues too long, and crews come from afar too often."""
        gaps, log = self._gaps(runs := self.simulate(model)), self.evidence.log
        found = [self.excess(gaps, log.rank == rank).score for rank in range(len(model.service.priorities))]
        if station is not None:
            minutes = model.places.station_min
            far = _FAR * minutes.min(axis=0)[log.point] + np.median(minutes.min(axis=0)) / 2
            simulated = np.mean([minutes[run.replay.station, log.point] > far for run in runs], axis=0)
            more = self.excess(np.where(station >= 0, simulated - (minutes[station, log.point] > far), np.nan))
            found.append(more.mean / np.hypot(more.error, 0.004))
        return np.array(found)

    def with_rules(self, model: Model, station: Ints | None) -> Model:
        """Return the model with the diversions, vehicles held back and meal break that the log clearly shows.

        `station` has the home of each call's crew, if that is known.
        """
        service, shortest = (
            model.service,
            min(np.quantile([turn.minutes for turn in model.turns.elements()], 0.25), 720),
        )
        best, least = model, np.inf
        for reassign, held in ((False, 0), (True, 0), (False, 1), (False, 2))[
            : 4 if len(service.priorities) > 1 else 1
        ]:
            priorities, last = (
                tuple(replace(own, hold_back=held * (k > 0)) for k, own in enumerate(service.priorities)),
                np.inf,
            )
            for length in (0, *_BREAKS_MIN * bool(shortest >= 360)):
                if least < 1.5 * _CLEAR or self.stop.due():
                    return best
                meal = MealBreak(length, round(shortest / 4), round(shortest * 2 / 3)) if length else None
                other = replace(
                    model, service=replace(service, reassign=reassign, priorities=priorities, meal_break=meal)
                )
                scores = self._scores(other, station)
                misfit = float(scores @ scores) * (2 if held else 1) + _CLEAR * (bool(length) + reassign + bool(held))
                if misfit < least:
                    best, least = other, misfit
                if scores.sum() > 0 or scores @ scores > last:
                    break
                last = float(scores @ scores)
        return best


def _resized(model: Model, staffing: Staffing, changes: dict[float, int]) -> Model:
    turns = model.turns
    for start, change in changes.items():
        turns = staffing.resized(turns, start, change)
    return replace(model, turns=turns)
