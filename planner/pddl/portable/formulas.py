"""Rewrites conditions, effects and expressions into the narrower forms that strict readers take."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

from planner.pddl import syntax as s
from planner.pddl.durative import ALL, END, START, duration_bounds, guarded, is_timed, part_at
from planner.pddl.rewriting import conjuncts, map_children, negation, replace_nodes
from planner.pddl.task import Task

_CONSTANTS = {s.And(): s.Comparison("<", 0.0, 1.0), s.Or(): s.Comparison("<", 1.0, 0.0)}


def normalized(task: Task) -> Task:
    """Return a task with the same meaning in the plainest forms. No variable of the task may hide another."""
    domain, problem = task.domain, task.problem
    rules = tuple(replace(rule, body=_plain(rule.body)) for rule in domain.derived)
    metric = problem.metric and replace(problem.metric, expression=_plain(problem.metric.expression))
    return replace(
        task,
        domain=replace(domain, actions=tuple(map(_action, domain.actions)), derived=rules),
        problem=replace(problem, goal=_plain(problem.goal), metric=metric, length=()),
    )


def without_empty_lists(task: Task) -> Task:
    """Return a normalized task with comparisons for ``(and)`` and ``(or)``, which VAL refuses inside a condition."""

    def filled(formula: s.Formula) -> Any:
        return formula if formula == s.And() else replace_nodes(formula, _CONSTANTS)

    domain = task.domain
    actions = tuple(replace(a, condition=filled(a.condition), effect=filled(a.effect)) for a in domain.actions)
    rules = tuple(replace(rule, body=replace_nodes(rule.body, _CONSTANTS)) for rule in domain.derived)
    problem = replace(task.problem, goal=filled(task.problem.goal))
    return replace(task, domain=replace(domain, actions=actions, derived=rules), problem=problem)


def _plain(node: s.Node) -> Any:
    """Return a node with flat conjunctions, and with two operands for every operator.

    No strict comparison stays negated, because some builds of VAL take ``(< 1 1)`` to be true.
    """
    match node:
        case s.Not(body) if _has_strict_comparison(body):
            return _plain(negation(body))
        case s.Imply(premise, body) if _has_strict_comparison(premise):
            return _plain(s.Or((s.Not(premise), body)))
    match node := map_children(node, _plain):
        case s.And():
            return s.And(tuple(conjuncts(node)))
        case s.Arithmetic(operator, operands):
            operands = operands if len(operands) > 1 else (0.0, *operands)
            return reduce(lambda left, right: s.Arithmetic(operator, (left, right)), operands)
    return node


def _has_strict_comparison(condition: s.Formula) -> bool:
    return any(isinstance(node, s.Comparison) and node.operator in ("<", ">") for node in s.walk(condition))


def _action(action: s.Schema) -> s.Schema:
    effect = s.And(tuple(_effects(action.effect, (), (), None)))
    if action.duration is None:
        return replace(action, condition=_plain(action.condition), effect=effect)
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
    for part in conjuncts(condition):
        for time in (START, ALL, END):
            if (body := _plain(part_at(time, part))) != s.And():
                yield s.Timed(time, body)


def _effects(
    effect: s.Formula, variables: tuple[s.Typed, ...], guards: tuple[s.Formula, ...], time: str | None
) -> Iterator[s.Formula]:
    """Yield an effect as parts that each nest at most one ``forall``, one ``when`` and one time, in that order."""
    simple: list[s.Formula] = []
    for part in conjuncts(effect):
        match part:
            case s.Forall(more, body):
                yield from _effects(body, variables + more, guards, time)
            case s.When(condition, body):
                yield from _effects(body, variables, (*guards, s.Timed(time, condition) if time else condition), time)
            case s.Timed(when, body) if any(isinstance(node, s.Forall | s.When) for node in s.walk(body)):
                yield from _effects(body, variables, guards, when)
            case s.Timed(when, body):
                simple += [s.Timed(when, _plain(inner)) for inner in conjuncts(body)]
            case _:
                simple.append(s.Timed(time, _plain(part)) if time else _plain(part))
    simple = _without_repeats(simple)
    if not simple or not (variables or guards):
        yield from simple
        return
    guard = guards[0] if len(guards) == 1 else s.And(guards)
    guard = s.And(tuple(_timed_conditions(guard))) if is_timed(guard) else _plain(guard)
    yield guarded(variables, guard, s.And(tuple(simple)))


def _without_repeats(effects: list[s.Formula]) -> list[s.Formula]:
    """Return effects with each literal once. VAL may fail an action that adds an atom of its precondition twice."""
    kept: list[s.Formula] = []
    for effect in effects:
        if effect not in kept or any(isinstance(node, s.Assignment) for node in s.walk(effect)):
            kept.append(effect)
    return kept
