"""Writes the executor's moves, picks and drops as actions of the user's own domain."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from planner.pddl import syntax as s
from planner.pddl.durative import duration_bounds
from planner.pddl.plan_file import Entry
from planner.pddl.state import exact
from planner.pddl.task import Task
from planner.world.recognition.probe import Probe
from planner.world.recognition.resources import Resources
from planner.world.recognition.structure import Role
from planner.world.recognition.trials import Outcome, Trials
from planner.world.steps import Action


def ground_plan(task: Task, resources: Resources, actions: Iterable[Action]) -> Iterator[Entry]:
    """Yield each action with all its arguments, such as the seat or the bed, and with its duration.

    Where no arguments fit, the entry has those that were planned, and the validator says what is wrong with them.
    """
    trials = Trials(resources, Probe(task))
    roles = {r.name: r for r in (*resources.moves, *resources.picks, *resources.drops, *resources.refuels)}
    aboard: dict[str, list[str]] = {}
    for key in trials.probe.keys(resources.structure.aboard.name):
        patient, vehicle = resources.structure.aboard.read_key(key) or ("", "")
        aboard.setdefault(vehicle, []).append(patient)
    for action in actions:
        load = aboard.setdefault(action.vehicle, [])
        if action.kind == "wait":
            if not (wait := _wait(trials, action)):
                continue
            role, binding = wait.role, wait.binding
        else:
            role = (
                roles.get(action.name)
                or {"move": resources.moves, "pick": resources.picks}.get(action.kind, resources.drops)[0]
            )
            binding = _complete(trials, role, action, action.patient or next(iter(load), None))
        if action.kind == "pick":
            load.append(action.patient or "")
        elif action.patient in load and action.kind == "drop":
            load.remove(action.patient or "")
        schema = role.operator.schema
        args = tuple(binding.get(parameter.name, action.place) for parameter in schema.parameters)
        yield Entry(Fraction(action.tick, trials.ticks_per_unit), role.name, args, _duration(trials, schema, binding))


def _complete(trials: Trials, role: Role, action: Action, patient: str | None) -> dict[str, str]:
    """Return the binding that applies and is most like the planned one, and apply it to the probe."""
    given = role.bind(action.vehicle, action.place, patient) or {}
    if role.target:
        given[role.target] = action.target or ""
        if all(variable.name in given for variable in role.operator.variables):
            return given
    planned = action.service.binding if action.service else {}

    def likeness(binding: dict[str, str]) -> int:
        return sum(planned.get(variable) == name for variable, name in binding.items())

    mark = trials.probe.mark()
    for binding in sorted(trials.bindings(role, given), key=likeness, reverse=True):
        if trials.apply(role, binding):
            return binding
        trials.probe.undo(mark)
    return {**planned, **given}


def _wait(trials: Trials, action: Action) -> Outcome | None:
    """Return the wait that sets the clock to the first time that is late enough, or else that of the least step."""
    resources = trials.resources
    key = resources.key(resources.clock, action.vehicle)
    waits = [wait for wait in trials.outcomes(resources.waits, action.vehicle, action.place) if key in wait.changes]
    setting = [wait for wait in waits if len(wait.changes[key]) > 1 and wait.time >= action.until]
    stepping = [wait for wait in waits if len(wait.changes[key]) == 1 and wait.time > 0]
    return min(setting or stepping, key=lambda wait: wait.time, default=None)


def _duration(trials: Trials, schema: s.Schema, binding: dict[str, str]) -> Fraction | None:
    """Return the shortest duration that is allowed or, without a lower bound, 1 if that fits."""
    if schema.duration is None:
        return None
    lower, upper = list[Fraction](), [Fraction(1)]
    for _, bound in duration_bounds(schema.duration):
        value = trials.probe.value(bound.right, {**binding, "?duration": "0"}) or Fraction(0)
        (upper if "<" in bound.operator else lower).append(value)
    return exact(float(max(lower) if lower else min(upper)))
