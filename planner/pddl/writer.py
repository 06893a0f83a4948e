"""Writes a syntax tree as standard PDDL text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from textwrap import wrap

from planner.pddl import syntax as s

_WIDTH = 100
LONGEST_GROUP = 5000
"""The type is repeated after this many names, as VAL's parser runs out of stack at 10,000."""
_LARGEST_WHOLE = 2**24
"""VAL rounds or overflows a larger number, unless it has a decimal point."""
_FALSE_TIME = re.compile(r"\((at|over) (?=start|end|all)(?!(?:start|end|all)\s+\()")
"""VAL takes the beginning of ``(at start-1 x)`` for ``at start``, unless a second space parts the words."""
_HEADS = {s.And: "and", s.Or: "or", s.Not: "not", s.Imply: "imply", s.When: "when"}


def write_number(value: float) -> str:
    """Return the shortest digits that read back as the value, without an exponent, which PDDL does not have."""
    text = repr(float(value))
    text = format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")
    return f"{text}.0" if abs(value) > _LARGEST_WHOLE and "." not in text else text


def show(node: s.Node, binding: Mapping[str, str] | None = None) -> str:
    """Return a formula or expression as one line, with objects in place of the variables that are bound."""
    binding = binding or {}
    match node:
        case float() | int():
            return write_number(node)
        case s.Fluent(name) if name[0] in "?#":
            return name
        case s.Atom(name, args) | s.Fluent(name, args):
            return f"({' '.join([name, *(binding.get(arg, arg) for arg in args)])})"
        case s.Exists(variables) | s.Forall(variables):
            binding = {name: value for name, value in binding.items() if all(v.name != name for v in variables)}
    return f"({' '.join([_head(node), *(show(child, binding) for child in s.children(node))])})"


def write_domain(domain: s.Domain) -> str:
    """Return the text of a domain file."""
    lines = [f"(define (domain {domain.name})"]
    lines += _section(":requirements", wrap(" ".join(domain.requirements), _WIDTH, break_on_hyphens=False))
    lines += _section(":types", _typed_lines(domain.types))
    lines += _section(":constants", _typed_lines(domain.constants))
    lines += _section(":predicates", map(_signature, domain.predicates))
    lines += _section(":functions", map(_signature, domain.functions))
    for rule in domain.derived:
        lines += _section(f":derived {_signature(rule)}", _formula_lines(rule.body))
    for action in domain.actions:
        fields = [f":parameters ({' '.join(_typed_lines(action.parameters))})"]
        if action.duration is None:
            kind, parts = ":action", {":precondition": action.condition}
        else:
            kind, parts = ":durative-action", {":duration": action.duration, ":condition": action.condition}
        for keyword, formula in (parts | {":effect": action.effect}).items():
            first, *rest = _formula_lines(formula)
            fields += [f"{keyword} {first}", *rest]
        lines += _section(f"{kind} {action.name}", fields)
    return _definition(lines)


def write_problem(problem: s.Problem) -> str:
    """Return the text of a problem file."""
    lines = [f"(define (problem {problem.name})", f"  (:domain {problem.domain})"]
    lines += _section(":requirements", problem.requirements)
    lines += _section(":objects", _typed_lines(problem.objects))
    timed = [f"(at {write_number(item.time)} {show(item.literal)})" for item in problem.timed_literals]
    lines += _section(":init", [*map(_stated, problem.init), *timed]) or ["  (:init)"]
    lines += _section(":goal", _formula_lines(problem.goal))
    if problem.metric:
        lines.append(f"  (:metric {problem.metric.direction} {show(problem.metric.expression)})")
    lines += _section(":length", (f"({kind} {write_number(value)})" for kind, value in problem.length))
    return _definition(lines)


def _stated(item: s.Atom | s.Not | s.Assignment) -> str:
    """Return an item of ``:init`` as `show` would. A large problem is nearly all such items, and this is quicker."""
    if isinstance(item, s.Atom):
        return f"({' '.join((item.name, *item.args))})"
    if isinstance(item, s.Assignment) and isinstance(item.value, float):
        return f"(= ({' '.join((item.fluent.name, *item.fluent.args))}) {write_number(item.value)})"
    return show(item)


def _definition(lines: list[str]) -> str:
    return _FALSE_TIME.sub(r"(\1  ", "\n".join(lines)) + ")\n"


def _head(node: s.Node) -> str:
    match node:
        case s.Arithmetic(operator) | s.Comparison(operator) | s.Assignment(operator) | s.Timed(operator):
            return operator
        case s.Exists(variables) | s.Forall(variables):
            return f"{type(node).__name__.lower()} ({' '.join(_typed_lines(variables))})"
    return _HEADS[type(node)]


def _formula_lines(node: s.Node) -> list[str]:
    """Return a formula as one line or, if that is long, with each part on lines of its own."""
    line = show(node)
    if len(line) <= _WIDTH - 20 or not s.children(node):
        return [line]
    return _list(_head(node), [line for child in s.children(node) for line in _formula_lines(child)])


def _list(head: str, lines: list[str]) -> list[str]:
    return [f"({head}", *(f"  {line}" for line in lines[:-1]), f"  {lines[-1]})"]


def _section(head: str, lines: Iterable[str]) -> list[str]:
    lines = list(lines)
    return [f"  {line}" for line in _list(head, lines)] if lines else []


def _signature(signature: s.Signature | s.Derived) -> str:
    return f"({' '.join([signature.name, *_typed_lines(signature.parameters)])})"


def _typed_lines(items: Sequence[s.Typed]) -> list[str]:
    typed = any(item.types != ("object",) for item in items)
    lines = []
    for (types, _), group in groupby(enumerate(items), key=lambda pair: (pair[1].types, pair[0] // LONGEST_GROUP)):
        names = " ".join(item.name for _, item in group)
        lines += wrap(names, _WIDTH, break_on_hyphens=False, break_long_words=False)
        if typed:
            lines[-1] += f" - {types[0]}" if len(types) == 1 else f" - (either {' '.join(types)})"
    return lines
