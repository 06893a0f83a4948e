"""Finds which parts of PDDL a task uses, since each engine reads only some of them."""

from enum import StrEnum

from planner.pddl import syntax as s
from planner.pddl.task import Task


class Feature(StrEnum):
    """A part of PDDL beyond classical planning with action costs."""

    NUMERIC = "numeric conditions"
    DURATIVE = "durative actions"
    TIMED_LITERALS = "timed initial literals"
    DERIVED = "derived predicates"
    CONTINUOUS = "continuous effects"


def features_of(task: Task) -> list[Feature]:
    """Return the features that an engine must support to plan for the task."""
    used = list(task.nodes())
    found = {
        Feature.NUMERIC: any(
            isinstance(node, s.Comparison) or (isinstance(node, s.Atom) and task.as_comparison(node)) for node in used
        ),
        Feature.DURATIVE: task.durative,
        Feature.TIMED_LITERALS: bool(task.problem.timed_literals),
        Feature.DERIVED: bool(task.domain.derived),
        Feature.CONTINUOUS: s.Fluent("#t") in used,
    }
    return [feature for feature, present in found.items() if present]
