"""Shifts and meal breaks.

A crew starts at its station. At the end of its shift it leaves wherever it is, but first finishes any call, which is
overtime. A break starts once it is due and the crew waits at a post, or at the end of its window as soon as the crew is
free. Crews that start together have their breaks due one after the other.
"""

from collections import defaultdict
from math import inf
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import inner_kernel, separate_kernel
from planner.simulation.problem import MealBreak
from planner.simulation.roster import WEEK_MIN, Roster
from planner.simulation.solvers.fleet import FREE, OFF_DUTY, ON_BREAK, TO_CALL, CallRecords, Fleet, park, set_stage
from planner.simulation.solvers.travel_times import TravelTimes

TALLIES = ("shifts", "late_finishes", "overtime_min", "breaks", "late_breaks", "interrupted_breaks", "missed_breaks")
SHIFTS, LATE_FINISHES, OVERTIME_MIN, BREAKS, LATE_BREAKS, INTERRUPTED_BREAKS, MISSED_BREAKS = range(len(TALLIES))


class Duty(NamedTuple):
    """The timetable, and where each crew is in it."""

    first_shift: Ints
    """For each vehicle its first row of `shifts`, and then the total."""
    shifts: Floats
    """For each shift of the week, its start, its end and when its break is due, on the run's clock."""
    break_min: float
    latest_min: float
    measured_min: float
    home: Ints
    number: Ints
    """For each vehicle, how many of its shifts come before its present or next one, counted from those of `shifts`."""
    on_duty: Bools
    wake_min: Floats
    """When its next event is due."""
    soonest: Ints
    """One number: the vehicle whose event is due first."""
    changed_min: Floats
    """One number: when crews last came or went together."""
    end_min: Floats
    """When its present or last shift ends."""
    break_left: Floats
    """The minutes of break that it has not begun."""
    break_end: Floats


def initial_duty(
    roster: Roster, meal: MealBreak | None, homes: Ints, week_min: float, first: float, end: float
) -> Duty:
    """Return the timetable, with every crew about to start the last shift that begins before minute `first`."""
    rows = np.array([(*shift, inf) for vehicle in roster.vehicles for shift in vehicle.shifts]).reshape(-1, 3)
    if meal:
        together = defaultdict[float, list[int]](list)
        for row in np.flatnonzero(rows[:, 1] - rows[:, 0] >= meal.latest_min + meal.minutes).tolist():
            together[rows[row, 0]].append(row)
        for start, own in together.items():
            rows[own, 2] = start + np.linspace(meal.earliest_min, meal.latest_min, len(own), endpoint=False)
    rows -= week_min
    counts = np.array([len(vehicle.shifts) for vehicle in roster.vehicles], np.int64)
    first_shift, number, wake = (
        np.append(0, counts.cumsum()),
        np.zeros(len(counts), np.int64),
        np.full(len(counts), inf),
    )
    for a in np.flatnonzero(counts):
        starts = rows[first_shift[a] : first_shift[a + 1], 0]
        weeks = np.floor((first - starts) / WEEK_MIN)
        latest = int((starts + weeks * WEEK_MIN).argmax())
        number[a], wake[a] = weeks[latest] * counts[a] + latest, starts[latest] + weeks[latest] * WEEK_MIN
    return Duty(
        first_shift, rows, float(meal.minutes if meal else 0), float(meal.latest_min if meal else 0), end, homes.copy(),
        number, counts == 0, wake, np.array([wake.argmin()]), np.array([-inf]),
        np.full(len(counts), inf), np.zeros(len(counts)), np.zeros(len(counts)),
    )  # fmt: skip


@inner_kernel
def _shift_min(duty: Duty, a: int, column: int) -> float:
    """Return a time of the vehicle's present or next shift."""
    weeks, row = divmod(duty.number[a], duty.first_shift[a + 1] - duty.first_shift[a])
    return float(duty.shifts[duty.first_shift[a] + row, column] + weeks * WEEK_MIN)


@inner_kernel
def _tally(duty: Duty, records: CallRecords, what: int, amount: float, now: float) -> None:
    if 0 <= now < duty.measured_min:
        records.crews[what] += amount


