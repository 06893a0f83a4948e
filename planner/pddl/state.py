"""States, and the meaning of conditions and expressions in them (Fox and Long, 2003, section 7).

Arithmetic is exact, so 0.1 + 0.2 equals 0.3. A function without a value, or a division by zero, is undefined.
So is a comparison with it, and a condition holds only if it is true whichever way that comparison would go.
"""

import operator
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, reduce
from itertools import repeat

from planner.pddl import syntax as s
from planner.pddl.derivation import Derivation
from planner.pddl.task import Binding, Task
from planner.pddl.task import Key as Key
from planner.pddl.writer import show

_ARITHMETIC: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_COMPARISONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_DISJUNCTIVE = s.Or | s.Exists


def ground(term: s.Atom | s.Fluent, binding: Binding) -> Key:
    """Return the key of a term, with objects in place of its variables."""
    return (term.name, *map(binding.get, term.args, term.args))


def show_key(key: Key) -> str:
    return f"({' '.join(key)})"


def show_value(value: Fraction) -> str:
    return f"{float(value):.12g}"


def exact(number: float | Fraction) -> Fraction:
    """Return a number as the decimal that the file had, and not as the binary number nearest to it."""
    return number if isinstance(number, Fraction) else Fraction(*Decimal(repr(number)).as_integer_ratio())


class State:
    """The facts that are true and the values of the fluents at one point of a plan."""

    def __init__(self, task: Task) -> None:
        """Build the task's initial state."""
        self.task = task
        self.facts: set[Key] = set()
        self.values: dict[Key, float | Fraction] = {}
        for item in task.init:
            if isinstance(item, s.Atom):
                self.facts.add((item.name, *item.args))
            elif isinstance(item, s.Assignment) and isinstance(item.value, float):
                self.values[item.fluent.name, *item.fluent.args] = item.value

    @cached_property
    def derivation(self) -> Derivation:
        """Return the derived atoms, which are not among `facts`. A change of state must call its `forget`."""
        return Derivation(self)

    def value(self, expression: s.Expression, binding: Binding) -> Fraction | None:
        """Return the value of an expression, or None if it is undefined."""
        match expression:
            case s.Fluent(name):
                if name == "?duration":
                    return Fraction(binding[name])
                number = self.values.get(ground(expression, binding))
                return None if number is None else exact(number)
            case s.Arithmetic(symbol, operands):
                values = [v for operand in operands if (v := self.value(operand, binding)) is not None]
                if len(values) < len(operands) or (symbol == "/" and values[1] == 0):
                    return None
                return -values[0] if len(values) == 1 else reduce(_ARITHMETIC[symbol], values)
        return exact(expression)

    def holds(self, condition: s.Formula, binding: Binding) -> bool | None:
        """Return whether a condition is true, or None if that depends on an undefined value."""
        match condition:
            case s.Atom(name):
                key = ground(condition, binding)
                if name != "=":
                    return key in self.facts or (name in self.task.derived and self.derivation.holds(key))
                comparison = self.task.as_comparison(condition)
                return self.holds(comparison, binding) if comparison else key[1] == key[2]
            case s.Comparison(symbol, left, right):
                first, second = self.value(left, binding), self.value(right, binding)
                return None if first is None or second is None else _COMPARISONS[symbol](first, second)
            case s.Not(body):
                truth = self.holds(body, binding)
                return None if truth is None else not truth
            case s.Imply(premise, body):
                return self.holds(s.Or((s.Not(premise), body)), binding)
        decisive = isinstance(condition, _DISJUNCTIVE)
        result: bool | None = not decisive
        for part, inner in self.parts(condition, binding):
            truth = self.holds(part, inner)
            if truth is decisive:
                return decisive
            if truth is None:
                result = None
        return result

    def parts(self, formula: s.Formula, binding: Binding) -> Iterator[tuple[s.Formula, Binding]]:
        """Yield the members of a conjunction or disjunction, or the instances of a quantifier, with bindings."""
        if isinstance(formula, (s.And, s.Or)):
            return zip(formula.parts, repeat(binding))
        assert isinstance(formula, s.Exists | s.Forall)
        return ((formula.body, inner) for inner in self.task.bindings(formula.variables, binding))

    def ground_terms(self, node: s.Node, binding: Binding) -> Iterator[tuple[bool, Key]]:
        """Yield (is_fluent, key) for every atom and fluent in a node, whether or not its value needs them."""
        match node:
            case s.Atom("="):
                if comparison := self.task.as_comparison(node):
                    yield from self.ground_terms(comparison, binding)
            case s.Atom() | s.Fluent():
                yield isinstance(node, s.Fluent), ground(node, binding)
            case s.Exists() | s.Forall():
                for body, inner in self.parts(node, binding):
                    yield from self.ground_terms(body, inner)
            case _:
                for child in s.children(node):
                    yield from self.ground_terms(child, binding)

    def explain_failure(self, condition: s.Formula, binding: Binding) -> tuple[str, str]:
        """Return the smallest part of a failed condition that is to blame, and a phrase that says why."""
        if isinstance(condition, s.And | s.Forall):
            parts = self.parts(condition, binding)
            return self.explain_failure(*next(part for part in parts if not self.holds(*part)))
        verdict = "does not hold" if self.holds(condition, binding) is False else "is undefined"
        return show(condition, binding), verdict + self.describe_values(condition, binding)

    def describe_values(self, node: s.Node, binding: Binding) -> str:
        """Return a clause for the end of a message that gives the values of a node's first few fluents."""
        keys = dict.fromkeys(key for numeric, key in self.ground_terms(node, binding) if numeric and key[0][0] != "?")
        phrases = [
            f"{show_key(key)} {f'is {show_value(exact(self.values[key]))}' if key in self.values else 'has no value'}"
            for key in list(keys)[:4]
        ]
        return f", as {' and '.join(phrases)}" if phrases else ""
