"""Rewrites formulas, and takes them apart."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from planner.pddl import syntax as s

N = TypeVar("N", bound=s.Node)
Scope = Mapping[str, tuple[str, ...]]
"""A scope maps each variable that may be used to its types."""


def map_children(node: N, change: Callable[[Any], Any]) -> N:
    """Return the node with `change` applied to each of its children."""
    match node:
        case s.And() | s.Or():
            return replace(node, parts=tuple(map(change, node.parts)))
        case s.Arithmetic():
            return replace(node, operands=tuple(map(change, node.operands)))
        case s.Not() | s.Exists() | s.Forall() | s.Timed():
            return replace(node, body=change(node.body))
        case s.Imply() | s.When():
            return replace(node, condition=change(node.condition), body=change(node.body))
        case s.Comparison():
            return replace(node, left=change(node.left), right=change(node.right))
        case s.Assignment():
            return replace(node, fluent=change(node.fluent), value=change(node.value))
    return node


def rewrite(node: s.Node, change: Callable[[Any], Any]) -> Any:
    """Return the node with `change` applied to it and to every node below it, children first."""
    return change(map_children(node, lambda child: rewrite(child, change)))


def replace_nodes(node: s.Node, new: Mapping[Any, s.Node]) -> Any:
    """Return the node with other nodes in place of some. What is put in is not looked at again."""
    return new[node] if node in new else map_children(node, lambda child: replace_nodes(child, new))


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


def scope_of(variables: Iterable[s.Typed]) -> Scope:
    return {variable.name: variable.types for variable in variables}


def scoped_terms(node: s.Node, scope: Scope) -> Iterator[tuple[s.Atom | s.Fluent, Scope]]:
    """Yield each atom and fluent in a node, with `scope` extended by the quantifiers around it."""
    if isinstance(node, s.Atom | s.Fluent):
        yield node, scope
        return
    if isinstance(node, s.Exists | s.Forall):
        scope = {**scope, **scope_of(node.variables)}
    for child in s.children(node):
        yield from scoped_terms(child, scope)


def conjuncts(formula: s.Formula) -> list[s.Formula]:
    """Return the parts of a formula, with nested conjunctions flattened."""
    return [inner for part in formula.parts for inner in conjuncts(part)] if isinstance(formula, s.And) else [formula]


def effect_conditions(effect: s.Formula) -> Iterator[s.Formula]:
    """Yield the condition of each ``when`` in an effect, under the ``forall`` that it stands in."""
    match effect:
        case s.And(parts):
            for part in parts:
                yield from effect_conditions(part)
        case s.When(condition, body):
            yield condition
            yield from effect_conditions(body)
        case s.Forall(variables, body):
            yield from (s.Forall(variables, inner) for inner in effect_conditions(body))
