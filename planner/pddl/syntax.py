"""The syntax tree of PDDL 2.2.

Names are in lower case. `pos` is an offset into the source text, for messages; trees that differ only in
their positions are equal.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field


def _position() -> int:
    return field(default=-1, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Typed:
    """A name or variable with its type, or with several for ``either``."""

    name: str
    types: tuple[str, ...] = ("object",)
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class Signature:
    """The declaration of a predicate or a function."""

    name: str
    parameters: tuple[Typed, ...]
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class Fluent:
    """A function term. ``?duration``, ``#t`` and ``total-time`` are fluents without arguments."""

    name: str
    args: tuple[str, ...] = ()
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """A sum, difference, product, quotient or negation of expressions."""

    operator: str
    operands: tuple[Expression, ...]


Expression = float | Fluent | Arithmetic


@dataclass(frozen=True, slots=True)
class Atom:
    """A predicate with its arguments. The predicate ``=`` compares two objects."""

    name: str
    args: tuple[str, ...] = ()
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class Comparison:
    """A numeric condition such as ``(< left right)``."""

    operator: str
    left: Expression
    right: Expression


@dataclass(frozen=True, slots=True)
class Assignment:
    """A numeric effect or, with the operator ``=``, an initial value."""

    operator: str
    fluent: Fluent
    value: Expression


@dataclass(frozen=True, slots=True)
class Not:
    """A negated condition, or an effect that deletes a fact."""

    body: Formula


@dataclass(frozen=True, slots=True)
class And:
    """A conjunction of conditions or effects. With no parts it is true, and does nothing."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    """A disjunction of conditions."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Imply:
    """A condition that holds unless `condition` is true and `body` is false."""

    condition: Formula
    body: Formula


@dataclass(frozen=True, slots=True)
class When:
    """A conditional effect."""

    condition: Formula
    body: Formula


@dataclass(frozen=True, slots=True)
class Exists:
    """An existentially quantified condition."""

    variables: tuple[Typed, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Forall:
    """A universally quantified condition or effect."""

    variables: tuple[Typed, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Timed:
    """A condition or effect of a durative action, with the time at which it applies."""

    time: str
    """This is ``at start``, ``at end`` or ``over all``."""
    body: Formula


Formula = Atom | Comparison | Assignment | Not | And | Or | Imply | When | Exists | Forall | Timed
"""A formula is a condition or an effect. The grammar decides which forms may stand where."""


@dataclass(frozen=True, slots=True)
class Schema:
    """An action of a domain. It is durative if it has a duration."""

    name: str
    parameters: tuple[Typed, ...]
    condition: Formula
    effect: Formula
    duration: Formula | None = None
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class Derived:
    """A rule that makes a derived predicate true wherever its body holds. A predicate may have several."""

    name: str
    parameters: tuple[Typed, ...]
    body: Formula
    pos: int = _position()


@dataclass(frozen=True, slots=True)
class TimedLiteral:
    """A fact that becomes true, or false, at a fixed time whatever the plan does."""

    time: float
    literal: Atom | Not


@dataclass(frozen=True)
class Domain:
    """The contents of a domain file."""

    name: str
    requirements: tuple[str, ...] = ()
    types: tuple[Typed, ...] = ()
    constants: tuple[Typed, ...] = ()
    predicates: tuple[Signature, ...] = ()
    functions: tuple[Signature, ...] = ()
    actions: tuple[Schema, ...] = ()
    pos: int = _position()
    derived: tuple[Derived, ...] = ()


@dataclass(frozen=True)
class Metric:
    """The expression that a problem asks to minimize or maximize."""

    direction: str
    expression: Expression


@dataclass(frozen=True)
class Problem:
    """The contents of a problem file."""

    name: str
    domain: str
    objects: tuple[Typed, ...]
    init: tuple[Atom | Not | Assignment, ...]
    goal: Formula
    metric: Metric | None = None
    requirements: tuple[str, ...] = ()
    length: tuple[tuple[str, float], ...] = ()
    pos: int = _position()
    timed_literals: tuple[TimedLiteral, ...] = ()


Node = Formula | Expression


def children(node: Node) -> tuple[Node, ...]:
    """Return the formulas and expressions directly below a node."""
    match node:
        case And(parts) | Or(parts):
            return parts
        case Arithmetic(_, operands):
            return operands
        case Not(body) | Exists(_, body) | Forall(_, body) | Timed(_, body):
            return (body,)
        case Imply(condition, body) | When(condition, body):
            return condition, body
        case Comparison(_, left, right) | Assignment(_, left, right):
            return left, right
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all nodes below it, parents first."""
    yield node
    for child in children(node):
        yield from walk(child)


def changed_terms(effect: Node) -> Iterator[Atom | Fluent]:
    """Yield the atoms that an effect may add or delete, and the fluents that it may update."""
    match effect:
        case Atom():
            yield effect
        case Assignment(_, fluent):
            yield fluent
        case When(_, body):
            yield from changed_terms(body)
        case _:
            for child in children(effect):
                yield from changed_terms(child)
