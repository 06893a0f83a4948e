"""Turns a sequential plan into parallel steps, in which independent actions happen together."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction

from planner.pddl.happening import Snap, accesses, apply, interfere, written_items
from planner.pddl.plan_file import Entry
from planner.pddl.state import State
from planner.pddl.task import Task
from planner.pddl.validator import bind


def parallelize(task: Task, plan: Sequence[Entry], agents: Collection[str]) -> list[Entry]:
    """Return a valid sequential plan with each action moved to its earliest step.

    An action follows the earlier ones that it interferes with, or that name the same object of `agents`.
    """
    if task.problem.timed_literals:  # they make the time of an action matter
        return list(plan)
    state, changes, steps = State(task), [], []
    for index, entry in enumerate(plan):
        schema, binding = bind(task, index, entry)
        changes += apply(state, [Snap(index, entry.call, schema.condition, schema.effect, binding)])
    written = written_items(changes)
    latest: dict[Hashable, dict[str, int]] = defaultdict(dict)
    for entry, change in zip(plan, changes, strict=True):
        needs: list[tuple[Hashable, str]] = [(arg, "sets") for arg in entry.args if arg in agents]
        needs += accesses(state, change, written)
        step = 1 + max(
            (then for item, use in needs for other, then in latest[item].items() if interfere(use, other)), default=-1
        )
        for item, use in needs:
            latest[item][use] = max(latest[item].get(use, 0), step)
        steps.append(entry._replace(time=Fraction(step)))
    return sorted(steps, key=lambda entry: entry.time)
