"""Turns the metric of a task without numeric conditions into the whole action costs that Fast Downward reads.

The metric may be any weighted sum of functions, under any names, that actions increase by amounts that never change.
"""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from planner.pddl import syntax as s
from planner.pddl.rewriting import conjuncts, rewrite
from planner.pddl.state import Key, State, ground
from planner.pddl.task import TOTAL_COST, Binding, Task

_LARGEST_COST = 10**6
"""Fast Downward adds costs up as 32-bit integers, so one action may cost this much at most."""

_Table = tuple[tuple[s.Typed, ...], dict[tuple[str, ...], Fraction]]
"""A table holds the parameters that an action's cost depends on, and the cost for each choice of them."""


class _NotActionCosts(Exception):
    """The metric is not a sum of fixed action costs of 0 or more."""


def with_action_costs(task: Task) -> Task:
    """Return a sequential task with ``total-cost`` as its only changing function, or no metric if that cannot be."""
    try:
        tables = _cost_tables(task)
    except _NotActionCosts:
        tables = {}
    scale = _scale([cost for _, costs in tables.values() for cost in costs.values()])
    init: list[s.Atom | s.Not | s.Assignment]
    init = [item for item in task.problem.init if not isinstance(item, s.Assignment)]
    actions, functions = [], []
    for action in task.domain.actions:
        effects = conjuncts(rewrite(action.effect, _without_numbers))
        if action.name in tables:
            parameters, costs = tables[action.name]
            term = s.Fluent(f"cost-{action.name}", tuple(parameter.name for parameter in parameters))
            functions.append(s.Signature(term.name, parameters))
            effects.append(s.Assignment("increase", TOTAL_COST, term))
            for args, cost in costs.items():
                init.append(s.Assignment("=", s.Fluent(term.name, args), float(round(cost * scale))))
        actions.append(replace(action, effect=s.And(tuple(effects))))
    requirements = task.domain.requirements
    if tables:
        requirements += (":action-costs",)
        functions.append(s.Signature(TOTAL_COST.name, ()))
        init.append(s.Assignment("=", TOTAL_COST, 0.0))
    return replace(
        task,
        domain=replace(task.domain, requirements=requirements, functions=tuple(functions), actions=tuple(actions)),
        problem=replace(task.problem, init=tuple(init), metric=s.Metric("minimize", TOTAL_COST) if tables else None),
    )


def _without_numbers(node: s.Node) -> s.Node:
    is_empty = isinstance(node, s.When | s.Forall) and not conjuncts(node.body)
    if isinstance(node, s.Assignment) or is_empty:
        return s.And()
    return s.And(tuple(conjuncts(node))) if isinstance(node, s.And) else node


def _scale(costs: list[Fraction]) -> Fraction:
    """Return the power of ten that makes the costs whole, or as nearly whole as the largest of them allows."""
    scale, largest = Fraction(1), max(costs, default=0)
    while largest * scale > _LARGEST_COST:
        scale /= 10
    while largest * scale * 10 <= _LARGEST_COST and any((cost * scale).denominator > 1 for cost in costs):
        scale *= 10
    return scale


def _cost_tables(task: Task) -> dict[str, _Table]:
    """Return what each action adds to the metric, by the action's name."""
    if (metric := task.problem.metric) is None:
        return {}
    state, changing = State(task), {node.fluent.name for node in task.nodes() if isinstance(node, s.Assignment)}
    weights = _weights(metric.expression, Fraction(1 if metric.direction == "minimize" else -1), state, changing)
    counted = {key[0] for key in weights}
    tables = {}
    for action in task.domain.actions:
        effects = [n for n in s.walk(action.effect) if isinstance(n, s.Assignment) and n.fluent.name in counted]
        amounts = [node for effect in effects for node in s.walk(effect.value) if isinstance(node, s.Fluent)]
        if any(amount.name in changing for amount in amounts) or any(
            effect.operator not in ("increase", "decrease") or effect not in conjuncts(action.effect)
            for effect in effects
        ):
            raise _NotActionCosts
        terms = [*amounts, *(effect.fluent for effect in effects)]
        parameters = tuple(p for p in action.parameters if any(p.name in term.args for term in terms))
        costs = {}
        for binding in _defined_bindings(terms, state):
            if (cost := _cost(effects, binding, weights, state)) is not None:
                costs[tuple(binding[parameter.name] for parameter in parameters)] = cost
        tables[action.name] = parameters, costs
    return tables


def _cost(effects: list[s.Assignment], binding: Binding, weights: dict[Key, Fraction], state: State) -> Fraction | None:
    """Return what the effects add to the metric, or None if that is undefined."""
    cost = Fraction(0)
    for effect in effects:
        if (amount := state.value(effect.value, binding)) is None:
            return None
        cost += weights.get(ground(effect.fluent, binding), 0) * (amount if effect.operator == "increase" else -amount)
    if cost < 0:
        raise _NotActionCosts
    return cost


def _weights(expression: s.Expression, factor: Fraction, state: State, changing: set[str]) -> dict[Key, Fraction]:
    """Return the weight of each changing fluent in `factor` times a linear expression with binary operators."""

    def varies(part: s.Expression) -> bool:
        return any(isinstance(node, s.Fluent) and node.name in changing for node in s.walk(part))

    match expression:
        case _ if not varies(expression):
            return {}
        case s.Fluent():
            return {ground(expression, {}): factor}
        case s.Arithmetic("+" | "-" as operator, (left, right)):
            first = _weights(left, factor, state, changing)
            second = _weights(right, factor if operator == "+" else -factor, state, changing)
            return first | {key: weight + first.get(key, 0) for key, weight in second.items()}
        case s.Arithmetic(operator, (left, right)):
            if operator == "*" and varies(right):
                left, right = right, left
            if not varies(right) and (value := state.value(right, {})) is not None and (value or operator == "*"):
                return _weights(left, factor * value if operator == "*" else factor / value, state, changing)
    raise _NotActionCosts


def _defined_bindings(terms: list[s.Fluent], state: State) -> list[dict[str, str]]:
    """Return each binding of the terms' variables under which all of the terms have a value."""
    bindings: list[dict[str, str]] = [{}]
    bound: set[str] = set()
    for term in terms:
        shared = [arg for arg in term.args if arg in bound]
        rows = defaultdict(list)
        for key in state.values:
            if key[0] == term.name:
                row = {arg: name for arg, name in zip(term.args, key[1:], strict=True) if arg[0] == "?"}
                if ground(term, row) == key:
                    rows[tuple(row[arg] for arg in shared)].append(row)
        bindings = [binding | row for binding in bindings for row in rows[tuple(binding[arg] for arg in shared)]]
        bound.update(arg for arg in term.args if arg[0] == "?")
    return bindings