@separate_kernel
def follow_timetable(travel: TravelTimes, duty: Duty, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Start or end the crew's shift or break, if that is due."""
    if fleet.stage[a] == ON_BREAK and now >= min(duty.break_end[a], duty.end_min[a]):
        set_stage(fleet, records, a, FREE, now)
    if duty.on_duty[a] and now >= duty.end_min[a]:
        _tally(duty, records, SHIFTS, 1.0, now)
        _tally(duty, records, MISSED_BREAKS, 1.0 * (duty.break_left[a] > 0), now)
        duty.on_duty[a], duty.break_left[a] = False, 0
        duty.number[a] += 1
    if not duty.on_duty[a] and now >= _shift_min(duty, a, 0) - 1e-6:
        if fleet.stage[a] >= TO_CALL:
            _note_overtime(duty, records, a, now)
        duty.on_duty[a], duty.end_min[a] = True, _shift_min(duty, a, 1)
        duty.break_left[a] = duty.break_min if _shift_min(duty, a, 2) < inf else 0
        duty.break_end[a] = -inf
        if fleet.stage[a] == OFF_DUTY:
            set_stage(fleet, records, a, FREE, now)
    if fleet.stage[a] == FREE:
        _rest(travel, duty, fleet, records, a, now, fleet.arrive_min[a] <= now)
    _plan_wake(duty, fleet, a, now)


@separate_kernel
def change_together(travel: TravelTimes, duty: Duty, fleet: Fleet, records: CallRecords, now: float) -> None:
    """Let all crews come or go that do so now, before any is sent anywhere. Their events still follow."""
    if duty.changed_min[0] == now:
        return
    duty.changed_min[0] = now
    for a in range(len(fleet.stage)):
        if duty.wake_min[a] <= now:
            follow_timetable(travel, duty, fleet, records, a, now)
            fleet.movable[a] &= fleet.stage[a] == FREE
            _set_wake(duty, a, now)


@separate_kernel
def after_a_call(travel: TravelTimes, duty: Duty, fleet: Fleet, records: CallRecords, a: int, now: float) -> None:
    """Let a crew that has just become free go home, or take a break that is overdue."""
    if not duty.on_duty[a]:
        _note_overtime(duty, records, a, now)
    _rest(travel, duty, fleet, records, a, now, False)
    _plan_wake(duty, fleet, a, now)


@inner_kernel
def interrupt_break(duty: Duty, records: CallRecords, a: int, now: float) -> None:
    """End a break for a call. The rest of it is taken later."""
    _tally(duty, records, INTERRUPTED_BREAKS, 1.0, now)
    duty.break_left[a] = duty.break_end[a] - now


@inner_kernel
def _note_overtime(duty: Duty, records: CallRecords, a: int, now: float) -> None:
    if now > duty.end_min[a] + 1e-6:
        _tally(duty, records, LATE_FINISHES, 1.0, duty.end_min[a])
        _tally(duty, records, OVERTIME_MIN, now - duty.end_min[a], duty.end_min[a])


@separate_kernel
def _rest(travel: TravelTimes, duty: Duty, fleet: Fleet, records: CallRecords, a: int, now: float, waits: bool) -> None:
    """Take a free crew off duty or start its break, if it is time. `waits` says whether it stands at a post."""
    if not duty.on_duty[a]:
        park(travel, fleet, records, a, duty.home[a], now)
        set_stage(fleet, records, a, OFF_DUTY, now)
    elif duty.break_left[a] > 0:
        latest = _shift_min(duty, a, 0) + duty.latest_min
        if now >= (_shift_min(duty, a, 2) if waits else latest):
            if duty.break_end[a] == -inf:
                _tally(duty, records, BREAKS, 1.0, now)
                _tally(duty, records, LATE_BREAKS, 1.0 * (now > latest + 1e-6), now)
            duty.break_end[a], duty.break_left[a] = now + duty.break_left[a], 0
            set_stage(fleet, records, a, ON_BREAK, now)


@inner_kernel
def _plan_wake(duty: Duty, fleet: Fleet, a: int, now: float) -> None:
    wake = duty.end_min[a] if duty.on_duty[a] else _shift_min(duty, a, 0)
    if fleet.stage[a] == ON_BREAK:
        wake = min(wake, duty.break_end[a])
    elif fleet.stage[a] == FREE and duty.break_left[a] > 0:
        due = max(_shift_min(duty, a, 2), fleet.arrive_min[a])
        wake = min(wake, due, _shift_min(duty, a, 0) + duty.latest_min)
    _set_wake(duty, a, max(wake, now))


@inner_kernel
def _set_wake(duty: Duty, a: int, time: float) -> None:
    if time != duty.wake_min[a]:
        duty.wake_min[a] = time
        for other in range(len(duty.wake_min)):
            if duty.wake_min[other] <= time:
                duty.soonest[0], time = other, duty.wake_min[other]
