"""Finds the requirements that a task must declare."""

from collections.abc import Iterator
from dataclasses import replace

from planner.pddl import syntax as s
from planner.pddl.task import Task

_IMPLIED = {
    ":adl": ":typing :negative-preconditions :disjunctive-preconditions :equality :existential-preconditions "
    ":universal-preconditions :conditional-effects",
    ":quantified-preconditions": ":existential-preconditions :universal-preconditions",
    ":numeric-fluents": ":fluents",
    ":action-costs": ":fluents",
}
_FLAGS = {
    s.Not: ":negative-preconditions",
    s.Or: ":disjunctive-preconditions",
    s.Imply: ":disjunctive-preconditions",
    s.Exists: ":existential-preconditions",
    s.Forall: ":universal-preconditions",
    s.Comparison: ":fluents",
}
_KNOWN = {
    *_IMPLIED,
    *" ".join(_IMPLIED.values()).split(),
    *[":strips", ":durative-actions", ":duration-inequalities", ":continuous-effects"],
    *[":derived-predicates", ":timed-initial-literals"],
}


def with_requirements(task: Task) -> Task:
    """Return a task whose domain declares all that the domain and the problem use."""
    domain = replace(task.domain, requirements=_requirements(task))
    return replace(task, domain=domain, problem=replace(task.problem, requirements=()))


def _requirements(task: Task) -> tuple[str, ...]:
    """Return the task's requirements that belong to PDDL 2.2, followed by those that it uses and does not declare."""
    given = [flag for flag in (*task.domain.requirements, *task.problem.requirements) if flag in _KNOWN]
    implied = {flag for wider in given for flag in _IMPLIED.get(wider, "").split()}
    return tuple(dict.fromkeys([*given, *sorted(set(_used_flags(task)) - implied)])) or (":strips",)


def _used_flags(task: Task) -> Iterator[str]:
    domain = task.domain
    conditions = [task.problem.goal, *(rule.body for rule in domain.derived)]
    for action in domain.actions:
        conditions.append(action.condition)
        for node in s.walk(action.effect):
            conditions += [node.condition] if isinstance(node, s.When) else []
            yield from [":conditional-effects"] * isinstance(node, s.When | s.Forall)
            yield from [":duration-inequalities"] * (node == s.Fluent("?duration"))
            yield from [":continuous-effects"] * (node == s.Fluent("#t"))
        bounds = (node for node in s.walk(action.duration or s.And()) if isinstance(node, s.Comparison))
        yield from (":duration-inequalities" for bound in bounds if bound.operator != "=")
    for node in s.walk(s.And(tuple(conditions))):
        if type(node) in _FLAGS:
            yield _FLAGS[type(node)]
        elif isinstance(node, s.Atom) and node.name == "=":
            yield ":equality"
    sections = {
        ":typing": len(task.supertypes) > 1,
        ":fluents": domain.functions,
        ":durative-actions": task.temporal,
        ":derived-predicates": domain.derived,
        ":timed-initial-literals": task.problem.timed_literals,
    }
    yield from (flag for flag, used in sections.items() if used)
