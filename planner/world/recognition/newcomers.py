"""States the patients who arrive during a run in the terms of the user's domain.

A table of arrivals gives a place and a priority. All else, such as a size, a specialty or a destination, is taken
from a patient of the problem, who serves as a template.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from planner.errors import InputError
from planner.pddl import syntax as s
from planner.pddl.rewriting import substitute
from planner.pddl.state import ground
from planner.pddl.task import Task
from planner.world.city import PRIORITIES, Patient
from planner.world.recognition.census import Census
from planner.world.recognition.goals import usual_goal

_MADE_UP = "#patient"


class _Newcomer(NamedTuple):
    declaration: s.Typed
    facts: list[s.Atom | s.Assignment]
    goal: list[s.Formula]


class Newcomers:
    """The later patients of a run. If the problem has no waiting patient to be their template, one is made up."""

    def __init__(self, census: Census) -> None:
        self.census, self.probe, self.labels = census, census.probe, census.labels
        self._lying_at = census.structure.patient_position
        self._arrived: dict[str, _Newcomer] = {}
        self.template, self.template_place = next(iter(census.waiting.items()), None) or self._make_up()

    def _make_up(self) -> tuple[str, str]:
        pick, place = self.census.resources.picks[0], (*self.census.places(), "#place")[0]
        self.probe.make_up(_MADE_UP, pick.operator, pick.patient or "")
        self._state([self._lying_at.atom(_MADE_UP, place), *self.labels.priority_facts(_MADE_UP, PRIORITIES[0])])
        return _MADE_UP, place

    def _state(self, facts: Sequence[s.Atom | s.Assignment]) -> None:
        for fact in facts:
            if isinstance(fact, s.Atom):
                self.probe.set_fact(ground(fact, {}), True)
            elif isinstance(fact.value, float):
                self.probe.set_value(ground(fact.fluent, {}), fact.value)

    def goal_of(self, patient: str) -> list[s.Formula]:
        """Return what the goal asks for a patient or, if it does not name them, what a drop usually makes true."""
        if patient in self._arrived:
            return self._arrived[patient].goal
        return self.census.goal.patients.get(patient) or usual_goal(self.census.resources, patient)

    def add(self, patient: Patient, place: str) -> None:
        """Put a later patient on the probe, with the facts of their template."""
        name, like, task = patient.name, patient.like or self.template, self.probe.task
        if not (goal := [substitute(formula, {like: name}) for formula in self.goal_of(like)]):
            message = "the problem has no patient whose goal later ones could share; add one"
            raise InputError(message, task.problem_source.file)
        symbols: list[s.Atom | s.Fluent] = [s.Atom(p.name, ("?",) * len(p.parameters)) for p in task.domain.predicates]
        symbols += [s.Fluent(f.name, ("?",) * len(f.parameters)) for f in task.domain.functions]
        shared = [term for term in symbols if term.name not in (self._lying_at.name, self.labels.names.get("priority"))]
        facts: list[s.Atom | s.Assignment] = [self._lying_at.atom(name, place)]
        for (symbol, *args), value in self.probe.about(like, shared).items():
            own = tuple(name if arg == like else arg for arg in args)
            facts.append(s.Atom(symbol, own) if value is None else s.Assignment("=", s.Fluent(symbol, own), value))
        facts += self.labels.priority_facts(name, patient.priority)
        declared = next(item for item in (*task.problem.objects, *task.domain.constants) if item.name == like)
        self._arrived[name] = _Newcomer(s.Typed(name, declared.types), facts, goal)
        self.probe.declare([self._arrived[name].declaration])
        self._state(facts)

    def added_to(self, task: Task, arrivals: Sequence[Patient]) -> Task:
        """Return the task with these later patients in its problem from the start."""
        problem, new = task.problem, [self._arrived[p.name] for p in arrivals if p.name in self._arrived]
        if not new:
            return task
        goal = problem.goal.parts if isinstance(problem.goal, s.And) else (problem.goal,)
        problem = replace(
            problem,
            objects=(*problem.objects, *(newcomer.declaration for newcomer in new)),
            init=(*problem.init, *(fact for newcomer in new for fact in newcomer.facts)),
            goal=s.And((*goal, *(formula for newcomer in new for formula in newcomer.goal))),
        )
        return replace(task, problem=problem)
