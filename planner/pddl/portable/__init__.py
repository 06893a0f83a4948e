"""Writes a task and its plan so that strict readers, above all VAL, take them and give them the same meaning.

Our own reader is lenient, so a user's files may hold names, forms and slips that other tools refuse. What already
conforms is written as it is.
"""

from collections.abc import Sequence

from planner.pddl.portable.declarations import with_declarations
from planner.pddl.portable.formulas import normalized, without_empty_lists
from planner.pddl.portable.renaming import Renaming
from planner.pddl.portable.requirements import with_requirements
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem


class PortableTask:
    """A task as a run folder holds it, and the names that had to change."""

    def __init__(self, task: Task) -> None:
        self.renaming = Renaming(with_declarations(task))
        self.task = with_requirements(without_empty_lists(normalized(self.renaming.task())))

    def texts(self, plan: Sequence[str]) -> tuple[str, str, list[str]]:
        """Return the domain's text, the problem's text and the plan's lines. Comments list the new names."""
        return (
            write_domain(self.task.domain) + self.renaming.comments("type", "predicate", "function", "action"),
            write_problem(self.task.problem) + self.renaming.comments("object"),
            self.renaming.plan(plan),
        )


def portable_texts(task: Task, plan: Sequence[str]) -> tuple[str, str, list[str]]:
    """Return the domain, the problem and the plan's lines as a run folder holds them."""
    return PortableTask(task).texts(plan)
