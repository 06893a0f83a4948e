"""Draws the calls of one replication.

All random numbers are drawn here, so every policy meets the very same calls (common random numbers). Each feature has a
stream of its own, so two scenarios also share all the draws in which they do not differ.
"""

from collections.abc import Callable
from functools import partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Bools, Floats, Ints
from planner.simulation.durations import lognormal_factors
from planner.simulation.problem import WEEK_HOURS, CallLog, Scenario, Service
from planner.simulation.roster import DAY_MIN, WEEK_MIN

SCORING, TUNING = 0, 1
"""Two independent streams of random numbers, so that no policy is scored on calls that it was tuned on."""
COOL_DOWN_MIN = 240
"""Calls go on for this long after the measured period, or its last ones would have the fleet to themselves."""
AMBULANCE, RESPONDER, TRANSPORT, RETURN = range(4)
"""The trips of a call, which are the columns of `Calls.luck`."""
_FEATURES = ("dispatch_delay_min", "turnout_min", "need", "cancel", "luck", "rank", "place", "thinning", "on the spot")
_NO_DRIVE = 1e-4
"""The luck of a crew that is on the spot. A trip must take some time."""

Streams = Callable[[str], np.random.Generator]
"""Returns a new generator for one of `_FEATURES`, or for '', which is all the rest."""


class Calls(NamedTuple):
    """Calls in the order of time, with one entry for each in every array."""

    time_min: Floats
    point: Ints
    """The index of the call's place in `Scenario.points`."""
    rank: Ints
    """The index of the call's priority; 0 is the most severe."""
    on_scene_min: Floats
    handover_min: Floats
    hospital: Ints
    """The index of the hospital that the patient is taken to, or -1."""
    ready_min: Floats
    """When the call is ready for dispatch."""
    turnout_min: Floats
    cancel: NDArray[np.float32]
    """The share of the drive to the call after which it is cancelled. It is 1 if it is not."""
    luck: NDArray[np.float32]
    """A factor on the time of each of the call's trips."""
    end_min: float
    """The end of the measured period, which starts at minute 0. The warm-up has negative times."""
    week_min: float
    """How long after a Monday's 00:00 minute 0 is."""

    @property
    def measured(self) -> slice:
        """Return the rows of the calls in the measured period."""
        return slice(*np.searchsorted(self.time_min, (0, self.end_min)).tolist())

    @property
    def hour(self) -> Ints:
        """Return each call's hour of the week."""
        return _hours(self.time_min + self.week_min)

    def part(self, rows: slice | Ints | Bools) -> "Calls":
        """Return only the calls in these rows."""
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:-2]})


def hourly_rates(service: Service) -> Floats:
    """Return, by rank and hour of the week, the rate of calls as a multiple of the mean rate of all calls."""
    return np.array([own.share * np.array(own.weekly_profile or service.weekly_profile) for own in service.priorities])


def draw_calls(
    scenario: Scenario, days: float, warm_up_days: float, seed: int, number: int, stream: int = SCORING
) -> Calls:
    """Return the calls of replication `number`, from a Poisson process or from the scenario's call log.

    A log is replayed for scoring only, with its first days as the warm-up. A demand factor adds calls to those that
    would come without it, or takes some away.
    """
    factor, log, batches = scenario.service.demand_factor, scenario.log if stream == SCORING else None, []
    for batch in range(ceil(factor)):
        streams = partial(_generator, [seed, stream, number], batch)
        calls = _draw_batch(scenario, log, -warm_up_days * DAY_MIN, days * DAY_MIN, streams, batch > 0)
        if factor < batch + 1:
            calls = calls.part(streams("thinning").random(len(calls.rank)) < factor - batch)
        batches.append(calls)
    if len(batches) > 1:
        joined: Any = {name: np.concatenate([getattr(own, name) for own in batches]) for name in calls._fields[:-2]}
        calls = calls._replace(**joined)
        calls = calls.part(np.argsort(calls.time_min, kind="stable"))
    return calls.part(slice(int(np.searchsorted(calls.time_min, calls.end_min + COOL_DOWN_MIN))))


def _generator(key: list[int], batch: int, feature: str) -> np.random.Generator:
    return np.random.default_rng(
        [*key, batch, _FEATURES.index(feature) + 1 if feature else 0][: 5 if batch or feature else 3]
    )


def _hours(minutes: Floats) -> Ints:
    return np.floor(minutes / 60).astype(np.int64) % WEEK_HOURS


