"""The base of all planners."""

from collections.abc import Sequence

import numpy as np

from planner.core.time_limit import TimeLimit
from planner.dispatch.options import Settings
from planner.dispatch.paths import Paths
from planner.dispatch.problem import NotFound, Route, Situation
from planner.dispatch.solvers.causes import find_cause
from planner.dispatch.solvers.one_way import safe_routes
from planner.dispatch.solvers.reach import check_reach, no_solution
from planner.errors import InputError, NoSolution, listing
from planner.world.city import City
from planner.world.extra_rules import HOSPITALS, ROADS
from planner.world.pace import Pace


class Planner:
    """A subclass writes `plan`, and gets a line in `options.PLANNERS`. It may then write `plan_with_rules` too."""

    replans_on_drop = False
    """Whether it is asked again after each drop, and not only after each arrival."""
    bound: float | None = None
    """A proven lower bound on the objective of any plan for the latest situation, if the planner proves one."""

    def __init__(self, city: City, pace: Pace, settings: Settings, stop: TimeLimit) -> None:
        self.city, self.settings, self.stop, self.rng = city, settings, stop, np.random.default_rng(settings.seed)
        self.paths = Paths(city.network, pace)
        """The shortest paths along which its ambulances drive."""
        self.notes: list[str] = []
        """What the user should know about how it planned."""

    def plan(self, situation: Situation) -> list[Route]:
        """Return a route for each ambulance, under the rules of the standard domain.

        A patient who is on no route is offered again after the next drop.
        """
        raise NotImplementedError

    def plan_with_rules(self, situation: Situation) -> list[Route]:
        """Return routes for a situation with further rules. By default these are ignored, and left to the validator."""
        name, rules = self.settings.planner, situation.extra_rules
        if not {HOSPITALS, ROADS}.isdisjoint(rules):
            raise InputError(f"the {name} planner cannot plan with {listing(rules)}; use --planner auto")
        self.note(f"the {name} planner does not know of {listing(rules)}")
        return self._safe(situation, self.plan(situation))

    def needs_rules(self, situation: Situation) -> bool:
        """Return whether a situation goes to `plan_with_rules`."""
        return bool(situation.extra_rules)

    def note(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def routes(self, situation: Situation) -> list[Route]:
        """Return the routes to follow from now on, or raise NoSolution with the cause."""
        if situation.step == 0 or not self.notes:  # A planner that ignores a rule must not blame the task later.
            self.check_causes(situation)
        return (
            self.plan_with_rules(situation)
            if self.needs_rules(situation)
            else self._safe(situation, self.plan(situation))
        )

    def check(self, situation: Situation) -> None:
        """Raise NoSolution if a situation leaves no plan, or none that this planner finds."""
        self.check_causes(situation)
        if situation.extra_rules:
            self.plan_with_rules(situation)
        else:
            self._safe(situation, [Route()] * len(situation.ambulances))

    def check_causes(self, situation: Situation) -> None:
        """Raise NoSolution if a patient, a vehicle or a lack of beds rules out every plan."""
        needs = situation.rules.needs if situation.rules else {}
        unserved = any(needs[patient.name].unserved for patient in situation.waiting if patient.name in needs)
        if not (situation.extra_rules or unserved) or not any(
            a.available or a.park is not None for a in situation.ambulances
        ):
            check_reach(situation, self.paths)
        elif cause := find_cause(situation, self.city.network, self.paths.pace):
            raise no_solution(situation, cause)

    def _safe(self, situation: Situation, routes: Sequence[Route]) -> list[Route]:
        """Return routes that one-way roads cannot trap. The check knows only the rules of the standard domain."""
        try:
            return safe_routes(situation, list(routes), self.paths)
        except NoSolution as error:
            if situation.extra_rules or (situation.rules and situation.rules.may_set_down):
                raise NotFound(str(error).replace("no plan exists", "this planner finds no plan")) from None
            raise
