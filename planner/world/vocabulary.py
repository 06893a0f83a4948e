"""Finds the ambulance world's words in a user's domain."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from planner.errors import InputError, listing
from planner.pddl import syntax as s
from planner.pddl.task import Task

KINDS = ("location", "ambulance", "patient", "hospital")
_PREDICATES = {"road": 2, "at": 2, "in": 2, "available": 1, "waiting": 1, "in-hospital": 1}
_FUNCTIONS = {"distance": 2, "location-x": 1, "location-y": 1, "location-demand": 1, "priority": 1, "total-cost": 0}
_ACTIONS = {
    "move": ("ambulance", "location", "location"),
    "pick": ("patient", "ambulance", "location"),
    "drop": ("patient", "ambulance", "hospital", "location"),
}


class ForeignDomain(InputError):
    """A sound domain or goal that the ambulance planners do not understand."""


class Vocabulary:
    """The domain's spelling of each standard word: ``in-hospital`` may be ``inhospital`` or ``in_hospital``."""

    def __init__(self, task: Task, any_actions: bool = False) -> None:
        """Raise ForeignDomain if a word is missing. With `any_actions`, the actions may have any names."""
        self.task = task
        self.types = _spellings(KINDS, task.supertypes)
        self.predicates = _declared(_PREDICATES | dict.fromkeys(KINDS, 1), task.domain.predicates)
        self.functions = _declared(_FUNCTIONS, task.domain.functions)
        lacking = [
            f"type or predicate {kind}" for kind in KINDS if kind not in self.types and kind not in self.predicates
        ]
        lacking += [f"predicate {name}" for name in _PREDICATES if name not in self.predicates]
        lacking += ["function distance"] * ("distance" not in self.functions)
        lacking += [f"action {name}" for name in _ACTIONS if name not in task.actions and not any_actions]
        if lacking:
            message = f"this is not the ambulance domain: it has no {listing(lacking, 6)}"
            raise ForeignDomain(message, task.domain_source.file, task.domain_source.line(task.domain.pos))

        self._facts: dict[str, list[s.Atom]] = defaultdict(list)
        self._values: dict[str, dict[tuple[str, ...], s.Assignment]] = defaultdict(dict)
        for item in task.problem.init:
            if isinstance(item, s.Atom):
                self._facts[item.name].append(item)
            elif isinstance(item, s.Assignment):
                self._values[item.fluent.name][item.fluent.args] = item

    def facts(self, predicate: str) -> list[s.Atom]:
        """Return the initial facts of a predicate, given its standard name."""
        return self._facts[self.predicates[predicate]]

    def values(self, function: str) -> dict[tuple[str, ...], s.Assignment]:
        """Return the initial values of a function by their arguments, given its standard name."""
        return self._values[self.functions[function]] if function in self.functions else {}

    def order_args(self, action: str, args: tuple[str, ...]) -> tuple[str, ...]:
        """Reorder an action's standard arguments to match the domain's parameters, if their types tell how."""
        return tuple(args[place] for place in self._orders[action])

    @cached_property
    def _orders(self) -> dict[str, list[int]]:
        """Map each action to the standard position of each of its parameters."""
        orders = {}
        for action, kinds in _ACTIONS.items():
            free: list[tuple[str | None, ...]] = [(self.types.get(kind),) for kind in kinds]
            order = []
            for parameter in self.task.actions[action].parameters:
                if parameter.types in free:
                    order.append(free.index(parameter.types))
                    free[order[-1]] = ()
            orders[action] = order if len(order) == len(kinds) else list(range(len(kinds)))
        move, order = self.task.actions["move"], orders["move"]
        if len(move.parameters) == len(order):  # its two locations have one type, so the road tells them apart
            backwards = tuple(move.parameters[order.index(place)].name for place in (2, 1))
            roads = {
                n.args for n in s.walk(move.condition) if isinstance(n, s.Atom) and n.name == self.predicates["road"]
            }
            if roads == {backwards}:
                orders["move"] = [(0, 2, 1)[place] for place in order]
        return orders

    def members(self, kind: str) -> list[str]:
        """Return the objects of a kind, found by their type or, in an untyped domain, by a predicate."""
        if kind in self.types:
            return self.task.members((self.types[kind],))
        return list(dict.fromkeys(fact.args[0] for fact in self.facts(kind)))


def _spellings(words: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """Map each standard word to the name that equals it, apart from hyphens and underscores."""
    names = sorted(names)
    plain = {name.replace("-", "").replace("_", ""): name for name in names}
    found = {word: word if word in names else plain.get(word.replace("-", "")) for word in words}
    return {word: name for word, name in found.items() if name}


def _declared(arities: dict[str, int], signatures: Iterable[s.Signature]) -> dict[str, str]:
    """Map each standard word to its declared spelling, if that has the right number of parameters."""
    arity = {signature.name: len(signature.parameters) for signature in signatures}
    return {word: name for word, name in _spellings(arities, arity).items() if arity[name] == arities[word]}
