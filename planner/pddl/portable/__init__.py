"""Writes a task and its plan so that strict readers, above all VAL, take them and give them the same meaning.

Our own reader is lenient, so a user's files may hold names, forms and slips that other tools refuse. What already
conforms is written as it is.
"""

from collections.abc import Sequence

from planner.pddl.portable.declarations import declared
from planner.pddl.portable.formulas import normalized
from planner.pddl.portable.renaming import Renaming
from planner.pddl.portable.requirements import with_requirements
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem


def portable_texts(task: Task, plan: Sequence[str]) -> tuple[str, str, list[str]]:
    """Return the domain's text, the problem's text and the plan's lines. Comments list the names that had to change."""
    renaming = Renaming(declared(task))
    task = with_requirements(normalized(renaming.task()))
    return (
        write_domain(task.domain) + renaming.comments("type", "predicate", "function", "action"),
        write_problem(task.problem) + renaming.comments("object"),
        renaming.plan(plan),
    )
