"""Finds how a user's ambulance domain differs from the standard one, apart from spelling, order and durations."""

import re
from collections.abc import Iterator

from planner.errors import listing
from planner.pddl import syntax as s
from planner.pddl.parser import parse
from planner.pddl.writer import show
from planner.world.load import shipped_domain
from planner.world.vocabulary import KINDS, Vocabulary


def domain_differences(words: Vocabulary) -> str:
    """Return the differences as a phrase such as "adds the action refuel", or "" if there are none."""
    standard = parse(shipped_domain("ambulance-temporal" if words.task.durative else "ambulance"))
    assert isinstance(standard, s.Domain)
    usual = {action.name: action for action in standard.actions}
    ours = {spelling: word for word, spelling in (words.predicates | words.functions).items()}
    found = [f"adds the action {name}" for name in words.task.actions if name not in usual]
    for name, model in usual.items():
        action = words.task.actions[name]
        standard_variables = words.order_args(name, tuple(parameter.name for parameter in model.parameters))
        variables = dict(zip((parameter.name for parameter in action.parameters), standard_variables, strict=False))
        if extra := sorted(
            word for word in _names(action) if ours.get(word, word) not in {*_names(model), *KINDS, "total-cost"}
        ):
            found.append(f"uses {listing(extra, 5)} in {name}")
            continue
        for part in ("condition", "effect"):
            theirs = set(_clauses(getattr(action, part), variables, ours))
            if theirs - _COST_EFFECTS != set(_clauses(getattr(model, part), {}, {})) - _COST_EFFECTS:
                found.append(f"changes the {part} of {name}")
    return " and ".join(found)


_COST_EFFECTS = {"(increase (total-cost) (distance ?from ?to))", "(increase (total-cost) 0)"}
"""These effects only count the cost, so a domain has the same plans with or without them."""


def _names(action: s.Schema) -> set[str]:
    """Return the predicates and functions that an action uses."""
    nodes = (node for formula in (action.condition, action.effect) for node in s.walk(formula))
    return {node.name for node in nodes if isinstance(node, s.Atom | s.Fluent) and node.name[0] not in "=?"}


def _clauses(formula: s.Formula, variables: dict[str, str], ours: dict[str, str]) -> Iterator[str]:
    """Yield the members of a conjunction as text in the standard spelling, without their time specifiers."""
    if isinstance(formula, s.And | s.Timed):
        for part in formula.parts if isinstance(formula, s.And) else (formula.body,):
            yield from _clauses(part, variables, ours)
    elif not (isinstance(formula, s.Atom) and ours.get(formula.name) in KINDS):
        yield re.sub(r"(?<=\()[\w.-]+", lambda word: ours.get(word[0], word[0]), show(formula, variables))
