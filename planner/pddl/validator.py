"""Checks a plan against a domain as it is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from planner.errors import counted, suggestion
from planner.pddl import syntax as s
from planner.pddl.happening import Fault, Snap, apply
from planner.pddl.plan_file import Entry
from planner.pddl.state import State
from planner.pddl.task import Binding, Task


@dataclass(frozen=True)
class Verdict:
    valid: bool
    actions: int = 0
    metric: float | None = None
    """The value of the problem's metric after a valid plan."""
    reason: str | None = None
    step: int | float | None = None
    """The first step that fails; None if only the goal does."""
    action: str | None = None
    condition: str | None = None
    line: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def explanation(self) -> str:
        return f"{self.reason}" if self.step is None else f"step {self.step}: {self.reason}"


def validate_plan(task: Task, plan: Sequence[Entry]) -> Verdict:
    """The plan must be in the order of its times."""
    state = State(task)
    steps = 0
    try:
        for _, together in groupby(enumerate(plan), key=lambda item: item[1].time):
            apply(state, [_snap(task, index, entry) for index, entry in together])
            steps += 1
        if not state.holds(task.problem.goal, {}):
            culprit, verdict = state.failure(task.problem.goal, {})
            raise Fault(None, f"at the end of the plan the goal {culprit} {verdict}", culprit)
    except Fault as fault:
        entry = None if fault.index is None else plan[fault.index]
        return Verdict(
            valid=False,
            actions=len(plan),
            reason=fault.reason,
            step=plain_number(entry.time) if entry else None,
            action=entry.call if entry else None,
            condition=fault.condition,
            line=entry.line if entry else None,
            warnings=task.warnings,
        )
    state.values["total-time",] = Fraction(steps)
    metric = state.value(task.problem.metric.expression, {}) if task.problem.metric else None
    return Verdict(True, len(plan), None if metric is None else float(metric), warnings=task.warnings)


def plain_number(time: Fraction) -> int | float:
    return int(time) if time.denominator == 1 else float(time)


def bind(task: Task, index: int, entry: Entry) -> tuple[s.Schema, Binding]:
    """The action that an entry names, with its objects."""
    schema = task.actions.get(entry.name)
    if schema is None:
        raise Fault(index, f"the domain has no action '{entry.name}'{suggestion(entry.name, task.actions)}")
    if len(entry.args) != len(schema.parameters):
        takes = counted(len(schema.parameters), "argument")
        raise Fault(index, f"'{entry.name}' takes {takes}, and {entry.call} has {len(entry.args)}")
    for arg, parameter in zip(entry.args, schema.parameters, strict=True):
        if arg not in task.objects:
            hint = suggestion(arg, task.members(parameter.types))
            raise Fault(index, f"unknown object '{arg}' in {entry.call}{hint}")
        if not task.is_a(arg, parameter.types):
            raise Fault(index, f"'{arg}' in {entry.call} is not of type {' or '.join(parameter.types)}")
    return schema, {parameter.name: arg for parameter, arg in zip(schema.parameters, entry.args, strict=True)}


def _snap(task: Task, index: int, entry: Entry) -> Snap:
    schema, binding = bind(task, index, entry)
    if schema.duration is not None:
        message = f"'{schema.name}' is durative, and only plans of instantaneous actions can be checked"
        raise task.domain_source.error(message, schema.pos)
    return Snap(index, entry.call, schema.condition, schema.effect, binding)
