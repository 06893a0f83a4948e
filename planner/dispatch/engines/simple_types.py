"""Reduces a task's types to what engines read: a tree without ``either``, or static predicates in place of types."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from planner.pddl import syntax as s
from planner.pddl.durative import START, is_timed
from planner.pddl.rewriting import map_children
from planner.pddl.task import Task


def with_simple_types(task: Task, root: str, keep_subtypes: bool) -> Task:
    """Return a task whose types form a tree under `root`, which is the type of everything in the task.

    The other types become static predicates if they are no tree, or if `keep_subtypes` is false. The task must come
    from a `Renaming` with `prefix_all`, so that no variable hides another and the predicates' names are free.
    """
    above = task.supertypes
    is_tree = all(len({len(above[name]) for name in chain}) == len(chain) for chain in above.values())
    if not (keep_subtypes and is_tree and all(len(variable.types) == 1 for variable in task.variables())):
        return _TypePredicates(task, root).task()

    def without_either(signature: s.Signature) -> s.Signature:
        parameters = (s.Typed(p.name, (root,)) if p.types[1:] else p for p in signature.parameters)
        return replace(signature, parameters=tuple(parameters))

    def depth(name: str) -> int:
        return len(above[name])

    names = sorted(above.keys() - {"object"}, key=lambda name: (depth(name), name))
    domain = replace(
        task.domain,
        types=tuple(s.Typed(name, (max(above[name] - {name}, key=depth),)) for name in names),
        predicates=tuple(map(without_either, task.domain.predicates)),
        functions=tuple(map(without_either, task.domain.functions)),
    )
    return replace(task, domain=domain)


class _TypePredicates:
    """Gives everything one type, and tests a static predicate wherever a variable had another."""

    def __init__(self, task: Task, root: str) -> None:
        self._task, self._root = task, root
        used = dict.fromkeys(variable.types for variable in task.variables() if root not in variable.types)
        self._predicates = {types: f"is-type{number}" for number, types in enumerate(used)}

    def task(self) -> Task:
        domain, problem = self._task.domain, self._task.problem
        tests = (s.Signature(name, (s.Typed("?x"),)) for name in self._predicates.values())
        members = (s.Atom(name, (o,)) for types, name in self._predicates.items() for o in self._task.members(types))
        domain = replace(
            domain,
            types=(s.Typed(self._root),),
            constants=self._untyped(domain.constants),
            predicates=tuple(map(self._signature, (*domain.predicates, *tests))),
            functions=tuple(map(self._signature, domain.functions)),
            actions=tuple(map(self._action, domain.actions)),
            derived=tuple(map(self._rule, domain.derived)),
        )
        objects, goal = self._untyped(problem.objects), self._formula(problem.goal)
        problem = replace(problem, objects=objects, init=(*problem.init, *members), goal=goal)
        return replace(self._task, domain=domain, problem=problem)

    def _untyped(self, items: Iterable[s.Typed]) -> tuple[s.Typed, ...]:
        return tuple(s.Typed(item.name, (self._root,)) for item in items)

    def _test(self, variables: Iterable[s.Typed]) -> s.And:
        """Return the condition that variables have their types."""
        return s.And(tuple(s.Atom(name, (v.name,)) for v in variables if (name := self._predicates.get(v.types))))

    def _signature(self, signature: s.Signature) -> s.Signature:
        return replace(signature, parameters=self._untyped(signature.parameters))

    def _rule(self, rule: s.Derived) -> s.Derived:
        body = s.And((self._test(rule.parameters), self._formula(rule.body)))
        return replace(rule, parameters=self._untyped(rule.parameters), body=body)

    def _action(self, action: s.Schema) -> s.Schema:
        test = self._test(action.parameters)
        return replace(
            action,
            parameters=self._untyped(action.parameters),
            condition=s.And(
                (test if action.duration is None else s.Timed(START, test), self._formula(action.condition))
            ),
            effect=self._formula(action.effect, is_effect=True),
        )

    def _formula(self, node: s.Node, is_effect: bool = False) -> Any:
        match node:
            case s.When(condition, body):
                return s.When(self._formula(condition), self._formula(body, is_effect))
            case s.Exists(variables, body):
                return s.Exists(self._untyped(variables), s.And((self._test(variables), self._formula(body))))
            case s.Forall(variables, body):
                test, body = self._test(variables), self._formula(body, is_effect)
                return s.Forall(self._untyped(variables), _restricted(body, test, is_effect) if test.parts else body)
        return map_children(node, lambda child: self._formula(child, is_effect))


def _restricted(body: s.Formula, test: s.Formula, is_effect: bool) -> s.Formula:
    """Return the body of a ``forall``, made to apply only to the objects that pass a test. Times stay outermost."""
    if not is_timed(body):
        return s.When(test, body) if is_effect else s.Imply(test, body)
    if isinstance(body, s.When):
        return replace(body, body=_restricted(body.body, test, is_effect))
    return map_children(body, lambda part: _restricted(part, test, is_effect))
