"""Reads the JSON settings files that the city generator of Baldassarre et al. takes."""

import json
import re
from typing import Any

from planner.errors import InputError, suggestion
from planner.files.text import FilePath, read_text

_WHOLE = ("nodes", "roads", "ambulances", "hospitals", "patients", "demand", "seed")
_SHARES = ("severity1prob", "severity2prob", "severity3prob")
_KEYS = (*_WHOLE, "noise", "one_way", *_SHARES, "output")


def read_city_settings(path: FilePath) -> tuple[dict[str, Any], str | None]:
    """Return the arguments for `CitySettings`, and the output file that the settings name, if any."""
    text, file = read_text(path), str(path)
    try:
        pairs = json.loads(text, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg.lower()}", file, error.lineno, error.colno) from None
    except (RecursionError, ValueError):
        pairs = None
    if not isinstance(pairs, tuple):
        raise InputError('the settings should be one object, such as {"nodes": 20, "roads": 40}', file, 1)

    def fault(key: str, message: str) -> InputError:
        return InputError(message, file, text.count("\n", 0, max(text.rfind(f'"{key}"'), 0)) + 1)

    values: dict[str, Any] = {}
    for written, value in pairs:
        key = written.strip().lower()
        if key not in _KEYS:
            raise fault(written, f"unknown setting '{written}'{suggestion(key, _KEYS, 'remove it')}")
        if key in values:
            raise fault(written, f"'{written}' is given twice; keep one")
        if key == "output":
            if not isinstance(value, str) or not value:
                raise fault(written, "the output should be a file name in quotes")
        elif not re.fullmatch(r"\s*-?[0-9]{1,20}(\.[0-9]*)?(e[+-]?[0-9]{1,2})?\s*", str(value)):
            raise fault(written, f"{key} is {json.dumps(value)[:40]}; give a number")
        elif key not in _WHOLE:
            value = float(value)
        elif not float(value).is_integer():
            raise fault(written, f"{key} is {value}; give a whole number")
        elif not isinstance(value, int):
            value = int(float(value))
        values[key] = value
    if shares := [values.pop(key) for key in _SHARES if key in values]:
        if len(shares) < len(_SHARES):
            raise InputError(f"give all of {', '.join(_SHARES)}, or none", file)
        values["severity"] = tuple(shares)
    output = values.pop("output", None)
    return values, output
