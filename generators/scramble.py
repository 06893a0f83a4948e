"""Disguises a PDDL task, to show that a planner reads its structure and not its spelling."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, TypeVar

from planner.pddl import syntax as s
from planner.pddl.plan_file import Entry
from planner.pddl.rewriting import map_children
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem

T = TypeVar("T")


def scramble(task: Task, seed: int) -> tuple[str, str]:
    """Return the domain and the problem of an equivalent task, with gibberish for names and in a new order."""
    return Scrambling(task, seed).texts


class Scrambling:
    """A task with new names, and with its declarations, parameters, arguments, conjuncts and facts shuffled.

    Only the names that PDDL reserves stay. These include ``total-cost`` where the task requires ``:action-costs``.
    """

    def __init__(self, task: Task, seed: int) -> None:
        self._task, self._random = task, Random(seed)
        self._used: set[str] = set()
        self._names = {("type", "object"): "object"}
        if ":action-costs" in (*task.domain.requirements, *task.problem.requirements):
            self._names["function", "total-cost"] = "total-cost"
        self._orders: dict[tuple[str, str], list[int]] = {}
        self.texts = write_domain(self._domain(task.domain)), write_problem(self._problem(task.problem))
        """The text of the new domain and of the new problem."""

    def plan(self, entries: Iterable[Entry]) -> list[Entry]:
        """Return a plan of the original task as a plan of the scrambled one."""
        return [
            entry._replace(name=self._name("action", entry.name), args=self._arguments("action", entry, {}))
            for entry in entries
        ]

    def _gibberish(self) -> str:
        """Return a new name. No keyword of PDDL starts with its first letter."""
        name, choice = self._random.choice("qxz"), self._random.choice
        while len(name) < 5 or name in self._used:
            name += choice("aeiou") + choice("bdfgjklmnprstv")
        self._used.add(name)
        return name

    def _name(self, kind: str, name: str) -> str:
        if (kind, name) not in self._names:
            self._names[kind, name] = self._gibberish()
        return self._names[kind, name]

    def _shuffled(self, items: Iterable[T]) -> tuple[T, ...]:
        items = list(items)
        self._random.shuffle(items)
        return tuple(items)

    def _reordered(self, kind: str, name: str, items: Sequence[T]) -> tuple[T, ...]:
        """Return the parameters or arguments of a predicate, function or action in the order that is drawn for it."""
        if (kind, name) not in self._orders:
            self._orders[kind, name] = list(self._shuffled(range(len(items))))
        return tuple(items[index] for index in self._orders[kind, name])

    def _arguments(self, kind: str, term: s.Atom | s.Fluent | Entry, scope: Mapping[str, str]) -> tuple[str, ...]:
        return self._reordered(kind, term.name, [scope.get(arg) or self._name("object", arg) for arg in term.args])

    def _typed(self, name: str, item: s.Typed) -> s.Typed:
        return s.Typed(name, tuple(self._name("type", parent) for parent in item.types))

    def _declarations(self, kind: str, items: Iterable[s.Typed]) -> tuple[s.Typed, ...]:
        """Return types or objects in a new order, in which those of one type still stand together."""
        groups: dict[tuple[str, ...], list[s.Typed]] = {}
        for item in self._shuffled(items):
            groups.setdefault(item.types, []).append(self._typed(self._name(kind, item.name), item))
        return tuple(item for group in groups.values() for item in group)

    def _variables(self, items: Sequence[s.Typed]) -> tuple[list[s.Typed], dict[str, str]]:
        """Return variables with new names, and a map from their old names to the new."""
        variables = [self._typed(f"?{self._gibberish()}", item) for item in items]
        return variables, {old.name: new.name for old, new in zip(items, variables, strict=True)}

    def _head(
        self, kind: str, item: s.Signature | s.Derived | s.Schema
    ) -> tuple[str, tuple[s.Typed, ...], dict[str, str]]:
        """Return the new name and parameters of a declaration, and the scope of its body."""
        variables, scope = self._variables(item.parameters)
        return self._name(kind, item.name), self._reordered(kind, item.name, variables), scope

    def _signatures(self, kind: str, items: Iterable[s.Signature]) -> tuple[s.Signature, ...]:
        return self._shuffled(s.Signature(*self._head(kind, item)[:2]) for item in items)

    def _action(self, action: s.Schema) -> s.Schema:
        name, parameters, scope = self._head("action", action)
        duration = action.duration and self._node(action.duration, scope)
        return s.Schema(
            name, parameters, self._node(action.condition, scope), self._node(action.effect, scope), duration
        )

    def _rule(self, rule: s.Derived) -> s.Derived:
        name, parameters, scope = self._head("predicate", rule)
        return s.Derived(name, parameters, self._node(rule.body, scope))

    def _domain(self, domain: s.Domain) -> s.Domain:
        return replace(
            domain,
            name=self._name("title", domain.name),
            types=self._declarations("type", domain.types),
            constants=self._declarations("object", domain.constants),
            predicates=self._signatures("predicate", domain.predicates),
            functions=self._signatures("function", domain.functions),
            actions=self._shuffled(map(self._action, domain.actions)),
            derived=self._shuffled(map(self._rule, domain.derived)),
        )

    def _problem(self, problem: s.Problem) -> s.Problem:
        # Under another name, the total cost would no longer start at 0 by itself.
        start = [s.Assignment("=", s.Fluent("total-cost"), 0.0)] * self._task.lacks_initial_cost
        timed = (replace(item, literal=self._node(item.literal, {})) for item in problem.timed_literals)
        return replace(
            problem,
            name=self._gibberish(),
            domain=self._name("title", self._task.domain.name),
            objects=self._declarations("object", problem.objects),
            init=self._shuffled(self._node(item, {}) for item in (*problem.init, *start)),
            timed_literals=self._shuffled(timed),
            goal=self._node(problem.goal, {}),
            metric=problem.metric and replace(problem.metric, expression=self._node(problem.metric.expression, {})),
        )

    def _node(self, node: s.Node, scope: Mapping[str, str]) -> Any:
        match node:
            case s.Atom() if comparison := self._task.as_comparison(node):
                return self._node(comparison, scope)
            case s.Atom(name):
                new_name = name if name == "=" else self._name("predicate", name)
                return s.Atom(new_name, self._arguments("predicate", node, scope))
            case s.Fluent(name) if name in self._task.functions:
                return s.Fluent(self._name("function", name), self._arguments("function", node, scope))
            case s.Exists(variables, body) | s.Forall(variables, body):
                declared, inner = self._variables(variables)
                return type(node)(self._shuffled(declared), self._node(body, {**scope, **inner}))
            case s.And(parts) | s.Or(parts):
                return type(node)(self._shuffled(self._node(part, scope) for part in parts))
        return map_children(node, lambda child: self._node(child, scope))
