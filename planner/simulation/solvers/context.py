"""What a policy may know in advance, and trial runs on which to tune it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy.cluster.vq import vq

from planner.core.arrays import Bools, Floats, Ints
from planner.core.compiled import on_threads
from planner.core.geometry import to_cartesian
from planner.core.time_limit import TimeLimit
from planner.simulation.problem import DAY_MIN, Scenario
from planner.simulation.solvers.calls import TUNING, Calls, draw_calls
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.fleet import CallRecords
from planner.simulation.solvers.outcome import is_late
from planner.simulation.solvers.rule import Rule, return_home
from planner.simulation.solvers.travel_times import TravelTimes, minutes_between

_TRIAL_CALLS = 5000


@dataclass(frozen=True, eq=False)
class PolicyContext:
    """A scenario with its travel times, and figures that policies derive from them, each computed on first use.

    Trial runs use calls that are never scored. "Today's posts" are the scenario's own stations for its ambulances.
    """

    scenario: Scenario
    travel: TravelTimes
    seed: int
    stop: TimeLimit
    tables: dict[bytes, Rule] = field(default_factory=dict)
    """The look-ahead's coverage tables for each set of posts. All sizes of fleet share them."""
    _trials: dict[int, Calls] = field(default_factory=dict)

    @cached_property
    def points(self) -> Ints:
        """Return the place of each point that has demand."""
        return self.travel.first_point + np.flatnonzero(self.scenario.weight)

    @cached_property
    def demand(self) -> Floats:
        """Return the share of the calls that comes from each of `points`."""
        return self.scenario.weight[self.scenario.weight > 0]

    @property
    def capacity(self) -> Ints:
        return self.scenario.capacity.copy()

    @cached_property
    def station_min(self) -> Floats:
        """Return the minutes from each station (row) to each of `points` (column)."""
        return minutes_between(self.travel, np.arange(len(self.scenario.stations)), self.points)

    @cached_property
    def radii_min(self) -> Floats:
        """Return the coverage radius of each rank: the longest drive that still meets its target."""
        service = self.scenario.service
        return np.array([priority.target_min - service.dispatch_delay_min for priority in service.priorities])

    @cached_property
    def radius_min(self) -> float:
        """Return one radius for the policies that know a single target: that under which most calls are late."""
        limits, radius_weights = self.radius_weights
        return max(float(limits[radius_weights.argmax()]), 0.0)

    @cached_property
    def in_reach(self) -> Bools:
        """Return whether each station (row) reaches each of `points` (column) within `radius_min`."""
        return self.station_min <= self.radius_min

    @cached_property
    def _pilot(self) -> tuple[Calls, CallRecords]:
        """Run the first trial with today's posts."""
        calls = self.trial(0)
        return calls, run(self.travel, self.scenario.service, Rule(return_home, self.scenario.homes.copy()), calls)

    @cached_property
    def radius_weights(self) -> tuple[Floats, Floats]:
        """Return the distinct values of `radii_min`, and the share of each in the late calls with today's posts."""
        (calls, records), (limits, number) = self._pilot, np.unique(self.radii_min, return_inverse=True)
        each = is_late(self.scenario.service, calls, records)
        late = np.bincount(number[calls.rank], each, len(limits)).astype(float)
        late[0] += 0.5  # if none is late, the tightest counts
        return limits, late / late.sum()

    @cached_property
    def late_share(self) -> float:
        """Return the share of calls that are late with today's posts."""
        late = is_late(self.scenario.service, *self._pilot)
        return float(late.sum() / max(len(late), 1))

    @cached_property
    def service_min(self) -> float:
        """Return the mean service time, from dispatch to release, with today's posts."""
        records = self._pilot[1]
        return float((records.free_min - records.sent_min).sum() / max(len(records.sent_min), 1))

    def busy_share(self, fleet: int) -> float:
        """Estimate the share of its time that an ambulance is busy in a fleet of this size."""
        return float(np.clip(self.service_min * self.scenario.service.calls_per_day / DAY_MIN / fleet, 0.01, 0.95))

    def trials_for(self, calls: float) -> range:
        """Return the numbers of 4 to 16 trials that have about this many calls in all."""
        return range(int(np.clip(calls / _TRIAL_CALLS, 4, 16)))

    def trial(self, number: int) -> Calls:
        """Return the calls of a trial. They span whole weeks if the rate varies over the week."""
        if number not in self._trials:
            days = min(_TRIAL_CALLS / self.scenario.service.calls_per_day, 3650)
            weeks = 7 * np.ceil(days / 7) if len(set(self.scenario.service.weekly_profile)) > 1 else days
            self._trials[number] = draw_calls(self.scenario, weeks, min(days / 20, 0.25), self.seed, number, TUNING)
        return self._trials[number]

    def run_trials(self, rules: Sequence[Rule], trials: range) -> Floats:
        """Return an array by rule and trial of two figures: the late share, and the idle relocations per call."""
        service = self.scenario.service

        def one(rule: Rule, calls: Calls) -> Floats:
            records = run(self.travel, service, rule, calls)
            counts: Floats = np.array([is_late(service, calls, records).sum(), records.idle_relocations.sum()], float)
            counts /= max(len(calls.rank), 1)
            return counts

        results = on_threads([partial(one, rule, self.trial(number)) for rule in rules for number in trials])
        return np.array(results).reshape(len(rules), len(trials), 2)

    def zones(self, most: int) -> tuple[Ints, Ints]:
        """Cluster `points` by weighted k-means. Return each point's zone, and each zone's most central point."""
        xy = to_cartesian(self.scenario.points.xy[self.scenario.weight > 0], True)
        if len(xy) <= most:
            return np.arange(len(xy)), np.arange(len(xy))
        rng = np.random.default_rng(0)
        centres = xy[rng.choice(len(xy), most, replace=False, p=self.demand / self.demand.sum())]
        for _ in range(8):
            zone = np.unique(vq(xy - xy[0], centres - xy[0])[0], return_inverse=True)[1]
            moments = np.column_stack([np.bincount(zone, self.demand * axis) for axis in xy.T])
            centres = moments / np.bincount(zone, self.demand)[:, None]
        order = np.lexsort((np.linalg.norm(xy - centres[zone], axis=1), zone))
        return zone, order[np.searchsorted(zone[order], np.arange(len(centres)))]

    def resize_fleet(self, homes: Ints, size: int, busy: float) -> Ints:
        """Return the stations of a fleet of `size`, starting from `homes`.

        One at a time, it adds the ambulance that adds most expected coverage, or removes the one that adds least.
        """
        posts, soft = homes.tolist(), self.in_reach + 1e-3 / (1 + self.station_min)
        while len(posts) != size:
            count = np.bincount(np.array(posts, np.int64), minlength=len(soft))
            value = soft @ (self.demand * busy ** (count @ self.in_reach)) / (1 + 1e-3 * count)
            if len(posts) < size:
                posts.append(int(np.where(count < self.capacity, value, -1).argmax()))
            else:
                del posts[len(posts) - 1 - int(value[posts[::-1]].argmin())]
        return np.array(posts, np.int64)