def _draw_batch(
    scenario: Scenario, log: CallLog | None, start: float, end: float, streams: Streams, extra: bool
) -> Calls:
    """Return calls at the scenario's rate before its demand factor. The `extra` calls of a log come on other days."""
    service, rng, week_min = scenario.service, streams(""), 0.0
    if log is None:
        time = _poisson_times(service, start, end + COOL_DOWN_MIN, rng)
        point = _draw_indices(scenario.demand.weights[0], len(time), rng)
    else:
        week_min = (log.week_min - start) % WEEK_MIN
        time, point = (_on_other_days(log, rng) if extra else log.time_min) + start, log.point.copy()
    size, hour = len(time), _hours(time + week_min)
    rank = _draw_indices(np.array([priority.share for priority in service.priorities]), size, rng)
    if any(priority.weekly_profile for priority in service.priorities):
        rates = hourly_rates(service).cumsum(axis=0)
        rank = (rates[:-1, hour] < streams("rank").random(size) * rates[-1, hour]).sum(axis=0)
    chances = {key: rng.standard_exponential(size) for key in ("on_scene_min", "handover_min")}
    if log is not None:
        rank = np.where(log.rank < 0, rank, log.rank)
    elif len(scenario.demand.weights) > 1:
        pattern, chance = scenario.demand.pattern[rank, hour], streams("place").random(size)
        for row, weights in enumerate(scenario.demand.weights[1:], start=1):
            point[pattern == row] = _pick(weights, chance[pattern == row])
    transported = rng.random(size) < np.array(list(map(service.transported, service.priorities)))[rank]
    if log is not None:
        transported = np.where(np.isnan(log.transported), transported, log.transported > 0)
    cancel = _cancellations(service, rank, log, streams)
    hospital = np.where(transported & (cancel == 1), _hospitals(scenario, point, streams), -1)

    minutes = _durations(scenario, chances, rank, hour, hospital, streams)
    for key in chances if log is not None else ():
        minutes[key] = np.where(np.isnan(logged := getattr(log, key)), minutes[key], logged)
    return Calls(
        time, point, rank, minutes["on_scene_min"], minutes["handover_min"] + service.extra_handover_min, hospital,
        time + minutes["dispatch_delay_min"], minutes["turnout_min"], cancel, _luck(service, rank, streams),
        float(end), float(week_min),
    )  # fmt: skip


def _poisson_times(service: Service, start: float, end: float, rng: np.random.Generator) -> Floats:
    hours = np.arange(np.floor(start / 60), ceil(end / 60) + 1, dtype=np.int64)
    varied = any(priority.weekly_profile for priority in service.priorities)
    profile = hourly_rates(service).sum(axis=0) if varied else np.array(service.weekly_profile)
    expected = np.append(0, profile[hours[:-1] % WEEK_HOURS]).cumsum() * service.calls_per_day / 24
    marks = rng.standard_exponential(rng.poisson(expected[-1]) + 1).cumsum()
    return np.asarray(np.interp(marks[:-1] * (expected[-1] / marks[-1]), expected, 60.0 * hours))


def _on_other_days(log: CallLog, rng: np.random.Generator) -> Floats:
    """Return the times of the log's calls, each moved within the log by whole weeks, or else by days or at random."""
    span = log.days * DAY_MIN
    step = next((step for step in (WEEK_MIN, DAY_MIN) if span >= 2 * step), 1)
    first = log.time_min % step
    steps = np.ceil((span - first) / step)
    moved = first + step * ((log.time_min // step + 1 + np.floor(rng.random(len(first)) * (steps - 1))) % steps)
    return np.asarray((moved + rng.uniform(-30, 30, len(first))) % span)


def _luck(service: Service, rank: Ints, streams: Streams) -> NDArray[np.float32]:
    to_call, other = list(map(service.variation_to, service.priorities)), service.travel.variation
    luck = np.ones((len(rank), 4), np.float32)
    if any(to_call) or other:
        variation = np.array([(own, own, other, other) for own in to_call])[rank]
        luck[:] = lognormal_factors(streams("luck").standard_normal((len(rank), 4)), variation)
    if (shares := np.array([priority.on_the_spot_share for priority in service.priorities])).any():
        luck[streams("on the spot").random(len(rank)) < shares[rank], AMBULANCE] = _NO_DRIVE
    return luck


def _cancellations(service: Service, rank: Ints, log: CallLog | None, streams: Streams) -> NDArray[np.float32]:
    """Return `Calls.cancel`. In a scenario with cancellations, a log that shows any says which calls they are."""
    if not (shares := np.array([priority.cancel_share for priority in service.priorities])).any():
        return np.ones(len(rank), np.float32)
    chance, when = streams("cancel").random((2, len(rank)), np.float32)
    cancelled = log.cancelled if log is not None and log.cancelled.any() else chance < shares[rank]
    return np.where(cancelled, when, np.float32(1))


def _hospitals(scenario: Scenario, point: Ints, streams: Streams) -> Ints:
    shares = scenario.hospitals.need_shares
    need = _pick(shares, streams("need").random(len(point))) if len(shares) > 1 else 0
    return np.asarray(scenario.hospitals.choice[need, point], np.int64)


def _durations(
    scenario: Scenario, chances: dict[str, Floats], rank: Ints, hour: Ints, hospital: Ints, streams: Streams
) -> dict[str, Floats]:
    """Return each duration of each call, by its hospital's distribution, or its priority's, or the service's."""
    service, found = scenario.service, {}
    for key, usual in service.durations.items():
        special = [(rank == k, own.durations[key]) for k, own in enumerate(service.priorities) if key in own.durations]
        if key == "handover_min":
            special += [(hospital == k, own) for k, own in scenario.hospitals.handover.items()]
        if (chance := chances.get(key)) is None:
            fixed = usual.distribution == "fixed" and not special
            chance = np.empty(len(rank)) if fixed else streams(key).standard_exponential(len(rank))
        found[key] = usual.minutes(chance, hour)
        for rows, duration in special:
            found[key][rows] = duration.minutes(chance[rows], hour[rows])
    return found


def _pick(shares: Floats, chance: Floats) -> Ints:
    """Return the index for each number from 0 to 1, in proportion to `shares`."""
    return np.asarray(np.searchsorted((total := shares.cumsum()), chance * total[-1], "right"))


def _draw_indices(shares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draw indices in proportion to `shares`. Counting and shuffling is several times as quick as searching."""
    return rng.permutation(np.repeat(np.arange(len(shares)), rng.multinomial(count, shares / shares.sum())))
