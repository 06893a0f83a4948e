"""Finds a roster from when each unit appears in a log."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import special

from planner.core.arrays import Floats, Ints
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.roster import DAY_MIN, Turn, Turns
from planner.simulation.stamps import Jobs

_SLOT_MIN, _SLOTS = 30, 48
_USUAL_CHANGE_MIN = 7 * 60
_START, _LENGTH = np.divmod(np.arange(_SLOTS * (_SLOTS - 11)), _SLOTS - 11) + np.array([[0], [8]])
"""The shifts that are tried, in half hours. They last from 4 to 22 hours."""
_USUAL = 1.0 * (_START % 2 == 0) + 1.0 * (_LENGTH % 2 == 0) + 1.5 * np.isin(_LENGTH, (16, 20)) + 2.5 * (_LENGTH == 24)
"""How much likelier such a shift is than an odd one, as a logarithm."""


def idle_min(jobs: Jobs, key: Ints) -> Floats:
    """Return how long before each job the last earlier one with its key ended. It is negative if that had not."""
    order, found = np.lexsort((jobs.start_min, key)), np.empty(len(key))
    apart = 1e8 * key[order]
    ends = np.maximum.accumulate(np.fmax(jobs.end_min, jobs.start_min)[order] + apart)
    found[order] = jobs.start_min[order] + apart - np.append(-np.inf, ends[:-1])
    return found


def names_vehicles(jobs: Jobs) -> bool:
    """Return whether the units of the log are single vehicles, and not stations, squads or numbers of trips."""
    named = jobs.part(jobs.unit >= 0)
    if len(named.unit) < max(0.8 * len(jobs.unit), 1) or len(np.unique(named.unit)) > len(named.unit) / 8:
        return False
    return bool((idle_min(named, named.unit) < -5).mean() < 0.03)


def turns_by_unit(evidence: Evidence, jobs: Jobs) -> Turns:
    """Return the roster in which each unit works at its station when it usually appears.

    Units that work only some weeks are pooled, so that as many are on duty as on an average day.
    """
    minutes = jobs.start_min + evidence.log.week_min
    slot = (minutes % DAY_MIN // _SLOT_MIN).astype(np.int64)
    keys, unit = np.unique(np.column_stack([jobs.unit, jobs.station]), axis=0, return_inverse=True)
    counts = np.zeros((len(keys), _SLOTS))
    np.add.at(counts, (unit.ravel(), slot), 1)
    windows = [own and _trimmed(minutes[unit.ravel() == k], *own) for k, own in enumerate(_windows(counts))]
    starts = Counter(start for own in windows if own for start in [own[0] % (DAY_MIN // 2)])
    change = starts.most_common(1)[0][0] if starts else _USUAL_CHANGE_MIN
    shifts = [
        (int(keys[number, 1]), start, length, *_jobs_by_day(evidence, minutes[unit.ravel() == number], start, length))
        for number, own in enumerate(windows)
        for start, length in ([own] if own else _halves(minutes[unit.ravel() == number], change))
    ]
    shifts.sort(key=lambda own: (not 5 * 60 <= (own[1] + own[2] / 2) % DAY_MIN < 21 * 60, *own[:3]))
    usual = float(np.median([np.mean(own[3][own[3] > 0]) for own in shifts if own[3].any()] or 1))
    presence = np.array([_presence(jobs, weekday, usual) for *_, jobs, weekday in shifts])
    on_duty = np.diff(np.floor(np.vstack([np.zeros(7), presence]).cumsum(axis=0) + 0.5), axis=0)
    return Counter(
        Turn(shifts[row][0], day * DAY_MIN + shifts[row][1], shifts[row][2])
        for row, day in np.argwhere(on_duty).tolist()
    )


def _windows(counts: Floats) -> list[tuple[int, int] | None]:
    """Return each unit's start and length of shift in minutes, or None if it works at all hours."""
    scores = np.array(list(_scores(counts)))
    popular = np.bincount(scores.argmax(axis=1), scores.max(axis=1) > 10, len(_START))
    scores += 1.5 * np.log1p(popular - (np.arange(len(_START)) == scores.argmax(axis=1)[:, None]) * (popular > 0))
    return [
        _widened(own, int(_START[row.argmax()]), int(_LENGTH[row.argmax()])) if row.max() > 10 else None
        for row, own in zip(scores, counts, strict=True)
    ]


def _widened(counts: Floats, start: int, length: int) -> tuple[int, int]:
    """Return a shift in minutes, with the half hours beside it that have too many jobs for stray ones.

    A unit that is the last to be chosen has few jobs in the quiet start of its shift.
    """
    outside = np.roll(counts, -start)[length:]
    stray = outside[2:-2].mean() if len(outside) > 4 else np.inf
    busy = outside > 3 * stray + 6 * np.sqrt(stray)
    before, after = (int(own[:2].cumprod().sum()) for own in (busy[::-1], busy))
    return _SLOT_MIN * ((start - before) % _SLOTS), _SLOT_MIN * (length + before + after)


