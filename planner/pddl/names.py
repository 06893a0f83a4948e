"""Turns users' text into names that PDDL tools accept."""

import re
import unicodedata
from collections.abc import Collection


def pddl_name(text: str, prefix: str) -> str:
    """Return the closest name to the text that every PDDL tool accepts, with `prefix` if no letter starts it."""
    letters = unicodedata.normalize("NFKD", text.lower())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    if re.fullmatch(r"[a-z][a-z0-9_-]*", bare):
        return bare
    name = re.sub(r"[^a-z0-9_]+", "-", bare).strip("-")
    return name if name[:1].isalpha() else prefix + name


def unused_name(name: str, used: Collection[str]) -> str:
    """Return the name, with a suffix such as -2 if it is already used."""
    candidate, number = name, 1
    while candidate in used:
        number += 1
        candidate = f"{name}-{number}"
    return candidate
