"""Fits the distribution of a duration to recorded values, which may be in whole minutes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.simulation.calibration.shrinkage import group_effects
from planner.simulation.durations import Duration
from planner.simulation.solvers.agreement import largest_gap

_OWN_FIT_CALLS = 50
"""A priority or a hospital with fewer values gets no distribution of its own."""
_SAMPLES = 200
_CHANCES = -np.log1p(-(np.arange(1000) + 0.5) / 1000)
_ROUNDING = np.random.default_rng(0).random(len(_CHANCES))


class Fitted(NamedTuple):
    """A distribution, and how many values it rests on. With none it is an assumption."""

    duration: Duration
    values: int


def believable(values: Floats) -> Floats:
    """Return the values with NaN for those that are negative, or over three hours and far beyond most others."""
    known = values[~np.isnan(values)]
    most = max(180, 6 * np.quantile(known, 0.95, method="lower")) if len(known) else np.inf
    return np.where((values >= 0) & (values <= most), values, np.nan)


def fit_by_group(values: Floats, hour: Ints, group: Ints, step_min: float) -> tuple[Fitted, Mapping[int, Fitted]]:
    """Return the distribution of all known values, and those of the groups whose values clearly differ."""
    known = ~np.isnan(values)
    values, hour, group, special = values[known], hour[known], group[known], {}
    for own in np.unique(group[group >= 0]).tolist():
        ones, others = values[group == own], values[group != own]
        if len(ones) >= _OWN_FIT_CALLS and len(others):
            chance = np.sqrt(1 / len(ones) + 1 / len(others))
            if (
                abs(ones.mean() - others.mean()) > 3 * values.std() * chance
                or abs(largest_gap(ones, others)[0]) > 2 * chance
            ):
                special[own] = _fit(ones, hour[group == own], step_min)
    rest = ~np.isin(group, list(special))
    rest |= rest.sum() < _OWN_FIT_CALLS
    return _fit(values[rest], hour[rest], step_min), special


def _fit(values: Floats, hour: Ints, step_min: float) -> Fitted:
    """Return a lognormal or gamma distribution with the mean of the values or, if neither fits, their quantiles."""
    if (mean := float(values.mean())) < 1e-3 or values.std() < 0.01:
        return Fitted(Duration("fixed", max(mean, 0)), len(values))
    by_hour = 1 + group_effects(hour % 24, values / mean - 1, np.full(len(values), mean**2 / values.var()), 24)
    by_hour = by_hour.clip(0.05) / by_hour.clip(0.05)[hour % 24].mean()
    factors, hours = (*by_hour.tolist(),) * 7 if np.ptp(by_hour) else (), np.resize(hour, len(_CHANCES))

    def gap(duration: Duration) -> float:
        drawn = duration.minutes(_CHANCES, hours)
        return abs(largest_gap(some, step_min * np.floor(drawn / step_min + _ROUNDING) if step_min else drawn)[0])

    some, hours = (
        np.quantile(values, -np.expm1(-_CHANCES), method="inverted_cdf"),
        hour[(_ROUNDING * len(hour)).astype(int)],
    )
    sd = np.sqrt(max((values / by_hour[hour % 24]).var() - step_min**2 / 6, (0.1 * mean) ** 2))
    options = [
        Duration(kind, mean, float(min(sd * scale, 5 * mean)), by_hour=factors)
        for scale in (1, 0.9, 0.8, 0.65, 0.5)[: 5 if step_min or mean < 5 else 1]
        for kind in ("lognormal", "gamma")
    ]
    best = min(options, key=lambda own: gap(own) + 0.02 * (1 - own.sd / sd))
    if gap(best) <= 0.02 + 0.02 * step_min + 1 / np.sqrt(len(values)):
        return Fitted(best, len(values))
    blurred = values + step_min * (np.resize(_ROUNDING, len(values)) - 0.5) * (values > 0)
    ordered = np.repeat(np.sort(blurred / by_hour[hour % 24]), _SAMPLES if len(values) < 20_000 else 1)
    samples = np.array([part.mean() for part in np.array_split(ordered, _SAMPLES)]).clip(0)
    return Fitted(
        Duration("samples", float(samples.mean()), float(samples.std()), (*samples.tolist(),), factors), len(values)
    )


def shortened_by(duration: Duration, minutes: float) -> Duration:
    """Return the distribution scaled down so that its mean is less by these minutes, but by half at most."""
    scale = max(1 - minutes / duration.mean, 0.5) if duration.mean else 1
    samples = tuple(scale * own for own in duration.samples)
    return replace(duration, mean=scale * duration.mean, sd=scale * duration.sd, samples=samples)
