"""Rewrites formulas without changing their meaning."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from planner.pddl import syntax as s

N = TypeVar("N", bound=s.Node)


def map_children(node: N, rewrite: Callable[[Any], Any]) -> N:
    """Return the node with each of its children rewritten."""
    match node:
        case s.And() | s.Or():
            return replace(node, parts=tuple(map(rewrite, node.parts)))
        case s.Arithmetic():
            return replace(node, operands=tuple(map(rewrite, node.operands)))
        case s.Not() | s.Exists() | s.Forall() | s.Timed():
            return replace(node, body=rewrite(node.body))
        case s.Imply() | s.When():
            return replace(node, condition=rewrite(node.condition), body=rewrite(node.body))
        case s.Comparison():
            return replace(node, left=rewrite(node.left), right=rewrite(node.right))
        case s.Assignment():
            return replace(node, fluent=rewrite(node.fluent), value=rewrite(node.value))
    return node


def substitute(node: N, names: Mapping[str, str]) -> N:
    """Return the node with other names in place of some free variables or objects."""
    if isinstance(node, s.Atom | s.Fluent):
        return replace(node, args=tuple(names.get(arg, arg) for arg in node.args))
    if isinstance(node, s.Exists | s.Forall):
        # A bound variable gets a prime where it would capture a name that is put in.
        own = {v.name: f"{v.name}'" if v.name in names.values() else v.name for v in node.variables}
        variables = tuple(replace(variable, name=own[variable.name]) for variable in node.variables)
        return replace(node, variables=variables, body=substitute(node.body, {**names, **own}))
    return map_children(node, lambda child: substitute(child, names))


def without_times(node: N) -> Any:
    """Return the node without its ``at start``, ``over all`` and ``at end``."""
    return without_times(node.body) if isinstance(node, s.Timed) else map_children(node, without_times)


def negation(formula: s.Formula) -> s.Formula:
    """Return the opposite of a condition, with the ``not`` moved in past its outermost connective."""
    match formula:
        case s.Not(body):
            return body
        case s.And(parts):
            return s.Or(tuple(map(s.Not, parts)))
        case s.Or(parts):
            return s.And(tuple(map(s.Not, parts)))
        case s.Imply(premise, body):
            return s.And((premise, s.Not(body)))
        case s.Exists(variables, body):
            return s.Forall(variables, s.Not(body))
        case s.Forall(variables, body):
            return s.Exists(variables, s.Not(body))
        case s.Comparison(operator, left, right) if operator != "=":
            return s.Comparison({"<": ">=", "<=": ">", ">": "<=", ">=": "<"}[operator], left, right)
    return s.Not(formula)


def inline_derived(node: N, domain: s.Domain, within: frozenset[str] = frozenset()) -> Any:
    """Return the node with the definition of each derived predicate in its place. A recursive use stays."""
    if isinstance(node, s.Atom) and node.name not in within:
        bodies = [
            substitute(rule.body, dict(zip((p.name for p in rule.parameters), node.args, strict=True)))
            for rule in domain.derived
            if rule.name == node.name
        ]
        if bodies:
            return inline_derived(s.Or(tuple(bodies)) if bodies[1:] else bodies[0], domain, within | {node.name})
    return map_children(node, lambda child: inline_derived(child, domain, within)) if domain.derived else node


def terms(node: s.Node) -> Iterator[s.Atom | s.Fluent]:
    """Yield each atom and fluent in a node."""
    return (term for term in s.walk(node) if isinstance(term, s.Atom | s.Fluent))
