"""The table of the rules that a generated city can have, and the reading of ``--rule NAME[=VALUE]``."""

from collections.abc import Iterable, Mapping
from math import nan
from typing import NamedTuple

from planner.errors import InputError, suggestion

ChosenRules = Mapping[str, float]
"""This maps each rule that a city has to its value."""


class Value(NamedTuple):
    """What the number after a rule's name means, and the range in which it must lie."""

    meaning: str
    least: float
    most: float
    whole: bool = False


_COUNT = Value("a whole number", 1, 100, whole=True)
_SHARE = Value("a share", 0, 1)
_RATIO = Value("a ratio", 1, 100)
_SLACK = Value("a slack", 0, 100)

RULES: dict[str, tuple[Value | None, float]] = {
    "seats": (_COUNT, 3),
    "seat-chain": (_COUNT, 3),
    "sizes": (_COUNT, 3),
    "destinations": (_SHARE, 0.5),
    "crews": (_SHARE, 0.3),
    "specialties": (_COUNT, 3),
    "beds": (_SLACK, 0.2),
    "speeds": (_RATIO, 2),
    "costs": (_RATIO, 2),
    "roads": (_SHARE, 0.3),
    "fuel": (_SLACK, 0.2),
    "refuel": (_SLACK, 0.2),
    "releases": (_SHARE, 0.5),
    "deadlines": (_SLACK, 0.2),
    "clock": (None, 1),
    "makespan": (None, 1),
    "weighted": (Value("a weight", 0, 1000), 1),
}
"""For each rule: the kind of value that it takes, if any, and its default."""

CONFLICTS = {
    ("seats", "seat-chain"): "are two ways to write the same rule",
    ("fuel", "refuel"): "are fuel without and with refuelling",
    ("makespan", "weighted"): "are two metrics",
    ("clock", "makespan"): "do not go together, as only durative actions have a makespan",
}

SEVERAL_SEATS = frozenset(("seats", "seat-chain", "sizes"))
FUEL = frozenset(("fuel", "refuel"))
_NEED_TIME = frozenset(("speeds", "releases", "deadlines", "makespan", "weighted"))


def is_durative(rules: ChosenRules) -> bool:
    """Return whether the rules need time, and no numeric clock keeps it."""
    return "clock" not in rules and not _NEED_TIME.isdisjoint(rules)


def read_rule(text: str) -> tuple[str, float]:
    """Return the name and the value of a rule that is written as NAME or NAME=VALUE."""
    name, equals, written = (part.strip() for part in text.partition("="))
    if name not in RULES:
        advice = suggestion(name, RULES, f"choose from {', '.join(RULES)}")
        raise InputError(f"unknown rule '{name}'{advice}")
    kind, default = RULES[name]
    if not equals:
        return name, default
    if kind is None:
        raise InputError(f"the rule {name} takes no value; write --rule {name}")
    try:
        value = float(written)
    except ValueError:
        value = nan
    if not kind.least <= value <= kind.most or (kind.whole and not value.is_integer()):
        raise InputError(f"the rule {name} is '{written}'; give {kind.meaning} from {kind.least} to {kind.most}")
    return name, value


def read_rules(texts: Iterable[str]) -> dict[str, float]:
    """Return the value of each rule of one city, in the order of RULES."""
    given: dict[str, float] = {}
    for name, value in map(read_rule, texts):
        if given.setdefault(name, value) != value:
            raise InputError(f"the rule {name} is given twice, with different values; keep one")
    for (one, other), why in CONFLICTS.items():
        if one in given and other in given:
            raise InputError(f"the rules {one} and {other} {why}; keep one")
    return {name: given[name] for name in RULES if name in given}
