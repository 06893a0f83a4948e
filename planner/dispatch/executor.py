"""Carries routes out step by step, admits new patients, and asks the planner to replan.

Time is counted in ticks. In a step plan a tick is a step, and each action takes one.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from pkgutil import resolve_name

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.options import PLANNERS, Settings
from planner.dispatch.problem import Planner, Route, Situation
from planner.dispatch.solvers.one_way import safe_routes
from planner.dispatch.solvers.reach import check_reach
from planner.errors import NoSolution
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.events import Time
from planner.world.pace import STEPS, Pace
from planner.world.steps import Action


@dataclass
class _Crew:
    """The changing state of one ambulance during a run."""

    start: Ambulance
    node: int
    aboard: list[Patient]
    stops: deque[Patient | Hospital] = field(default_factory=deque)
    post: int | None = None
    path: deque[int] = field(default_factory=deque)
    last_pick: dict[int, int] = field(default_factory=dict)
    """This maps each priority to the tick at which the ambulance last picked such a patient up."""
    busy_until: int = 0

    def snapshot(self) -> Ambulance:
        """Return the ambulance as it will be when its current action ends."""
        aboard = tuple(Patient(p.name, self.node, p.priority, p.arrival, p.label) for p in self.aboard)
        return Ambulance(self.start.name, self.node, aboard, self.start.available, self.start.park)


class Executor:
    """Turns a planner's routes into actions, and replans when a patient arrives or, if needed, after a drop."""

    def __init__(
        self, city: City, settings: Settings, stop: TimeLimit, expects_calls: bool = False, pace: Pace = STEPS
    ) -> None:
        self.city, self.pace, self.strict, self.expects_calls = city, pace, settings.strict, expects_calls
        planner_class = resolve_name(PLANNERS[settings.planner].path)
        self.planner: Planner = planner_class(city.network, pace, settings, stop)
        self.step = 0
        self.waiting = {patient.name: patient for patient in city.patients}
        self.arrivals: list[Patient] = []
        self.replans: list[Time] = []
        self._actions: list[Action] = []
        self._crews = [_Crew(ambulance, ambulance.node, list(ambulance.aboard)) for ambulance in city.ambulances]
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
        self.waiting[patient.name] = patient
        if checked:
            situation, paths = self.situation(), self.planner.paths
            try:
                check_reach(situation, paths)
                safe_routes(situation, [Route()] * len(self._crews), paths)
            except NoSolution:
                del self.waiting[patient.name]
                raise
        self.arrivals.append(patient)
        self.pace.add_patient(patient)
        self._needs_replan, self._finished_at = True, None

    def advance(self, more_to_come: bool = False) -> list[Action]:
        """Start an action for each free ambulance, move the clock to when one is next free, and return them."""
        if self._needs_replan:
            self._replan()
        actions = []
        for crew in self._crews:
            if crew.busy_until <= self.step and (action := self._act(crew, more_to_come)):
                crew.busy_until = self.step + self.pace.ticks(action.name, action.args)
                actions.append(action)
        self._actions += actions
        self.step = min((crew.busy_until for crew in self._crews if crew.busy_until > self.step), default=self.step + 1)
        if not self.finished and self._goal_holds():
            self._finished_at = len(self._actions)
        return actions

    def run(self, arrivals: Iterable[Patient] = ()) -> None:
        """Advance until every patient is delivered. The arrivals must be in the order of their steps."""
        coming = deque(arrivals)
        while coming or not self.finished:
            while coming and self._arrival_tick(coming[0]) == self.step:
                self.admit(coming.popleft())
            self.advance(more_to_come=bool(coming))
            at_rest = all(crew.busy_until < self.step for crew in self._crews)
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
        )

    def _goal_holds(self) -> bool:
        return not self.waiting and all(not c.aboard and c.start.park in (None, c.node) for c in self._crews)

    def _replan(self) -> None:
        situation, paths = self.situation(), self.planner.paths
        check_reach(situation, paths)
        routes = safe_routes(situation, self.planner.plan(situation), paths)
        for crew, route in zip(self._crews, routes, strict=True):
            crew.stops, crew.post = deque(route.stops), route.post
        self._some_unassigned = sum(len(route.patients) for route in routes) < len(self.waiting)
        self._needs_replan = False
        self.replans.append(situation.step)

    def _destination(self, crew: _Crew, more_to_come: bool) -> int | None:
        """Return the node for which an ambulance should head, or None if it should stay."""
        if crew.stops:
            return crew.stops[0].node
        park, zone = crew.start.park, self.planner.paths.zone
        if park is None:
            return crew.post
        # A park with no way back has to wait until nobody else can need the ambulance.
        return park if zone[park] == zone[crew.node] or not (self.waiting or more_to_come) else None

    def _act(self, crew: _Crew, more_to_come: bool) -> Action | None:
        """Carry out an ambulance's next move, pick or drop and return it, or return None if it stays idle."""
        names, ambulance = self.city.network.names, crew.start.name
        destination, here = self._destination(crew, more_to_come), names[crew.node]
        if destination is not None and destination != crew.node:
            if not crew.path or crew.path[-1] != destination:
                crew.path = deque(self.planner.paths.path(crew.node, destination))
            crew.node = crew.path.popleft()
            return Action(self.step, "move", (ambulance, here, names[crew.node]))
        if not crew.stops:
            return None
        stop = crew.stops[0]
        if isinstance(stop, Patient):
            crew.stops.popleft()
            crew.aboard.append(self.waiting.pop(stop.name))
            crew.last_pick[stop.priority] = self.step
            return Action(self.step, "pick", (stop.name, ambulance, here))
        patient = crew.aboard.pop(0)
        if not crew.aboard:
            crew.stops.popleft()
            self._needs_replan |= self.planner.replans_on_drop or self._some_unassigned
        return Action(self.step, "drop", (patient.name, ambulance, stop.name, here))
