"""Turns users' text into names that PDDL tools accept."""

import re
import unicodedata
from collections.abc import Collection

_KEYWORDS = """after always always-within and assign at-most-once decrease define domain duration either exists forall
    hold-after hold-during imply increase is-violated maximize minimize name not number or preference problem scale-down
    scale-up sometime sometime-after sometime-before supply-demand total-time when whenever within"""
KEYWORDS = frozenset(_KEYWORDS.split())
"""VAL reads these words as keywords wherever they stand."""

TIME_WORDS = frozenset(("at", "over"))
"""Only a predicate or function may have these names, as VAL joins them with the next word, as in ``at start``."""


def pddl_name(text: str, prefix: str) -> str:
    """Return the closest name to the text that every PDDL tool accepts, with `prefix` if no letter starts it."""
    letters = unicodedata.normalize("NFKD", text.lower())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    name = bare if is_plain(bare) else re.sub(r"[^a-z0-9_]+", "-", bare).strip("-")
    name = name if name[:1].isalpha() else prefix + name
    return f"{name}_" if name in KEYWORDS or name in TIME_WORDS else name


def is_plain(name: str) -> bool:
    """Return whether a name is spelt as the standard demands: a letter, then letters, digits, - and _."""
    return bool(re.fullmatch(r"[a-z][a-z0-9_-]*", name))


def unused_name(name: str, used: Collection[str]) -> str:
    """Return the name, with a suffix such as -2 if it is already used."""
    candidate, number = name, 1
    while candidate in used:
        number += 1
        candidate = f"{name}-{number}"
    return candidate
