"""Replaces the names that VAL cannot read: keywords, odd spellings, and names that a function has too."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from planner.pddl import syntax as s
from planner.pddl.names import KEYWORDS, TIME_WORDS, is_plain, pddl_name, unused_name
from planner.pddl.task import Task
from planner.pddl.writer import LONGEST_GROUP


def _typed_names(task: Task) -> Iterator[s.Typed]:
    """Yield the declaration of every object, parameter and quantified variable."""
    domain, formulas = task.domain, [task.problem.goal]
    yield from (*domain.constants, *task.problem.objects)
    for signature in (*domain.predicates, *domain.functions):
        yield from signature.parameters
    for action in domain.actions:
        yield from action.parameters
        formulas += action.condition, action.effect
    for rule in domain.derived:
        yield from rule.parameters
        formulas.append(rule.body)
    for node in s.walk(s.And(tuple(formulas))):
        if isinstance(node, s.Exists | s.Forall):
            yield from node.variables


class Renaming:
    """The new names of a task's types, predicates, functions, actions and objects."""

    def __init__(self, task: Task) -> None:
        self._task = task
        kinds: dict[str, Iterable[str]] = {
            "function": task.functions,
            "type": sorted(task.supertypes),
            "predicate": task.predicates,
            "action": task.actions,
            "object": task.objects,
            "title": (task.domain.name, task.problem.name),
        }
        self._used = {name for names in kinds.values() for name in names}
        self._suffixes: dict[str, count[int]] = {}
        self._functions = set(task.functions)
        self.new: dict[str, dict[str, str]] = {}
        for kind, names in kinds.items():
            self.new[kind] = {name: self._fresh(name, kind) for name in names if not self._readable(name, kind)}
            self._functions.update(self.new["function"].values())
        self._root: tuple[s.Typed, ...] = ()
        needs_types = len(task.supertypes) > 1 or len(task.objects) > LONGEST_GROUP
        if needs_types and any("object" in item.types for item in _typed_names(task)):
            # In a typed domain VAL wants a type for everything, so a type of our own stands for "object".
            self.new["type"]["object"] = self._fresh("anything", "type")
            self._root = (s.Typed(self.new["type"]["object"]),)

    def _readable(self, name: str, kind: str) -> bool:
        if name in self._functions and kind != "function":
            return False
        return is_plain(name) and name not in KEYWORDS and (name not in TIME_WORDS or kind in ("predicate", "function"))

    def _fresh(self, text: str, kind: str) -> str:
        name = stem = pddl_name(text, f"{kind}-").rstrip("-")
        while name in self._used:
            name = f"{stem}-{next(self._suffixes.setdefault(stem, count(2)))}"
        self._used.add(name)
        return name

    def comments(self, *kinds: str) -> str:
        """Return a line of comment for each new name of these kinds."""
        return "".join(f"; The {kind} {new} was {old}\n" for kind in kinds for old, new in self.new[kind].items())

    def plan(self, lines: Sequence[str]) -> list[str]:
        """Return the lines of a plan with the new names."""

        def call(match: re.Match[str]) -> str:
            name, *args = match[1].split()
            return f"({' '.join([self._name('action', name), *(self._name('object', arg) for arg in args)])})"

        return [re.sub(r"\((.+?)\)", call, line) for line in lines]

    def task(self) -> Task:
        """Return the task with the new names. No variable in it hides another."""
        domain, problem = self._task.domain, self._task.problem
        domain = replace(
            domain,
            name=self._name("title", domain.name),
            types=self._root + self._typed("type", domain.types),
            constants=self._typed("object", domain.constants),
            predicates=tuple(self._signature("predicate", item) for item in domain.predicates),
            functions=tuple(self._signature("function", item) for item in domain.functions),
            actions=tuple(map(self._action, domain.actions)),
            derived=tuple(map(self._rule, domain.derived)),
        )
        problem = replace(
            problem,
            name=self._name("title", problem.name),
            domain=domain.name,
            objects=self._typed("object", problem.objects),
            init=tuple(self._node(item, {}) for item in problem.init) if any(self.new.values()) else problem.init,
            timed_literals=tuple(replace(at, literal=self._node(at.literal, {})) for at in problem.timed_literals),
            goal=self._node(problem.goal, {}),
            metric=problem.metric and replace(problem.metric, expression=self._node(problem.metric.expression, {})),
        )
        return replace(self._task, domain=domain, problem=problem)

    def _name(self, kind: str, name: str) -> str:
        return self.new[kind].get(name, name)

    def _types(self, item: s.Typed) -> tuple[str, ...]:
        return tuple(self._name("type", name) for name in item.types)

    def _typed(self, kind: str, items: Iterable[s.Typed]) -> tuple[s.Typed, ...]:
        return tuple(s.Typed(self._name(kind, item.name), self._types(item)) for item in items)

    def _declare(
        self, variables: Sequence[s.Typed], outer: Mapping[str, str]
    ) -> tuple[tuple[s.Typed, ...], dict[str, str]]:
        """Return variables with readable names that are new to their scope, and the scope with them added."""
        scope, declared = dict(outer), []
        for variable in variables:
            name = variable.name
            if name in scope or name in scope.values() or not self._readable(name[1:], "variable"):
                taken = {*self._functions, *(other[1:] for other in (*scope.values(), *(v.name for v in variables)))}
                name = f"?{unused_name(pddl_name(name[1:], 'x'), taken)}"
            if variable.name in scope:  # the hidden variable's name stays taken
                scope[scope[variable.name] + " hidden"] = scope[variable.name]
            scope[variable.name] = name
            declared.append(s.Typed(name, self._types(variable)))
        return tuple(declared), scope

    def _signature(self, kind: str, item: s.Signature) -> s.Signature:
        return s.Signature(self._name(kind, item.name), self._declare(item.parameters, {})[0])

    def _rule(self, rule: s.Derived) -> s.Derived:
        parameters, scope = self._declare(rule.parameters, {})
        return s.Derived(self._name("predicate", rule.name), parameters, self._node(rule.body, scope))

    def _action(self, action: s.Schema) -> s.Schema:
        parameters, scope = self._declare(action.parameters, {})
        parts = (part and self._node(part, scope) for part in (action.condition, action.effect, action.duration))
        condition, effect, duration = parts
        assert condition is not None and effect is not None
        return s.Schema(self._name("action", action.name), parameters, condition, effect, duration)

    def _node(self, node: s.Node, scope: Mapping[str, str]) -> Any:
        match node:
            case s.Atom() if comparison := self._task.as_comparison(node):
                return self._node(comparison, scope)
            case s.Atom(name, args) | s.Fluent(name, args):
                name = self._name("predicate" if isinstance(node, s.Atom) else "function", name)
                return type(node)(name, tuple(scope.get(arg) or self._name("object", arg) for arg in args))
            case s.Exists(variables, body) | s.Forall(variables, body):
                variables, inner = self._declare(variables, scope)
                return type(node)(variables, self._node(body, inner))
        return s.with_children(node, [self._node(child, scope) for child in s.children(node)])
