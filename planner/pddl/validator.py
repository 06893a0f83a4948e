"""Checks a plan against a domain as it is written."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

from planner.errors import counted, suggestion
from planner.pddl import syntax as s
from planner.pddl.durative import Running
from planner.pddl.happening import Fault, Snap, apply
from planner.pddl.plan_file import Entry
from planner.pddl.state import Key, State, exact
from planner.pddl.task import Binding, Task


@dataclass(frozen=True)
class Verdict:
    """The outcome of validation: whether a plan is valid and, if not, where and why it fails."""

    valid: bool
    actions: int = 0
    metric: float | None = None
    """The value of the problem's metric after a valid plan."""
    reason: str | None = None
    step: int | float | None = None
    """This is the first step that fails, or None if only the goal does."""
    action: str | None = None
    condition: str | None = None
    line: int | None = None
    timed: bool = False
    """Whether the domain has durative actions, so that `step` is a time."""
    warnings: tuple[str, ...] = ()

    @property
    def explanation(self) -> str:
        unit = "time" if self.timed else "step"
        return f"{self.reason}" if self.step is None else f"{unit} {self.step}: {self.reason}"


@dataclass
class Trace:
    """A record of the facts that a plan's actions added and deleted, up to where the plan failed."""

    added: dict[int, list[Key]] = field(default_factory=dict)
    """This holds the facts that each action made true, by the action's position in the plan."""
    deleted: dict[int, list[Key]] = field(default_factory=dict)


def validate_plan(task: Task, plan: Sequence[Entry], trace: Trace | None = None) -> Verdict:
    """Simulate a plan, which must be sorted by time, and return the verdict. A given `trace` is filled in."""
    state, time, steps = State(task), Fraction(0), 0
    running, timed, end = Running(state), _timed_literals(task), Fraction(0)
    try:
        for (time, _), instants in groupby(
            sorted(_instants(task, plan) + [(t, False, -1, False) for t in timed]), key=lambda instant: instant[:2]
        ):
            snaps = [
                timed[time] if i < 0 else running.end(i) if ends else _start(running, i, plan[i])
                for _, _, i, ends in instants
            ]
            changes = apply(state, snaps)
            running.check(changes)
            if snaps[-1].plan_index >= 0:
                steps, end = steps + 1, time
            if trace is not None:
                for snap, change in zip(snaps, changes, strict=True):
                    if snap.plan_index < 0:
                        continue
                    trace.added.setdefault(snap.plan_index, []).extend(change.adds)
                    trace.deleted.setdefault(snap.plan_index, []).extend(change.deletes)
        if not state.holds(task.problem.goal, {}):
            culprit, verdict = state.explain_failure(task.problem.goal, {})
            raise Fault(None, f"at the end of the plan the goal {culprit} {verdict}", culprit)
    except Fault as fault:
        entry = None if fault.index is None else plan[fault.index]
        return Verdict(
            valid=False,
            actions=len(plan),
            reason=fault.reason,
            step=plain_number(time) if entry else None,
            action=entry.call if entry else None,
            condition=fault.condition,
            line=entry.line if entry else None,
            timed=task.durative,
            warnings=task.warnings,
        )
    state.values["total-time",] = end if task.durative else Fraction(steps)
    metric = state.value(task.problem.metric.expression, {}) if task.problem.metric else None
    value = None if metric is None or abs(metric) > sys.float_info.max else float(metric)
    return Verdict(True, len(plan), value, timed=task.durative, warnings=task.warnings)


def _timed_literals(task: Task) -> dict[Fraction, Snap]:
    """Return the timed initial literals of each time as one snap action, whose index is -1."""
    literals: dict[Fraction, list[s.Formula]] = {}
    for item in task.problem.timed_literals:
        literals.setdefault(exact(item.time), []).append(item.literal)
    return {time: Snap(-1, "a timed literal", s.And(), s.And(tuple(parts)), {}) for time, parts in literals.items()}


def _instants(task: Task, plan: Sequence[Entry]) -> list[tuple[Fraction, bool, int, bool]]:
    """Return each start and end of an action, in order, as (time, ends_zero_duration, plan_index, is_end)."""
    instants = [(entry.time, False, index, False) for index, entry in enumerate(plan)]
    if not task.durative:
        return instants
    for index, entry in enumerate(plan):
        schema = task.actions.get(entry.name)
        if schema and schema.duration is not None and entry.duration is not None:
            instants.append((entry.time + entry.duration, entry.duration == 0, index, True))
    return sorted(instants)


def plain_number(time: Fraction) -> int | float:
    """Return a time as an int if it is whole, and otherwise as a float."""
    return int(time) if time.denominator == 1 else float(time)


def bind(task: Task, index: int, entry: Entry) -> tuple[s.Schema, Binding]:
    """Return the action schema that an entry names and the binding of its parameters, or raise a Fault."""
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


def _start(running: Running, index: int, entry: Entry) -> Snap:
    schema, binding = bind(running.state.task, index, entry)
    if schema.duration is not None:
        return running.start(index, entry, schema, binding)
    return Snap(index, entry.call, schema.condition, schema.effect, binding)
