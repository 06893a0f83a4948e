"""Rewrites a task in the plain PDDL that every engine's reader accepts, without changing its plans."""

import re
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import reduce
from typing import Any

from planner.dispatch.engines.features import nodes
from planner.pddl import syntax as s
from planner.pddl.names import pddl_name, unused_name
from planner.pddl.plan_file import Entry
from planner.pddl.task import Task

_BUILT_IN = {("p", "="), ("f", "total-time"), ("f", "?duration")}
_NAME_LENGTH = 40


def rewrite(node: Any, change: Callable[[Any], Any]) -> Any:
    """Return a formula or expression with `change` applied to every node, children first."""
    if isinstance(node, tuple):
        return tuple(rewrite(part, change) for part in node)
    if isinstance(node, str | s.Typed) or node is None:
        return node
    if s.children(node):
        below = (item.name for item in fields(node) if item.name != "pos")
        node = replace(node, **{name: rewrite(getattr(node, name), change) for name in below})
    return change(node)


def conjuncts(formula: s.Formula) -> list[s.Formula]:
    """Return the parts of a formula, with nested conjunctions flattened."""
    if isinstance(formula, s.And):
        return [inner for part in formula.parts for inner in conjuncts(part)]
    return [formula]


class Portable:
    """A task with safe names, a plain tree of types and binary arithmetic, and the way back to the user's names.

    Each name gets a prefix for its kind, so that none is a keyword or stands for two things. Types that do not form
    a tree become static predicates, and so do all types unless `keep_types` is set.
    """

    def __init__(self, original: Task, keep_types: bool = True) -> None:
        self._original = original
        self._aliases: dict[tuple[str, str], str] = {}
        self._names: dict[str, str] = {}
        self._type_predicates: dict[tuple[str, ...], str] = {}
        self._keeps_types = keep_types and _has_type_tree(original)
        domain = self._domain(original.domain)
        problem = self._problem(original.problem)
        tests = tuple(s.Signature(name, self._typed([s.Typed("?x")])) for name in self._type_predicates.values())
        members = tuple(
            s.Atom(name, (self._alias("o", member),))
            for types, name in self._type_predicates.items()
            for member in original.members(types)
        )
        self.task = replace(
            original,
            domain=replace(domain, predicates=domain.predicates + tests),
            problem=replace(problem, init=problem.init + members),
        )

    def restore(self, entry: Entry) -> Entry:
        """Return an action of an engine's plan in the user's names."""
        name, *args = (self._names.get(word, word) for word in (entry.name, *entry.args))
        return entry._replace(name=name, args=tuple(args), line=None)

    def restore_text(self, text: str) -> str:
        """Return an engine's message in the user's names."""
        return re.sub(r"[\w-]+", lambda word: self._names.get(word[0].lower(), word[0]), text)

    def _alias(self, kind: str, name: str) -> str:
        if (kind, name) in _BUILT_IN:
            return name
        if (kind, name) not in self._aliases:
            alias = unused_name(f"{kind}-{pddl_name(name, 'n')[:_NAME_LENGTH]}", self._names)
            self._aliases[kind, name], self._names[alias] = alias, name
        return self._aliases[kind, name]

    def _term(self, name: str) -> str:
        return f"?{self._alias('v', name[1:])}" if name[0] == "?" else self._alias("o", name)

    def _typed(self, items: Iterable[s.Typed]) -> tuple[s.Typed, ...]:
        def kind(item: s.Typed) -> str:
            return self._alias("t", item.types[0] if self._keeps_types and len(item.types) == 1 else "object")

        return tuple({item.name: s.Typed(self._term(item.name), (kind(item),)) for item in items}.values())

    def _type_tests(self, variables: Iterable[s.Typed]) -> tuple[s.Formula, ...]:
        """Return the conditions that stand for the variables' types, if those are not kept."""
        tests = []
        for variable in variables:
            if not self._keeps_types and "object" not in variable.types:
                name = self._type_predicates.setdefault(variable.types, f"is-type{len(self._type_predicates)}")
                tests.append(s.Atom(name, (self._term(variable.name),)))
        return tuple(tests)

    def _formula(self, formula: Any, is_effect: bool = False) -> Any:
        def change(node: Any) -> Any:
            match node:
                case s.Atom() if comparison := self._original.as_comparison(node):
                    return rewrite(comparison, change)
                case s.Atom(name, args):
                    return s.Atom(self._alias("p", name), tuple(map(self._term, args)))
                case s.Fluent(name, args):
                    return s.Fluent(self._alias("f", name), tuple(map(self._term, args)))
                case s.Arithmetic(operator, operands):
                    operands = (0.0, *operands) if len(operands) == 1 else operands
                    return reduce(lambda left, right: s.Arithmetic(operator, (left, right)), operands)
                case s.And():
                    return s.And(tuple(conjuncts(node)))
                case s.Exists(variables, body):
                    tests = self._type_tests(variables)
                    return s.Exists(self._typed(variables), s.And((*tests, body)) if tests else body)
                case s.Forall(variables, body):
                    tests = self._type_tests(variables)
                    return s.Forall(self._typed(variables), _guarded(s.And(tests), body, is_effect) if tests else body)
            return node

        if is_effect and isinstance(formula, s.When):
            return s.When(self._formula(formula.condition), self._formula(formula.body, True))
        if is_effect and isinstance(formula, s.And):
            return change(s.And(tuple(self._formula(part, True) for part in formula.parts)))
        if is_effect and isinstance(formula, s.Forall | s.Timed):
            return change(replace(formula, body=self._formula(formula.body, True)))
        return rewrite(formula, change)

    def _action(self, action: s.Schema) -> s.Schema:
        tests = self._type_tests(action.parameters)
        if action.duration is not None:
            tests = tuple(s.Timed("at start", test) for test in tests)
        return s.Schema(
            self._alias("a", action.name),
            self._typed(action.parameters),
            s.And((*tests, *conjuncts(self._formula(action.condition)))),
            self._formula(action.effect, is_effect=True),
            self._formula(action.duration),
        )

    def _rule(self, rule: s.Derived) -> s.Derived:
        body = s.And((*self._type_tests(rule.parameters), self._formula(rule.body)))
        return s.Derived(self._alias("p", rule.name), self._typed(rule.parameters), body)

    def _domain(self, domain: s.Domain) -> s.Domain:
        above = self._original.supertypes
        types = [
            s.Typed(self._alias("t", name), (self._alias("t", max(above[name] - {name}, key=lambda t: len(above[t]))),))
            for name in sorted(above, key=lambda name: (len(above[name]), name))
            if self._keeps_types and name != "object"
        ]
        return s.Domain(
            "d",
            types=(s.Typed(self._alias("t", "object")), *types),  # ENHSP finds no members of the type object
            constants=self._typed(domain.constants),
            predicates=tuple(
                s.Signature(self._alias("p", p.name), self._typed(p.parameters)) for p in domain.predicates
            ),
            functions=tuple(s.Signature(self._alias("f", f.name), self._typed(f.parameters)) for f in domain.functions),
            actions=tuple(map(self._action, domain.actions)),
            derived=tuple(map(self._rule, domain.derived)),
        )

    def _problem(self, problem: s.Problem) -> s.Problem:
        constants = {constant.name for constant in self._original.domain.constants}
        metric = problem.metric
        return s.Problem(
            "p",
            "d",
            self._typed(item for item in problem.objects if item.name not in constants),
            tuple(dict.fromkeys(self._formula(item) for item in problem.init if not isinstance(item, s.Not))),
            self._formula(problem.goal),
            metric and replace(metric, expression=self._formula(metric.expression)),
            timed_literals=tuple(replace(t, literal=self._formula(t.literal)) for t in problem.timed_literals),
        )


