"""Finds out whether derived atoms hold in a state (Edelkamp and Hoffmann, 2004).

Only the atoms that a question leads to are derived. Those of predicates that depend on each other start as false, and
a rule is tried again whenever an atom that it asked for becomes true, which ends at the least fixed point. Any other
derived atom is of a lower stratum, and is settled completely before its value is used.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from planner.pddl import syntax as s
from planner.pddl.rules import Rules
from planner.pddl.task import Binding, Key, Task


class BasicState(Protocol):
    """The state that atoms are derived from. Its `holds` must ask the derivation about any derived atom."""

    task: Task
    facts: set[Key]

    def holds(self, condition: s.Formula, binding: Binding) -> bool | None: ...


@dataclass
class _Fixpoint:
    """The search for the true atoms among predicates that depend on each other."""

    current: Key
    """This is the atom whose rules are being tried."""
    queue: dict[Key, None]
    askers: dict[Key, list[Key]] = field(default_factory=dict)
    """Each atom that is not yet known to be true has the atoms whose rules asked for it."""


class Derivation:
    """The derived atoms of a state, each worked out when it is first asked for."""

    def __init__(self, state: BasicState) -> None:
        self.state, self.task, self.rules = state, state.task, Rules(state.task)
        self._known: dict[str, dict[Key, bool]] = defaultdict(dict)
        self._indexes: dict[str, dict[tuple[int, ...], dict[Key, list[Key]]]] = defaultdict(dict)
        self._open: list[_Fixpoint] = []

    def forget(self, changed: Iterable[str]) -> None:
        """Drop what was derived from the predicates and functions that have these names."""
        changed = set(changed)
        for name in changed:
            self._indexes.pop(name, None)
        for name, support in self.rules.support.items():
            if not changed.isdisjoint(support):
                self._known.pop(name, None)

    def holds(self, key: Key) -> bool:
        """Return whether a derived atom is true or, in the middle of its own fixed point, true so far."""
        known = self._known[key[0]].get(key)
        if known is not None:
            return known
        if not self._open or not self.rules.recursive(key[0], self._open[-1].current[0]):
            return self._settle(key)
        search = self._open[-1]
        if key not in search.askers:
            search.queue[key] = None
        search.askers.setdefault(key, []).append(search.current)
        return False

    def _settle(self, wanted: Key) -> bool:
        search, known = _Fixpoint(wanted, {wanted: None}, {wanted: []}), self._known
        self._open.append(search)
        while search.queue:
            key = search.current = search.queue.popitem()[0]
            if key in search.askers and any(self._derives(rule, key) for rule in self.rules.linear[key[0]]):
                known[key[0]][key] = True
                search.queue.update(dict.fromkeys(search.askers.pop(key)))
        self._open.pop()
        for key in search.askers:
            known[key[0]][key] = False
        return known[wanted[0]][wanted]

    def _derives(self, rule: s.Derived, key: Key) -> bool:
        pairs = list(zip(rule.parameters, key[1:], strict=True))
        fits = all(self.task.is_a(arg, parameter.types) for parameter, arg in pairs)
        return fits and self._satisfied(rule.body, {parameter.name: arg for parameter, arg in pairs})

    def _satisfied(self, condition: s.Formula, binding: Binding) -> bool:
        """Return whether a condition is true. A quantifier tries only the objects that the basic facts allow."""
        match condition:
            case s.Atom(name, args) if name in self.rules.linear:
                return self.holds((name, *map(binding.get, args, args)))
            case s.And(parts):
                return all(self._satisfied(part, binding) for part in parts)
            case s.Or(parts):
                return any(self._satisfied(part, binding) for part in parts)
            case s.Exists(variables, body):
                return any(self._satisfied(body, inner) for inner in self._matches(variables, body, binding))
            case s.Forall(variables, s.Imply(premise) as body):
                return all(self._satisfied(body, inner) for inner in self._matches(variables, premise, binding))
        return bool(self.state.holds(condition, binding))

    def _matches(self, variables: Sequence[s.Typed], condition: s.Formula, outer: Binding) -> Iterator[Binding]:
        """Yield bindings of the variables, among which are all that make the condition true."""
        free = {variable.name: variable.types for variable in variables}
        for atom in condition.parts if isinstance(condition, s.And) else (condition,):
            basic = isinstance(atom, s.Atom) and atom.name != "=" and atom.name not in self.rules.linear
            if isinstance(atom, s.Atom) and basic and not free.keys().isdisjoint(atom.args):
                rest = [variable for variable in variables if variable.name not in atom.args]
                bound = {place: outer.get(arg, arg) for place, arg in enumerate(atom.args, 1) if arg not in free}
                for fact in self._index(atom.name, tuple(bound)).get(tuple(bound.values()), ()):
                    found = {arg: item for arg, item in zip(atom.args, fact[1:], strict=True) if arg in free}
                    if all(self.task.is_a(item, free[arg]) for arg, item in found.items()):
                        yield from self._matches(rest, condition, {**outer, **found})
                return
        yield from self.task.bindings(variables, outer)

    def _index(self, name: str, places: tuple[int, ...]) -> dict[Key, list[Key]]:
        """Return the facts of a predicate by their arguments at some places, which count from 1."""
        if places not in self._indexes[name]:
            index = self._indexes[name][places] = {}
            for fact in self.state.facts:
                if fact[0] == name:
                    index.setdefault(tuple([fact[place] for place in places]), []).append(fact)
        return self._indexes[name][places]
