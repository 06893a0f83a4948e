"""Finds a roster from how many jobs overlap, and says at which station a vehicle more or fewer is likeliest."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from planner.core.arrays import Floats, Ints
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.places import Places
from planner.simulation.calibration.unit_shifts import idle_min
from planner.simulation.roster import DAY_MIN, WEEK_MIN, Turn, Turns, daily
from planner.simulation.stamps import Jobs

HALF_DAY_MIN = DAY_MIN // 2
_HOURS = np.arange(24)
_SURE = 1.0


def jobs_in_hand(jobs: Jobs, times: Floats) -> Ints:
    """Return how many of the jobs are under way just before each time."""
    started, ended = (
        np.searchsorted(np.sort(jobs.start_min), times),
        np.searchsorted(np.sort(jobs.end_min), times, "right"),
    )
    return np.asarray(np.maximum(started - ended, 0))


def finished_jobs(evidence: Evidence) -> Jobs:
    """Return the jobs, with an end for those that have none: after the call's durations, or as soon as most others."""
    log, jobs = evidence.log, evidence.recorded.jobs
    length = jobs.end_min - jobs.start_min
    if not evidence.recorded.stamps.has("clear"):
        stay = evidence.recorded.stamps["on_scene"] + log.on_scene_min + np.nan_to_num(log.handover_min + 10)
        length = (log.time_min + stay)[jobs.call] - jobs.start_min
    jobs = jobs._replace(end_min=jobs.start_min + np.nan_to_num(length, nan=float(np.nanmedian(length))))
    if evidence.recorded.stamps.first_of("dispatched", "en_route", "time") != "time":
        return jobs
    # Such jobs count from the call, but none began before its unit was clear of the last.
    arrived = np.fmax(jobs.start_min, (log.time_min + evidence.recorded.stamps["on_scene"])[jobs.call])
    idle = idle_min(jobs._replace(start_min=arrived), jobs.unit)
    return jobs._replace(
        start_min=np.where((jobs.unit >= 0) & (idle >= 0), np.maximum(jobs.start_min, arrived - idle), jobs.start_min)
    )


@dataclass(frozen=True, eq=False)
class Staffing:
    """What the overlap of a log's jobs says of the vehicles on duty."""

    evidence: Evidence
    jobs: Jobs
    places: Places

    @cached_property
    def _hour(self) -> Ints:
        return self.evidence.hour_of_week(self.jobs.start_min) % 24

    @cached_property
    def _nearest(self) -> Ints:
        return np.asarray(self.places.station_min.argmin(axis=0)[self.evidence.log.point[self.jobs.call]])

    @cached_property
    def _layers(self) -> list[tuple[int, int, int]]:
        """Return the start, length and vehicles of a day shift, a night shift and perhaps one for the peak."""
        busy = jobs_in_hand(self.jobs, self.jobs.start_min) + 1
        near = [np.isin(self._hour, (_HOURS[hour - 1], hour) if len(busy) < 5000 else hour) for hour in _HOURS]
        # Without times of dispatch, the calls that queue look like jobs.
        share = 0.9 if self.evidence.recorded.stamps.first_of("dispatched", "en_route", "time") == "time" else 0.995
        most = np.array([np.quantile(busy[rows], share, method="higher") if rows.any() else 1 for rows in near])
        best: tuple[float, list[tuple[int, int, int]]] = (np.inf, [])
        for change, peak in product(range(5, 11), [None, *product(range(7, 18), (8, 10, 12))]):
            shifts = [(change, 12), (change + 12, 12), *filter(None, [peak])]
            cover = np.array([(_HOURS - start) % 24 < length for start, length in shifts], float).T
            counts = np.rint(np.linalg.lstsq(cover, most, rcond=None)[0]).clip((1, 1, 0)[: len(shifts)])
            misfit = (
                ((cover @ counts - most) ** 2).sum() * (1.6 if peak else 1) + 2 * bool(peak) + 0.2 * abs(change - 7)
            )
            if misfit < best[0]:
                best = (
                    misfit,
                    [(60 * start, 60 * length, int(own)) for (start, length), own in zip(shifts, counts, strict=True)],
                )
        return best[1]

    def by_overlap(self) -> Turns:
        """Return a roster with as many on duty as are ever busy at that time of day, but for the rarest moments."""
        turns: Turns = Counter()
        day, night, *peak = self._layers
        for start, minutes, count in (day, night):
            sure = int((self._seats(start, minutes) > _SURE).sum()) - sum(own[2] for own in peak) * (start == day[0])
            turns = self.resized(turns, start, max(count, sure), minutes)
        for start, minutes, count in peak:
            turns = self.resized(turns, start, count, minutes)
        return turns

    def resized(self, turns: Turns, start: float, change: int, minutes: float = HALF_DAY_MIN) -> Turns:
        """Return the roster with vehicles added to a daily shift, or with some taken from that time of day."""
        seats, stations = self._seats(start, minutes), np.arange(len(self.places.stations))
        for _ in range(abs(change)):
            middles = start + minutes / 2 + DAY_MIN * np.arange(7)
            working = [[own for own in turns.elements() if (at - own.start) % WEEK_MIN < own.minutes] for at in middles]
            present = np.array([np.bincount([own.station for own in day], minlength=len(stations)) for day in working])
            if change > 0:
                count = np.rint(present.mean(axis=0)).astype(int)
                room = present.max(axis=0) < self.places.capacity
                turns = turns + daily(
                    int((seats[stations, count.clip(0, seats.shape[1] - 1)] + 10 * room).argmax()), start, minutes
                )
            else:
                last = seats[stations, (present - 1).clip(0, seats.shape[1] - 1)]
                turns = turns - Counter(
                    _least_sure(own, sure) for own, sure in zip(working, last, strict=True) if len(own) > 1
                )
        return turns

    def _seats(self, start: float, minutes: float) -> Floats:
        """Return how likely a station (a row) is to have a first vehicle in a shift, a second, and so on.

        If the log names stations, a seat is over _SURE if it is often in use, and if the station answers most of its
        own calls while the seats before it are busy. Otherwise each gets one, and then more in step with its load.
        """
        jobs, size = self.jobs, int(jobs_in_hand(self.jobs, self.jobs.start_min).max()) + 2
        within = (60 * self._hour - start) % DAY_MIN < minutes
        work = np.bincount(self._nearest[within], (jobs.end_min - jobs.start_min)[within], len(self.places.stations))
        load = work[:, None] / max(self.evidence.days * minutes, 1)
        seats: Floats = np.column_stack([1 + load / (1 + load), special.pdtrc(np.arange(size - 1), load)]) / 2
        if 2 * (jobs.station >= 0).sum() < len(jobs.station):
            return seats
        for station, row in enumerate(seats):
            busy = jobs_in_hand(jobs.part(jobs.station == station), jobs.start_min)
            sent, near = within & (jobs.station == station), within & (self._nearest == station) & (jobs.station >= 0)
            used, asked, answered = (
                np.bincount(busy[rows], minlength=size)[:size] for rows in (sent, near, near & sent)
            )
            sure = (2 * answered > asked + 1) & (used > 0.1 * used.sum())
            row[:] = _SURE * sure.cumprod() + np.minimum.accumulate(used) / max(within.sum(), 1) + 0.01 * row
        return seats


def _least_sure(turns: list[Turn], sure: Floats) -> Turn:
    return min(turns, key=lambda own: (sure[own.station], own))
