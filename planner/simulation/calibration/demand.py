"""Fits when and where calls come, for each priority."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from planner.core.arrays import Bools, Floats, Ints
from planner.core.geometry import grid_cells
from planner.simulation.calibration.evidence import Evidence
from planner.simulation.calibration.shrinkage import rate_factors
from planner.simulation.problem import WEEK_HOURS, Demand, Service

NIGHT = (21, 7)
_ENOUGH_CALLS = 300
"""Fewer calls than this get no map of their own."""
_HOURS = np.arange(WEEK_HOURS)


class Pattern(NamedTuple):
    """The places of the calls of some priorities, at all hours or by night. A later pattern overrides an earlier."""

    ranks: tuple[int, ...]
    by_night: bool
    point: Ints


def with_rates(service: Service, evidence: Evidence) -> Service:
    """Return the service with the log's rate of calls, weekly profiles, and shares of priorities and cancellations."""
    log, counted = evidence.log, evidence.covered[evidence.clock_hour]
    exposure = evidence.exposure
    rates = _hourly_rates(evidence.hour[counted], exposure, np.ones(WEEK_HOURS))
    priorities, ranked = [], max((counted & (log.rank >= 0)).sum(), 1)
    for rank, priority in enumerate(service.priorities):
        rows = counted & (log.rank == rank)
        own = _hourly_rates(evidence.hour[rows], exposure, rates) if rows.any() else rates
        differs = not np.allclose(own / own.mean(), rates / rates.mean())
        priorities.append(
            replace(
                priority, share=max(rows.sum(), 0.5) / ranked, weekly_profile=_profile(own) if differs else (),
                cancel_share=min(float(log.cancelled[rows].sum() / max(rows.sum(), 1)), 0.99),
            )
        )  # fmt: skip
    total = sum(own.share for own in priorities)
    priorities = [replace(own, share=float(own.share / total)) for own in priorities]
    return replace(service, calls_per_day=24 * rates.mean(), weekly_profile=_profile(rates), priorities=(*priorities,))


def _profile(rates: Floats) -> tuple[float, ...]:
    return tuple((rates / rates.mean()).tolist())


def _hourly_rates(hour: Ints, exposure: Ints, prior: Floats) -> Floats:
    """Return the calls an hour, which differ from the shape of `prior` as far as the counts show that they do."""
    counts = np.bincount(hour, minlength=WEEK_HOURS)
    rates = prior * counts.sum() / (prior @ exposure)
    for group in (_HOURS % 24, _HOURS // 24, _HOURS % 24 + 24 * (_HOURS >= 120), _HOURS):
        rates = (
            rates * rate_factors(*(np.bincount(group, own).astype(float) for own in (counts, rates * exposure)))[group]
        )
    return np.asarray(rates * counts.sum() / (rates @ exposure))


def _is_night(hour: Ints) -> Bools:
    return (hour % 24 >= NIGHT[0]) | (hour % 24 < NIGHT[1])


def patterns_of(evidence: Evidence, km: Floats, ranks: int) -> list[Pattern]:
    """Return the places of all calls, and of those priorities and nights that clearly have other places."""
    point, rank, night = evidence.log.point, evidence.log.rank, _is_night(evidence.hour)
    cell = grid_cells(km[point], int(np.clip(len(point) / 200, 4, 60)))
    own = [k for k in range(ranks) if _differ(cell[rank == k], cell[rank != k])]
    groups = [(tuple(k for k in range(ranks) if k not in own), np.ones(len(point), bool))]
    found = []
    for chosen, rows in groups + [((k,), rank == k) for k in own]:
        split = bool(chosen) and _differ(cell[rows & night], cell[rows & ~night])
        found.append(Pattern(chosen, False, point[rows & ~(night & split)]))
        found += [Pattern(chosen, True, point[rows & night])] * split
    return found


def _differ(one: Ints, other: Ints) -> bool:
    """Return whether two samples of cells clearly come from different distributions, by Pearson's test."""
    if min(len(one), len(other)) < _ENOUGH_CALLS:
        return False
    counts = np.array([np.bincount(own, minlength=max(one.max(), other.max()) + 1) for own in (one, other)])
    counts = counts[:, counts.sum(axis=0) >= 20]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    return bool(
        special.chdtrc(max(counts.shape[1] - 1, 1), ((counts - expected) ** 2 / expected.clip(1e-9)).sum()) < 1e-4
    )


def demand_of(patterns: list[Pattern], points: int, ranks: int) -> Demand:
    """Return the demand of a scenario whose points are the places of the log's calls."""
    chosen = np.zeros((ranks, WEEK_HOURS), np.int64)
    for row, own in enumerate(patterns):
        chosen[np.ix_(np.array(own.ranks, int), _HOURS[_is_night(_HOURS) | (not own.by_night)])] = row
    return Demand(np.array([np.bincount(own.point, minlength=points) / len(own.point) for own in patterns]), chosen)
