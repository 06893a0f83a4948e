"""Conditions that pick rows, as ``--where "Unit Type=MEDIC,PRIVATE"`` gives them."""

import csv
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Bools
from planner.errors import InputError, listing, suggestion
from planner.files.cells import factorize

Where = str | Sequence[str] | Mapping[str, str | int | Sequence[str | int]] | None
"""One text ``COLUMN=VALUE[,VALUE...]``, several of them, or the values by column."""
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


class Condition(NamedTuple):
    """A column must hold one of the values (=), none of them (!=), or a number below or above the only one."""

    column: str
    values: tuple[str, ...]
    sign: str = "="

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{','.join(self.values)}"

    @property
    def text(self) -> str:
        """Return the condition as --where takes it, with quotes around a value that needs them."""
        values = ('"' + own.replace('"', '""') + '"' if re.search('[,"]', own) else own for own in self.values)
        return f"{self.column}{self.sign}{','.join(values)}"

    def holds(self, cells: Sequence[str], file: str) -> tuple[Bools, list[str]]:
        """Return which cells meet the condition, and a warning for each value that none has."""
        texts, codes = factorize(cells)
        if self.sign in _ORDERS:
            numbers = np.array([float(text) if _NUMBER.fullmatch(text.strip()) else np.nan for text in texts])
            if len(codes) and not (meets := _ORDERS[self.sign](numbers, float(self.values[0]))).any():
                raise InputError(f"--where {self} leaves no row; it compares plain numbers", file)
            return meets[codes] if len(codes) else np.zeros(0, bool), []
        keys = list(map(_key, texts))
        present, whole = set(keys), ", ".join(self.values)
        values = next(([text] for text in (whole, ",".join(self.values)) if _key(text) in present), self.values)
        wanted, notes = set(map(_key, values)), []
        for value in (value for value in values if _key(value) not in present):
            hint = suggestion(value, texts[:1000], f"it has {listing(map(repr, texts), 8)}")
            notes.append(f"no row has '{value}' under '{self.column}'{hint}")
        meets = np.array([key in wanted for key in keys], bool)[codes] == (self.sign == "=")
        if len(meets) and not meets.any():
            raise InputError(f"--where {self} leaves no row{''.join(f', as {note}' for note in notes[:1])}", file)
        return meets, [f"{file}: {note}" for note in notes]


def _key(text: str) -> str:
    """Return a value as it is compared: case and outer spaces do not count, and 1.0 is 1."""
    return re.sub(r"(?<=[0-9])\.0$", "", text.strip().casefold())


def conditions(where: Where) -> tuple[Condition, ...]:
    """Parse and check the user's conditions."""
    if isinstance(where, Mapping):
        return tuple(
            Condition(
                name.removesuffix("!"),
                tuple(map(str, [own] if isinstance(own, str | int) else own)),
                "!=" if name[-1:] == "!" else "=",
            )
            for name, own in where.items()
        )
    found = []
    for text in [where] if isinstance(where, str) else where or ():
        if not (match := re.fullmatch(r"\s*([^=<>\r\n]*?[^=!~<>\s])\s*([!<>]=|<>|[<>]|==?)([^\r\n]*)", text)):
            raise InputError(f"--where is '{text}'; write COLUMN=VALUE[,VALUE...], such as 'Unit Type=MEDIC,PRIVATE'")
        values = next(csv.reader([match[3]], skipinitialspace=True)) or [""]
        sign = {"==": "=", "<>": "!="}.get(match[2], match[2])
        if sign in _ORDERS and not _NUMBER.fullmatch(match[3].strip()):
            raise InputError(f"--where is '{text}'; after {sign}, give one plain number")
        found.append(Condition(match[1], tuple(value.strip() for value in values), sign))
    return tuple(found)
