"""Carries routes out step by step, admits new patients, and asks the planner to replan.

Time is counted in ticks. In a step plan a tick is a step, and each action takes one.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.crew import Crew, Ground
from planner.dispatch.options import PLANNERS, Settings
from planner.dispatch.problem import Situation
from planner.dispatch.solvers.base import Planner
from planner.errors import NoSolution
from planner.world.city import PRIORITIES, Ambulance, City, Patient
from planner.world.events import Time
from planner.world.extra_rules import extra_rules
from planner.world.pace import STEPS, Pace
from planner.world.rules import Rules
from planner.world.steps import Action


class Executor:
    """Turns a planner's routes into actions, and replans when a patient arrives or, if needed, after a drop."""

    def __init__(
        self, city: City, settings: Settings, stop: TimeLimit, expects_calls: bool = False, pace: Pace = STEPS
    ) -> None:
        self.city, self.pace, self.strict, self.expects_calls = city, pace, settings.strict, expects_calls
        planner_class = resolve_name(PLANNERS[settings.planner].path)
        self.planner: Planner = planner_class(city, pace, settings, stop)
        self.step = 0
        self._ground = Ground(city)
        self.waiting = self._ground.waiting
        self.arrivals: list[Patient] = []
        self.replans: list[Time] = []
        self._actions: list[Action] = []
        self._crews = [Crew(self._ground, number) for number in range(len(city.ambulances))]
        self._extra_rules = tuple(extra_rules(city))
        self._needs_replan = True
        self._some_unassigned = False
        self._finished_at: int | None = 0 if self._goal_holds() else None

    @property
    def ambulances(self) -> tuple[Ambulance, ...]:
        return tuple(crew.snapshot() for crew in self._crews)

    @property
    def finished(self) -> bool:
        """Return whether the goal holds for all patients who are known so far."""
        return self._finished_at is not None

    @property
    def actions(self) -> list[Action]:
        """Return the plan so far. It ends when the goal is met, even if idle ambulances drove on to their posts."""
        return self._actions[: self._finished_at]

    def admit(self, patient: Patient, checked: bool = False) -> None:
        """Take in a patient who arrives now. If `checked`, one who would leave no plan is refused with NoSolution."""
        assert self._arrival_tick(patient) == self.step
        self.waiting[patient.name], self._extra_rules = patient, tuple(extra_rules(self.city))
        if checked:
            try:
                self.planner.check(self.situation())
            except NoSolution:
                del self.waiting[patient.name]
                raise
        self.arrivals.append(patient)
        self._needs_replan, self._finished_at = True, None

    def advance(self, more_to_come: bool = False) -> list[Action]:
        """Start an action for each free ambulance, move the clock to when one is next free, and return them."""
        if self._needs_replan:
            self._replan()
        actions = []
        for crew in self._crews_to_act():
            if action := crew.act(self.step, self.planner.paths, more_to_come):
                actions.append(action)
                if action.kind == "drop" and not crew.aboard:
                    self._needs_replan |= self.planner.replans_on_drop or self._some_unassigned
        self._actions += actions
        self.step = min((crew.wakes for crew in self._crews if crew.wakes > self.step), default=self.step + 1)
        if not self.finished and self._goal_holds():
            self._finished_at = len(self._actions)
        return actions

    def _crews_to_act(self) -> list[Crew]:
        """Return the crews that are free. Where only one may act at a time, they do so in the planner's order."""
        free = [crew for crew in self._crews if crew.wakes <= self.step]
        if not (self.city.rules and self.city.rules.one_at_a_time):
            return free
        at_work = sorted((crew for crew in free if crew.has_work()), key=lambda crew: crew.visits[0].turn)
        return at_work[:1] if len(free) == len(self._crews) else []

    def run(self, arrivals: Iterable[Patient] = (), announce: Callable[[Patient], None] = lambda _: None) -> None:
        """Advance until every patient is delivered. The arrivals must be in the order of their steps.

        Each is announced as it comes, so that the rules can be extended to it.
        """
        coming = deque(arrivals)
        while coming or not self.finished:
            while coming and self._arrival_tick(coming[0]) == self.step:
                announce(coming[0])
                self.admit(coming.popleft())
            self.advance(more_to_come=bool(coming))
            at_rest = all(crew.wakes < self.step for crew in self._crews)
            assert coming or not at_rest, "the plan has stalled"
            if coming and (at_rest or self._arrival_tick(coming[0]) < self.step):
                self.step = self._arrival_tick(coming[0])

    def _arrival_tick(self, patient: Patient) -> int:
        return patient.arrival * self.pace.ticks_per_unit

    def situation(self) -> Situation:
        """Return what a planner may know at the current tick."""
        waiting = tuple(self.waiting.values())
        allowed = np.ones((len(self._crews), len(waiting)), bool)
        allowed[[not crew.start.available for crew in self._crews]] = False
        if self.strict:
            # An ambulance that took a milder patient while this one waited has passed them over for good.
            priority = np.array([patient.priority for patient in waiting], np.int64)
            arrival = np.array([self._arrival_tick(patient) for patient in waiting], np.int64)
            for level in PRIORITIES:
                picked = np.array([crew.last_pick.get(level, -1) for crew in self._crews], np.int64)
                allowed &= (priority <= level) | (arrival > picked[:, None])
        return Situation(
            step=self.pace.time(self.step),
            ambulances=self.ambulances,
            hospitals=self.city.hospitals,
            waiting=waiting,
            allowed=allowed,
            strict=self.strict,
            expects_calls=self.expects_calls,
            busy=tuple(max(crew.busy_until - self.step, 0) for crew in self._crews),
            calls=len(self.arrivals),
            rules=self._rules_now(),
            extra_rules=self._extra_rules,
        )

    def _rules_now(self) -> Rules | None:
        """Return the rules with the fuel, the times and the beds that are left."""
        if (rules := self.city.rules) is None:
            return None
        vehicles = [
            replace(
                own, fuel=crew.fuel, start=crew.clock if rules.has_clock else max(crew.busy_until, self.step, own.start)
            )
            for own, crew in zip(rules.vehicles, self._crews, strict=True)
        ]
        return replace(rules, vehicles=tuple(vehicles), beds=dict(self._ground.beds))

    def _goal_holds(self) -> bool:
        return not self.waiting and all(not c.aboard and c.start.park in (None, c.node) for c in self._crews)

    def _replan(self) -> None:
        situation = self.situation()
        routes = self.planner.routes(situation)
        for crew, route in zip(self._crews, routes, strict=True):
            crew.follow(route)
        self._some_unassigned = sum(visit.kind == "pick" for c in self._crews for visit in c.visits) < len(self.waiting)
        self._needs_replan = False
        self.replans.append(situation.step)
