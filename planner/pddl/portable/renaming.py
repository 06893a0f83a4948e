"""Replaces the names that another tool might not read, and translates plans between the old names and the new."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from planner.pddl import syntax as s
from planner.pddl.names import KEYWORDS, TIME_WORDS, is_plain, pddl_name, unused_name
from planner.pddl.plan_file import Entry
from planner.pddl.rewriting import map_children
from planner.pddl.task import Task
from planner.pddl.writer import LONGEST_GROUP

_LONGEST_STEM = 40


class Renaming:
    """The new names of a task's types, predicates, functions, actions and objects.

    A name changes if VAL cannot read it: it is a keyword, is oddly spelt, or is a function's name too. With
    `prefix_all`, each name gets the first letter of its kind in front, so that it means nothing special to any tool.
    """

    def __init__(self, task: Task, prefix_all: bool = False) -> None:
        self._task, self._prefix_all = task, prefix_all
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
        if not prefix_all and _needs_root_type(task):
            self.new["type"]["object"] = self._fresh("anything", "type")
        self._old = {new: old for names in self.new.values() for old, new in names.items()}

    def _readable(self, name: str, kind: str) -> bool:
        if self._prefix_all or (name in self._functions and kind != "function"):
            return False
        return is_plain(name) and name not in KEYWORDS and (name not in TIME_WORDS or kind in ("predicate", "function"))

    def _stem(self, text: str, kind: str) -> str:
        name = pddl_name(text, f"{kind}-")
        return (f"{kind[0]}-{name[:_LONGEST_STEM]}" if self._prefix_all else name).rstrip("-")

    def _fresh(self, text: str, kind: str) -> str:
        name = stem = self._stem(text, kind)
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

    def restore(self, entry: Entry) -> Entry:
        """Return an action of a plan for the renamed task in the old names."""
        name, *args = (self._old.get(word, word) for word in (entry.name, *entry.args))
        return entry._replace(name=name, args=tuple(args), line=None)

    def restore_text(self, text: str) -> str:
        """Return a message about the renamed task in the old names."""
        return re.sub(r"[\w-]+", lambda word: self._old.get(word[0].lower(), word[0]), text)

    def task(self) -> Task:
        """Return the task with the new names. No variable in it hides another."""
        domain, problem = self._task.domain, self._task.problem
        root = self.new["type"].get("object")
        domain = replace(
            domain,
            name=self._name("title", domain.name),
            types=((s.Typed(root),) if root else ()) + self._typed("type", domain.types),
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
                name = f"?{unused_name(self._stem(name[1:], 'variable'), taken)}"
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
        condition, effect = self._node(action.condition, scope), self._node(action.effect, scope)
        duration = action.duration and self._node(action.duration, scope)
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
        return map_children(node, lambda child: self._node(child, scope))


def _needs_root_type(task: Task) -> bool:
    """Return whether a type of our own must stand for ``object``, as VAL wants a type for all in a typed list."""
    if len(task.supertypes) == 1 and len(task.objects) <= LONGEST_GROUP:
        return False
    domain = task.domain
    parameters = (item for signature in (*domain.predicates, *domain.functions) for item in signature.parameters)
    declared = (*domain.constants, *task.problem.objects, *parameters, *task.variables())
    return any("object" in item.types for item in declared)
