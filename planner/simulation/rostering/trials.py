"""Simulates rosters on common random numbers, on this machine's cores or on a Dask cluster."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import on_threads
from planner.core.jobs import run_jobs
from planner.core.time_limit import TimeLimit
from planner.errors import NoSolution
from planner.simulation.problem import WEEK_HOURS, Scenario
from planner.simulation.roster import Turns, roster_of
from planner.simulation.solvers.calls import SCORING, TUNING, Calls, draw_calls
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.outcome import Outcome, is_late, outcome_of
from planner.simulation.solvers.rule import Rule, return_home
from planner.simulation.solvers.travel_times import TravelTimes, compute_travel_times

COST, LATE, CALLS, WORK = range(4)
"""The rows of a trial's sums. WORK is the minutes that vehicles spent on the calls."""
_TRIAL_CALLS = 20_000
_RESPONSE_WEIGHT = 0.05
"""A call also costs this much for each target's worth of response time, so that a late one still counts."""


class Job(NamedTuple):
    """One run of a roster."""

    turns: Turns
    stream: int
    number: int


@dataclass(eq=False)
class Bench:
    """A scenario on which rosters are run. `days` and `warm_up_days` are those of the runs that score them."""

    scenario: Scenario
    seed: int
    days: float
    warm_up_days: float
    _calls: dict[tuple[int, int], Calls] = field(default_factory=dict)

    @cached_property
    def travel(self) -> TravelTimes:
        return compute_travel_times(self.scenario, self.scenario.network)

    @property
    def trial_days(self) -> int:
        return 7 * min(ceil(_TRIAL_CALLS / 7 / self.scenario.service.daily_calls), 520)

    def calls(self, stream: int, number: int) -> Calls:
        if (calls := self._calls.get((stream, number))) is None:
            days, warm_up = (self.trial_days, 1) if stream == TUNING else (self.days, self.warm_up_days)
            calls = draw_calls(self.scenario, days, warm_up, self.seed, number, stream)
            self._calls = dict([*list(self._calls.items())[-31:], ((stream, number), calls)])
        return calls

    def run(self, job: Job) -> Floats | Outcome:
        """Return the outcome of a scoring run, or a trial's sums by the calls' hour of the week."""
        scenario, calls = replace(self.scenario, roster=roster_of(job.turns)), self.calls(job.stream, job.number)
        records = run(self.travel, scenario, Rule(return_home, scenario.homes.copy()), calls)
        if job.stream == SCORING:
            return outcome_of(scenario, calls, records, len(scenario.roster), 1)
        late, served, rows = is_late(scenario.service, calls, records), calls.cancel == 1, calls.measured
        targets = np.array([own.target_min for own in scenario.service.priorities])[calls.rank]
        cost = late + _RESPONSE_WEIGHT * served * np.minimum((records.reach_min - calls.time_min) / targets, 20)
        hour, work = calls.hour[rows], records.free_min - records.sent_min
        return np.array([np.bincount(hour, own[rows], WEEK_HOURS) for own in (cost, late, served, work)], float)


@lru_cache(maxsize=1)
def _bench_of(packed: bytes) -> Bench:
    return Bench(*pickle.loads(packed))


def _run_in_worker(packed: bytes, jobs: Sequence[Job]) -> list[Floats | Outcome]:
    return list(map(_bench_of(packed).run, jobs))


@dataclass(eq=False)
class Trials:
    """Hands out fresh random numbers, and runs rosters on them together with the `fixed` turns."""

    bench: Bench
    fixed: Turns
    effort: float
    cores: int | None
    scheduler: str | None
    simulated: int = 0
    """The calls that have been simulated for the search."""
    _next: int = 0

    def fresh(self, calls: float) -> range:
        """Return the numbers of trials that have not been used, with about this many calls times the effort."""
        each = self.bench.trial_days * self.bench.scenario.service.daily_calls
        first, self._next = self._next, self._next + max(round(calls * self.effort / each), 1)
        return range(first, self._next)

    def sums(self, rosters: Sequence[Turns], numbers: range) -> Floats:
        """Return the sums of the trials, by roster, row and hour of the week."""
        found = np.array(self._run(rosters, TUNING, numbers)).sum(axis=1)
        self.simulated += int(found[:, CALLS].sum())
        return np.asarray(found)

    def scores(self, rosters: Sequence[Turns], numbers: range) -> list[list[Outcome]]:
        """Return each roster's outcomes on the calls that `simulate` draws, which no search has seen."""
        return self._run(rosters, SCORING, numbers)

    def _run(self, rosters: Sequence[Turns], stream: int, numbers: range) -> list[list[Any]]:
        jobs = [Job(turns + self.fixed, stream, number) for number in numbers for turns in rosters]
        found = self._here(jobs) if self.scheduler is None else self._on_the_cluster(jobs)
        return [found[k :: len(rosters)] for k in range(len(rosters))]

    def _here(self, jobs: Sequence[Job]) -> list[Floats | Outcome]:
        _ = self.bench.travel  # so that only one thread builds it
        size = len(jobs) if self.cores in (None, -1) else self.cores or 1
        batches = (jobs[first : first + size] for first in range(0, len(jobs), size))
        return [own for batch in batches for own in on_threads([partial(self.bench.run, job) for job in batch])]

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.bench.scenario, self.bench.seed, self.bench.days, self.bench.warm_up_days))

    def _on_the_cluster(self, jobs: Sequence[Job]) -> list[Floats | Outcome]:
        parts = [jobs[first : first + 4] for first in range(0, len(jobs), 4)]
        done = dict(run_jobs(partial(_run_in_worker, self._packed), parts, TimeLimit(), None, self.scheduler))
        if len(done) < len(parts) or None in done.values():
            raise NoSolution("a run killed its worker again and again; it may need more memory")
        return [own for number in range(len(parts)) for own in done[number] or ()]
