"""Takes time out of a task, for the engines that plan one instantaneous action after another.

Each durative action becomes one action that runs from its start to its end with nothing in between. This loses the
plans in which actions must overlap. The scheduler later lets the actions that are independent overlap again.
"""

from dataclasses import replace

from planner.pddl import syntax as s
from planner.pddl.durative import ALL, END, START, duration_bounds, effect_at, part_at
from planner.pddl.rewriting import conjuncts, replace_nodes
from planner.pddl.task import Task

_TOTAL_TIME, _ELAPSED = s.Fluent("total-time"), s.Fluent("elapsed")
_SIGNS = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}


def sequential_task(task: Task) -> Task:
    """Return a normalized task with instantaneous actions only, and a counter in place of ``total-time``."""
    domain, problem, metric = task.domain, task.problem, task.problem.metric
    clocked = metric is not None and _TOTAL_TIME in s.walk(metric.expression)
    actions = []
    for action in domain.actions:
        duration: s.Expression = 0.0 if task.durative else 1.0
        if action.duration is not None:
            duration = _duration(action.duration)
            action = _compress(action, duration)
        if clocked:
            tick = s.Assignment("increase", _ELAPSED, duration)
            action = replace(action, effect=s.And((*conjuncts(action.effect), tick)))
        actions.append(action)
    if metric and clocked:
        domain = replace(domain, functions=(*domain.functions, s.Signature(_ELAPSED.name, ())))
        expression = replace_nodes(metric.expression, {_TOTAL_TIME: _ELAPSED})
        init = (*problem.init, s.Assignment("=", _ELAPSED, 0.0))
        problem = replace(problem, init=init, metric=replace(metric, expression=expression))
    return replace(task, domain=replace(domain, actions=tuple(actions)), problem=problem)


def _duration(constraint: s.Formula) -> s.Expression:
    """Return the duration to plan with: the one that is prescribed, else the longest allowed, else the shortest."""
    bounds = [bound for _, bound in duration_bounds(constraint)]
    return min(bounds, key=lambda bound: "=<>".index(bound.operator[0])).right if bounds else 1.0


def _compress(action: s.Schema, duration: s.Expression) -> s.Schema:
    """Return the instantaneous action that has the effect of a durative action's start followed by its end."""
    condition, effect = (replace_nodes(f, {s.Fluent("?duration"): duration}) for f in (action.condition, action.effect))
    first, last = (conjuncts(effect_at(time, effect)) for time in (START, END))
    updates = {part.fluent: _new_value(part) for part in first if isinstance(part, s.Assignment)}
    later = [part for time in (ALL, END) for part in conjuncts(part_at(time, condition)) if part not in first]
    conditions = [*conjuncts(part_at(START, condition)), *(replace_nodes(part, updates) for part in later)]
    effects = [
        part for part in first if s.Not(part) not in last and not (isinstance(part, s.Not) and part.body in last)
    ]
    for part in last:
        if isinstance(part, s.Assignment) and part.fluent in updates:
            effects = [e for e in effects if not (isinstance(e, s.Assignment) and e.fluent == part.fluent)]
            part = s.Assignment("assign", part.fluent, _new_value(part))
        effects.append(
            replace(part, value=replace_nodes(part.value, updates)) if isinstance(part, s.Assignment) else part
        )
    return s.Schema(action.name, action.parameters, s.And(tuple(dict.fromkeys(conditions))), s.And(tuple(effects)))


def _new_value(effect: s.Assignment) -> s.Expression:
    if effect.operator == "assign":
        return effect.value
    return s.Arithmetic(_SIGNS[effect.operator], (effect.fluent, effect.value))
