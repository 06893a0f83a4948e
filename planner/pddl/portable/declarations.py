"""Makes a task's declarations agree with what it uses: types, constants and initial values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from planner.pddl import syntax as s
from planner.pddl.names import unused_name
from planner.pddl.rewriting import Scope, scope_of, scoped_terms
from planner.pddl.task import Task


def with_declarations(task: Task) -> Task:
    """Return a task with the same meaning, in which everything is declared once and fits its declaration."""
    domain, problem = task.domain, task.problem
    definitions: list[s.Schema | s.Derived] = [*domain.actions, *domain.derived]
    in_domain = [pair for item in definitions for pair in _definition_terms(item)]
    # One fact stands for all that have its predicate and the same types of arguments.
    initial = (item.fluent if isinstance(item, s.Assignment) else item for item in problem.init)
    kinds = {(type(t), t.name, *map(task.objects.get, t.args)) if not isinstance(t, s.Not) else t: t for t in initial}
    stated = [*kinds.values(), *(item.literal for item in problem.timed_literals), problem.goal]
    nodes = [*stated, problem.metric.expression] if problem.metric else stated
    loose = _mistyped_places(task, in_domain + [pair for node in nodes for pair in scoped_terms(node, {})])

    types, objects = _single_types(task)
    constants = {item.name for item in domain.constants} | {arg for term, _ in in_domain for arg in term.args}
    domain = replace(
        domain,
        types=types,
        constants=tuple(item for item in objects if item.name in constants),
        predicates=tuple(_widened(item, s.Atom, loose) for item in task.predicates.values()),
        functions=tuple(_widened(item, s.Fluent, loose) for item in task.functions.values()),
    )
    problem = replace(
        problem,
        objects=tuple(item for item in objects if item.name not in constants),
        init=tuple(item for item in task.init if not isinstance(item, s.Not)),
    )
    return replace(task, domain=domain, problem=replace(problem, metric=_defined_metric(domain, problem)))


def _definition_terms(item: s.Schema | s.Derived) -> Iterator[tuple[s.Atom | s.Fluent, Scope]]:
    scope = scope_of(item.parameters)
    if isinstance(item, s.Derived):
        return scoped_terms(s.And((s.Atom(item.name, tuple(scope)), item.body)), scope)
    return scoped_terms(s.And((item.condition, item.effect, item.duration or s.And())), scope)


def _mistyped_places(task: Task, terms: Sequence[tuple[s.Atom | s.Fluent, Scope]]) -> set[tuple[type, str, int]]:
    """Return (class, name, place) for each parameter that is given an argument which may be of another type."""
    loose: set[tuple[type, str, int]] = set()
    for term, scope in terms:
        signature = (task.predicates if isinstance(term, s.Atom) else task.functions).get(term.name)
        for place, parameter in enumerate(signature.parameters if signature else ()):
            arg = term.args[place]
            kinds = [task.supertypes[name] for name in scope[arg]] if arg in scope else [task.objects[arg]]
            if any(kind.isdisjoint(parameter.types) for kind in kinds):
                loose.add((type(term), term.name, place))
    return loose


def _widened(signature: s.Signature, kind: type, loose: set[tuple[type, str, int]]) -> s.Signature:
    parameters = (
        s.Typed(parameter.name) if (kind, signature.name, place) in loose else parameter
        for place, parameter in enumerate(signature.parameters)
    )
    return replace(signature, parameters=tuple(parameters))


def _single_types(task: Task) -> tuple[tuple[s.Typed, ...], list[s.Typed]]:
    """Return the declarations of types and of objects. An object of several types gets a new subtype of them all."""
    links = [(item.name, name) for item in task.domain.types for name in item.types if name != item.name]
    links = [link for link in dict.fromkeys(links) if link[0] != "object"]
    named = {name for name, _ in links}
    links += [(name, "object") for name in sorted(task.supertypes) if name not in {*named, "object"}]
    used = {*task.supertypes, *task.functions}
    single: dict[frozenset[str], str] = {above: name for name, above in task.supertypes.items()}
    for above in dict.fromkeys(task.objects.values()):
        if above not in single:
            lowest = sorted(name for name in above if not any(name in task.supertypes[n] for n in above - {name}))
            used.add(name := unused_name("-and-".join(lowest), used))
            single[above] = name
            links += [(name, parent) for parent in lowest]
    objects = [s.Typed(name, (single[above],)) for name, above in task.objects.items()]
    return tuple(s.Typed(name, (parent,)) for name, parent in links), objects


def _defined_metric(domain: s.Domain, problem: s.Problem) -> s.Metric | None:
    """Return the metric, or None if it uses a value that nothing sets, since VAL then gives no verdict."""
    if problem.metric is None:
        return None
    unset = {node for node in s.walk(problem.metric.expression) if isinstance(node, s.Fluent)}
    unset -= {s.Fluent("total-time"), *(item.fluent for item in problem.init if isinstance(item, s.Assignment))}
    changed = {term.name for action in domain.actions for term in s.changed_terms(action.effect)}
    return problem.metric if all(fluent.name in changed for fluent in unset) else None
