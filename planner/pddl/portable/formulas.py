"""Rewrites conditions, effects and expressions into the narrower forms that VAL's grammar has."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

from planner.pddl import syntax as s
from planner.pddl.durative import ALL, END, START, duration_bounds, guarded, part_at
from planner.pddl.task import Task

_TRUE, _FALSE = s.Comparison("<", 0.0, 1.0), s.Comparison("<", 1.0, 0.0)
"""These stand for ``(and)`` and ``(or)``, which VAL does not take inside another condition."""
_OPPOSITES = {"<": ">=", ">": "<="}


def normalized(task: Task) -> Task:
    """Return a task with the same meaning in VAL's forms. No variable of the task may hide another."""
    domain, problem = task.domain, task.problem
    rules = tuple(replace(rule, body=_plain(rule.body)) for rule in domain.derived)
    metric = problem.metric and replace(problem.metric, expression=_plain(problem.metric.expression))
    return replace(
        task,
        domain=replace(domain, actions=tuple(map(_action, domain.actions)), derived=rules),
        problem=replace(problem, goal=_whole(problem.goal), metric=metric, length=()),
    )


def _plain(node: s.Node) -> Any:
    """Return a node without empty lists, and with two operands for every operator.

    No strict comparison stays negated, because some builds of VAL take ``(< 1 1)`` to be true.
    """
    match node:
        case s.Not(body) if _has_strict_comparison(body):
            return _plain(_negation(body))
        case s.Imply(premise, body) if _has_strict_comparison(premise):
            return _plain(s.Or((s.Not(premise), body)))
    parts = [_plain(child) for child in s.children(node)]
    match node:
        case s.And():
            return s.And(tuple(kept)) if (kept := [part for part in parts if part is not _TRUE]) else _TRUE
        case s.Or(()):
            return _FALSE
        case s.Arithmetic(operator):
            operands = parts if len(parts) > 1 else [0.0, *parts]
            return reduce(lambda left, right: s.Arithmetic(operator, (left, right)), operands)
    return s.with_children(node, parts)


def _has_strict_comparison(condition: s.Formula) -> bool:
    return any(isinstance(node, s.Comparison) and node.operator in ("<", ">") for node in s.walk(condition))


def _negation(condition: s.Formula) -> s.Formula:
    """Return the negation of a condition that is or holds a strict comparison, with ``not`` moved one level inwards."""
    match condition:
        case s.Comparison(operator, left, right):
            return s.Comparison(_OPPOSITES[operator], left, right)
        case s.And(parts) | s.Or(parts):
            return (s.Or if isinstance(condition, s.And) else s.And)(tuple(map(s.Not, parts)))
        case s.Exists(variables, body) | s.Forall(variables, body):
            return (s.Forall if isinstance(condition, s.Exists) else s.Exists)(variables, s.Not(body))
        case s.Imply(premise, body):
            return s.And((premise, s.Not(body)))
    assert isinstance(condition, s.Not)
    return condition.body


def _whole(condition: s.Formula) -> s.Formula:
    """Return a precondition or a goal, which may be empty."""
    plain: s.Formula = _plain(condition)
    return s.And() if plain is _TRUE else plain


def _action(action: s.Schema) -> s.Schema:
    effect = s.And(tuple(_effects(action.effect, (), (), None)))
    if action.duration is None:
        return replace(action, condition=_whole(action.condition), effect=effect)
    bounds: list[s.Formula] = []
    for time, bound in duration_bounds(action.duration):
        bound = s.Comparison(
            {"<": "<=", ">": ">="}.get(bound.operator, bound.operator), bound.left, _plain(bound.right)
        )
        bounds.append(bound if time == START else s.Timed(time, bound))
    duration = bounds[0] if len(bounds) == 1 else s.And(tuple(bounds))
    return replace(
        action, condition=s.And(tuple(_timed_conditions(action.condition))), effect=effect, duration=duration
    )


def _timed_conditions(condition: s.Formula) -> Iterator[s.Timed]:
    """Yield the parts of a durative condition, with any ``forall`` moved inside the time."""
    if isinstance(condition, s.And):
        for part in condition.parts:
            yield from _timed_conditions(part)
        return
    for time in (START, ALL, END):
        if (body := _plain(part_at(time, condition))) is not _TRUE:
            yield s.Timed(time, body)


def _effects(
    effect: s.Formula, variables: tuple[s.Typed, ...], guards: tuple[s.Formula, ...], time: str | None
) -> Iterator[s.Formula]:
    """Yield an effect as parts that each nest at most one ``forall``, one ``when`` and one time, in that order."""
    simple: list[s.Formula] = []
    for part in _conjuncts(effect):
        match part:
            case s.Forall(more, body):
                yield from _effects(body, variables + more, guards, time)
            case s.When(condition, body):
                yield from _effects(body, variables, (*guards, s.Timed(time, condition) if time else condition), time)
            case s.Timed(when, body) if any(isinstance(node, s.Forall | s.When) for node in s.walk(body)):
                yield from _effects(body, variables, guards, when)
            case s.Timed(when, body):
                simple += [s.Timed(when, _plain(inner)) for inner in _conjuncts(body)]
            case _:
                simple.append(s.Timed(time, _plain(part)) if time else _plain(part))
    simple = _without_repeats(simple)
    if not simple or not (variables or guards):
        yield from simple
        return
    guard: s.Formula = s.And(guards)
    timed = any(isinstance(node, s.Timed) for node in s.walk(guard))
    guard = s.And(tuple(_timed_conditions(guard))) if timed else _whole(guards[0] if len(guards) == 1 else guard)
    yield guarded(variables, guard, s.And(tuple(simple)))


def _without_repeats(effects: list[s.Formula]) -> list[s.Formula]:
    """Return effects with each literal once. VAL may fail an action that adds an atom of its precondition twice."""
    kept: list[s.Formula] = []
    for effect in effects:
        if effect not in kept or any(isinstance(node, s.Assignment) for node in s.walk(effect)):
            kept.append(effect)
    return kept


def _conjuncts(effect: s.Formula) -> list[s.Formula]:
    return [inner for part in effect.parts for inner in _conjuncts(part)] if isinstance(effect, s.And) else [effect]
