"""Draws the calls of one replication.

All random numbers are drawn here, so every policy meets the very same calls (common random numbers).
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.simulation.problem import DAY_MIN, WEEK_HOURS, Scenario

SCORING, TUNING = 0, 1
"""Two independent streams of random numbers, so that no policy is scored on calls that it was tuned on."""
COOL_DOWN_MIN = 240
"""Calls go on for this long after the measured period, or its last ones would have the fleet to themselves."""


class Calls(NamedTuple):
    """Calls in the order of time, with one entry for each in every array."""

    time_min: Floats
    point: Ints
    """The index of the call's place in `Scenario.points`."""
    rank: Ints
    """The index of the call's priority; 0 is the most severe."""
    on_scene_min: Floats
    handover_min: Floats
    transported: Bools
    end_min: float
    """The end of the measured period, which starts at minute 0. The warm-up has negative times."""

    @property
    def measured(self) -> slice:
        """Return the rows of the calls in the measured period."""
        return slice(*np.searchsorted(self.time_min, (0, self.end_min)).tolist())

    def part(self, rows: slice) -> "Calls":
        """Return only the calls in these rows."""
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:-1]})


def draw_calls(
    scenario: Scenario, days: float, warm_up_days: float, seed: int, number: int, stream: int = SCORING
) -> Calls:
    """Return the calls of replication `number`, from a Poisson process or from the scenario's call log.

    A log is replayed for scoring only, with its first days as the warm-up.
    """
    service, log = scenario.service, scenario.log if stream == SCORING else None
    rng = np.random.default_rng([seed, stream, number])
    start, end = -warm_up_days * DAY_MIN, days * DAY_MIN
    if log is None:
        hours = np.arange(np.floor(start / 60), ceil((end + COOL_DOWN_MIN) / 60) + 1, dtype=np.int64)
        rates = np.take(service.weekly_profile, hours[:-1] % WEEK_HOURS)
        expected = np.cumsum([0, *rates]) * service.calls_per_day / 24
        marks = rng.standard_exponential(rng.poisson(expected[-1]) + 1).cumsum()
        time = np.interp(marks[:-1] * (expected[-1] / marks[-1]), expected, 60.0 * hours)
        point = _draw_indices(scenario.weight, len(time), rng)
    else:
        time, point = log.time_min + start, log.point.copy()
    rank = _draw_indices(np.array([priority.share for priority in service.priorities]), len(time), rng)
    on_scene, handover = (rng.exponential(mean, len(time)) for mean in (service.on_scene_min, service.handover_min))
    transported = rng.random(len(time)) < service.transport_share
    if log is not None:
        rank = np.where(log.rank < 0, rank, log.rank)
        transported = np.where(np.isnan(log.transported), transported, log.transported > 0)
        on_scene = np.where(np.isnan(log.on_scene_min), on_scene, log.on_scene_min)
        handover = np.where(np.isnan(log.handover_min), handover, log.handover_min)
    calls = Calls(time, point, rank, on_scene, handover, transported, float(end))
    return calls.part(slice(int(np.searchsorted(time, end + COOL_DOWN_MIN))))


def _draw_indices(shares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draw indices in proportion to `shares`. Counting and shuffling is several times as quick as searching."""
    return rng.permutation(np.repeat(np.arange(len(shares)), rng.multinomial(count, shares / shares.sum())))
