"""Reads from a PDDL goal which patients to deliver and where to park ambulances."""

from collections.abc import Collection
from dataclasses import dataclass, field

from planner.errors import NoSolution, listing
from planner.pddl import syntax as s
from planner.pddl.state import State, ground
from planner.pddl.task import Binding
from planner.pddl.writer import show
from planner.world.city import City
from planner.world.vocabulary import ForeignDomain, Vocabulary


@dataclass
class Targets:
    """The patients whom a goal wants delivered, and the location at which it parks each ambulance."""

    deliver: set[str] = field(default_factory=set)
    park: dict[str, str] = field(default_factory=dict)
    has_choice: bool = False
    """This is true if the goal has alternatives, and the one that was taken added a target."""


def goal_caveats(words: Vocabulary, city: City) -> list[str]:
    """Return a warning for each way in which the planners do more than the goal asks for."""
    targets = read_goal(words, {ambulance.name for ambulance in city.ambulances})
    notes = ["the goal leaves a choice, and the planners take its first alternative"] * targets.has_choice
    if extra := [p.name for ambulance in city.ambulances for p in ambulance.aboard if p.name not in targets.deliver]:
        notes.append(f"the planners deliver all who are aboard, though the goal does not name {listing(extra, 5)}")
    return notes


def read_goal(words: Vocabulary, ambulances: Collection[str]) -> Targets:
    """Return the targets of a task's goal. The validator decides later whether a plan meets the rest of the goal."""
    task, targets = words.task, Targets()
    start = State(task)

    def add_goal(goal: s.Formula, binding: Binding) -> None:
        match goal:
            case s.And() | s.Forall():
                for part in start.parts(goal, binding):
                    add_goal(*part)
            case s.Imply(premise, body):
                if start.holds(premise, binding):
                    add_goal(body, binding)
            case s.Or() | s.Exists():
                choices = list(start.parts(goal, binding))
                before = len(targets.deliver), len(targets.park)
                if choices:
                    add_goal(*next((choice for choice in choices if start.holds(*choice)), choices[0]))
                targets.has_choice |= len(choices) > 1 and before != (len(targets.deliver), len(targets.park))
            case s.Not(s.Atom(name) as atom) if name == words.predicates["waiting"] and start.holds(atom, binding):
                targets.deliver.add(ground(atom, binding)[1])
            case s.Atom():
                add_fact(goal, binding)

    def add_fact(goal: s.Atom, binding: Binding) -> None:
        name, *args = ground(goal, binding)
        if name == words.predicates["in-hospital"]:
            targets.deliver.add(args[0])
        elif name == words.predicates["at"] and args[0] in ambulances:
            if targets.park.setdefault(args[0], args[1]) != args[1]:
                raise NoSolution(f"the goal parks {args[0]} at both {targets.park[args[0]]} and {args[1]}")
        elif name != words.predicates["available"] and not start.holds(goal, binding):
            message = f"the planners deliver patients and park ambulances, and cannot aim for {show(goal, binding)}"
            error = task.problem_source.error(message, goal.pos)
            raise ForeignDomain(message, error.file, error.line, error.column, error.excerpt)

    add_goal(task.problem.goal, {})
    return targets