def _halves(minutes: Floats, change: int) -> list[tuple[int, int]]:
    """Return a day and a night shift, which change at `change` unless the unit's spells start at another hour."""
    half = DAY_MIN // 2
    used = {start: len(np.unique((minutes - start) // half)) for start in (change, *range(0, half, 60))}
    if used[best := min(used, key=used.__getitem__)] < 0.97 * used[change] - 3:
        change = best
    return [(change, half), (change + half, half)]


def _trimmed(minutes: Floats, start: int, length: int) -> tuple[int, int]:
    """Return a shift cut to a usual length that is a little shorter, if a day's jobs hardly ever span more.

    A shift looks longer than it is if its start varies, as it does in a log that keeps one time all year.
    """
    day, since = np.divmod(np.sort(minutes) - start, DAY_MIN)
    day, since = day[since < length], since[since < length]
    _, firsts, jobs = np.unique(day, return_index=True, return_counts=True)
    spans = np.maximum.reduceat(since, firsts) - since[firsts]
    for usual in (480, 600, 720):
        share = min((usual + 5) / length, 1)
        expected = (1 - jobs * share ** (jobs - 1) + (jobs - 1) * share**jobs).sum()  # of days with a longer span
        if length - usual <= 90 and expected >= 3 and (spans > usual + 5).sum() < 0.3 * expected:
            recent, offsets = since[-len(since) // 4 :], np.arange(0, length - usual + 1, _SLOT_MIN)
            inside = ((recent >= offsets[:, None]) & (recent < offsets[:, None] + usual)).mean(axis=1)
            later = int(offsets[(inside + 0.01 * ((start + offsets) % 60 == 0)).argmax()])
            return (start + later) % DAY_MIN, usual
    return start, length


def _scores(counts: Floats) -> Iterator[Floats]:
    """Yield for each unit how much better each shift explains its jobs than working at all hours does."""

    def inside(values: Floats) -> Floats:
        total = np.append(0, np.tile(values, 2).cumsum())
        return np.asarray(total[_START + _LENGTH] - total[_START])

    share = inside((counts.sum(axis=0) + 0.5) / (counts.sum() + 0.5 * _SLOTS))
    for own in counts:
        within = inside(own)
        beyond = own.sum() - within
        stray = np.minimum(beyond / own.sum() + 1e-4, np.minimum(0.02, 0.1 * (1 - share)))
        yield special.xlogy(within, (1 - stray) / share) + special.xlogy(beyond, stray / (1 - share)) + _USUAL


def _jobs_by_day(evidence: Evidence, minutes: Floats, start: int, length: int) -> tuple[Ints, Ints]:
    """Return the jobs in a shift on each day on which the log covers it, and the weekdays of those days."""
    days = np.arange(int((evidence.log.week_min + 60 * len(evidence.covered)) // DAY_MIN) + 1)
    edges = days[:, None] * DAY_MIN + start + np.array([0, length - 1])
    hours = ((edges - evidence.log.week_min) // 60).astype(np.int64)
    covered = np.append(evidence.covered, False)[hours.clip(-1, len(evidence.covered))].all(axis=1)
    jobs = np.diff(np.searchsorted(np.sort(minutes), edges + np.array([0, 1])), axis=1)[:, 0]
    return jobs[covered], days[covered] % 7


def _presence(jobs: Ints, weekday: Ints, usual_jobs: float) -> Floats:
    """Return the chance that a shift is worked on each weekday, allowing for those that pass without a job."""
    if not jobs.any():
        return np.zeros(7)
    mean = max(jobs[jobs > 0].mean(), 1.001)
    seen_if_worked = -np.expm1(-max(mean + special.lambertw(-mean * np.exp(-mean)).real, 0.15 * usual_jobs))
    days, seen = np.bincount(weekday, minlength=7), np.bincount(weekday, jobs > 0, 7)
    share = seen.sum() / days.sum()
    misfit = ((seen - share * days) ** 2 / np.maximum(days * share * (1 - share), 1e-9)).sum()
    by_weekday = (
        np.where(days > 0, seen / days.clip(1), share) if special.chdtrc(6, misfit) < 1e-3 else np.full(7, share)
    )
    chance = by_weekday / seen_if_worked
    doubt = 2 * np.sqrt(
        max(seen_if_worked * (1 - seen_if_worked), 0) / days.clip(1) / np.where(np.ptp(by_weekday), 1, 7)
    )
    return np.where(chance > 0.9 - doubt, 1, np.where(chance < 0.05, 0, chance))
