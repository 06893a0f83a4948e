"""Writes the values and comments of a TOML file. Users' text stays text."""

import json
from collections.abc import Mapping

_ITEMS_A_LINE = 12


def comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)


def toml_value(value: object) -> str:
    """Return a value as TOML. Numbers have up to five digits, and a long list has several lines."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(own)}" for key, own in value.items()) + " }"
    if isinstance(value, list):
        items = list(map(toml_value, value))
        if len(items) <= _ITEMS_A_LINE:
            return f"[{', '.join(items)}]"
        lines = (", ".join(items[first : first + _ITEMS_A_LINE]) for first in range(0, len(items), _ITEMS_A_LINE))
        return "[\n" + "".join(f"    {line},\n" for line in lines) + "]"
    if isinstance(value, float):
        return f"{value:.5g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
