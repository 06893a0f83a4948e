"""A calibrated model, and its runs on the calls of a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats
from planner.core.compiled import on_threads
from planner.simulation.calibration.demand import Pattern, demand_of
from planner.simulation.calibration.places import Places
from planner.simulation.calibration.speeds import Grid
from planner.simulation.durations import Duration
from planner.simulation.problem import CallLog, Hospitals, Scenario, Service, Sites
from planner.simulation.roster import Turns, roster_of
from planner.simulation.solvers.agreement import Replay, replay_of
from planner.simulation.solvers.calls import Calls, draw_calls
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.rule import Rule, return_home
from planner.simulation.solvers.travel_times import TravelTimes, compute_travel_times


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """All that a calibrated scenario says."""

    service: Service
    """Its `speed_profile` includes `speed`."""
    speed: float = 1.0
    """The factor on the speeds of the map for normal driving."""
    places: Places
    turns: Turns
    patterns: list[Pattern]
    grid: Grid
    area_speed: Floats
    """The factor of each square of `grid`."""
    hospital_shares: Floats
    handover: Mapping[int, Duration] = field(default_factory=dict)
    basis: Mapping[str, str] = field(default_factory=dict)
    """What each value rests on, by its key. That of a priority or a hospital has its index after a space."""

    @cached_property
    def scenario(self) -> Scenario:
        """Return the scenario, whose points are the places of the log's calls."""
        places, shares, names = self.places, self.hospital_shares, ("",) * len(self.places.xy)
        nearest = places.hospital_min.argmin(axis=0) if len(shares) else np.full(len(names), -1)
        choice = np.array([*(np.full(len(names), own) for own in np.flatnonzero(shares)), nearest], np.int16)
        hospitals = Hospitals(
            places.hospitals.ids, places.hospitals.labels, places.hospitals.xy, np.zeros(len(shares), np.int64),
            self.handover, np.append(shares[shares > 0], 1 - shares.sum()), choice,
        )  # fmt: skip
        return Scenario(
            name="", service=self.service, stations=places.stations, capacity=places.capacity, hospitals=hospitals,
            points=Sites(names, names, places.xy), network=places.network, area_speed=self.area_speed[self.grid.cell],
            demand=demand_of(self.patterns, len(names), len(self.service.priorities)), roster=roster_of(self.turns),
            origin_km=places.origin_km,
        )  # fmt: skip

    def resting_on(self, basis: Mapping[str, str]) -> "Model":
        return replace(self, basis={**self.basis, **basis})


class Run(NamedTuple):
    """The calls of one run, and how they were served."""

    calls: Calls
    replay: Replay

    @property
    def queued(self) -> Floats:
        """Return the minutes for which each call waited for a vehicle."""
        return self.replay.stamps["dispatched"] - self.calls.ready_min + self.calls.time_min


@dataclass(eq=False)
class Simulator:
    """Runs models in which each vehicle returns to its station. It keeps the index of routes between runs."""

    seed: int
    _routes: tuple[Places, TravelTimes] | None = None

    def runs(self, model: Model, log: CallLog | None, numbers: range, days: float = 0) -> list[Run]:
        """Replay the log once for each of `numbers` or, without one, run so many days of the model's own calls."""
        scenario = replace(model.scenario, log=log)
        if self._routes is None or self._routes[0] is not model.places:
            self._routes = model.places, compute_travel_times(scenario, scenario.network, few_trees=True)
        travel, rule = self._routes[1].paced_as(scenario), Rule(return_home, scenario.homes.copy())

        def one(number: int) -> Run:
            calls = draw_calls(scenario, log.days if log else days, 0, self.seed, number)
            return Run(calls, replay_of(calls, run(travel, scenario, rule, calls), rule.homes))

        return on_threads([partial(one, number) for number in numbers])
