"""Carries routes out step by step, takes in new patients, and has the planner think again."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planner.dispatch.one_way import safe_routes
from planner.dispatch.reach import check_reach
from planner.dispatch.situation import Planner, Situation
from planner.world.city import PRIORITIES, Ambulance, City, Hospital, Patient
from planner.world.steps import Action


@dataclass
class _Crew:
    """An ambulance at work."""

    start: Ambulance
    node: int
    aboard: list[Patient]
    stops: deque[Patient | Hospital] = field(default_factory=deque)
    post: int | None = None
    way: deque[int] = field(default_factory=deque)
    last_pick: dict[int, int] = field(default_factory=dict)
    """The step of its latest pick, by priority."""

    def now(self) -> Ambulance:
        aboard = tuple(Patient(p.name, self.node, p.priority, p.arrival, p.label) for p in self.aboard)
        return Ambulance(self.start.name, self.node, aboard, self.start.available, self.start.park)


class Executor:
    def __init__(self, city: City, planner: Planner, strict: bool = False, expects_calls: bool = False) -> None:
        self.city, self.planner, self.strict, self.expects_calls = city, planner, strict, expects_calls
        self.step = 0
        self.waiting = {patient.name: patient for patient in city.patients}
        self.arrivals: list[Patient] = []
        self.replans: list[int] = []
        self._actions: list[Action] = []
        self._crews = [_Crew(ambulance, ambulance.node, list(ambulance.aboard)) for ambulance in city.ambulances]
        self._stale = True
        self._some_unassigned = False
        self._finished_at: int | None = 0 if self._goal_holds() else None

    @property
    def ambulances(self) -> tuple[Ambulance, ...]:
        return tuple(crew.now() for crew in self._crews)

    @property
    def finished(self) -> bool:
        """Whether all that is known so far is done."""
        return self._finished_at is not None

    @property
    def actions(self) -> list[Action]:
        """The plan so far. It ends with the work, even if idle ambulances went on to their posts."""
        return self._actions[: self._finished_at]

    def admit(self, patient: Patient) -> None:
        """Take in a patient who arrives at the current step."""
        assert patient.arrival == self.step
        self.waiting[patient.name] = patient
        self.arrivals.append(patient)
        self._stale, self._finished_at = True, None

    def advance(self, more_to_come: bool = False) -> list[Action]:
        """Make one step, in which each ambulance does at most one thing."""
        if self._stale:
            self._replan()
        actions = [action for crew in self._crews if (action := self._act(crew, more_to_come))]
        self._actions += actions
        self.step += 1
        if not self.finished and self._goal_holds():
            self._finished_at = len(self._actions)
        return actions

    def run(self, arrivals: Iterable[Patient] = ()) -> None:
        """Go on to the end. The arrivals must be in the order of their steps."""
        coming = deque(arrivals)
        while coming or not self.finished:
            while coming and coming[0].arrival == self.step:
                self.admit(coming.popleft())
            if not self.advance(more_to_come=bool(coming)):
                assert coming, "the plan has stalled"
                self.step = coming[0].arrival

    def situation(self) -> Situation:
        waiting = tuple(self.waiting.values())
        allowed = np.ones((len(self._crews), len(waiting)), bool)
        allowed[[not crew.start.available for crew in self._crews]] = False
        if self.strict:
            # An ambulance that took a milder patient while this one waited has passed them over for good.
            priority, arrival = np.array([(p.priority, p.arrival) for p in waiting], np.int64).reshape(-1, 2).T
            for level in PRIORITIES:
                picked = np.array([crew.last_pick.get(level, -1) for crew in self._crews], np.int64)
                allowed &= (priority <= level) | (arrival > picked[:, None])
        return Situation(
            self.step, self.ambulances, self.city.hospitals, waiting, allowed, self.strict, self.expects_calls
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
        self._stale = False
        self.replans.append(self.step)

    def _destination(self, crew: _Crew, more_to_come: bool) -> int | None:
        if crew.stops:
            return crew.stops[0].node
        park, zone = crew.start.park, self.planner.paths.zone
        if park is None:
            return crew.post
        # A park with no way back has to wait until nobody else can need the ambulance.
        return park if zone[park] == zone[crew.node] or not (self.waiting or more_to_come) else None

    def _act(self, crew: _Crew, more_to_come: bool) -> Action | None:
        names, ambulance = self.city.network.names, crew.start.name
        destination, here = self._destination(crew, more_to_come), names[crew.node]
        if destination is not None and destination != crew.node:
            if not crew.way or crew.way[-1] != destination:
                crew.way = deque(self.planner.paths.way(crew.node, destination))
            crew.node = crew.way.popleft()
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
            self._stale |= self.planner.replans_on_drop or self._some_unassigned
        return Action(self.step, "drop", (patient.name, ambulance, stop.name, here))