def _guarded(test: s.Formula, body: s.Formula, is_effect: bool) -> s.Formula:
    """Return the body of a ``forall``, made to apply only to the objects that pass a static test."""
    match body:
        case s.And(parts):
            return s.And(tuple(_guarded(test, part, is_effect) for part in parts))
        case s.Timed() | s.Forall():
            return replace(body, body=_guarded(test, body.body, is_effect))
        case s.When(condition, effect):
            timed = any(isinstance(node, s.Timed) for node in s.walk(condition))
            return s.When(s.And((s.Timed("at start", test) if timed else test, condition)), effect)
    return s.When(test, body) if is_effect else s.Imply(test, body)


def _has_type_tree(task: Task) -> bool:
    """Return whether each type has one parent, and each object and each variable of an action has one type."""
    above = task.supertypes
    variables = [v for action in task.domain.actions for v in action.parameters]
    variables += [v for rule in task.domain.derived for v in rule.parameters]
    variables += [v for node in nodes(task) if isinstance(node, s.Exists | s.Forall) for v in node.variables]
    declared = (*task.domain.constants, *task.problem.objects)
    return (
        all(len(variable.types) == 1 for variable in variables)
        and all(task.objects[item.name] == above[item.types[0]] for item in declared)
        and all(len({len(above[name]) for name in chain}) == len(chain) for chain in above.values())
    )
