"""Reads tables as people save them: CSV, TSV, xlsx or GeoJSON, with titles, blank rows and columns to spare.

A column's *role* is what it means to the program, such as "weight", whatever heading it has in the file.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice

import numpy as np

from planner.core.arrays import Floats
from planner.errors import InputError, listing, suggestion
from planner.files.numbers import AmbiguousNumber, decimal_mark, number, parse_degrees
from planner.files.sheets import Line, readings
from planner.files.text import FilePath

Roles = Mapping[str, Sequence[str]]
"""For each role, the headings that its column may have, best first, as `normalize_heading` gives them."""

ROWS_ABOVE_HEADER = 50
_ROLE_ALIASES = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "demand": "weight", "distance": "cost"}
_FORMULA_START = ("=", "+", "-", "@")
_NUMERIC = ("latitude", "longitude", "x", "y", "weight", "cost", "km")


@dataclass(frozen=True)
class Format:
    """The user's options for reading tables, which settle what the files leave open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading that the user gives a role. It holds in every table that has that heading."""
    decimal: str | None = None
    """The decimal mark, or None to infer it from each table."""
    geographic: bool = False
    """Whether x and y are longitude and latitude."""
    day_first: bool | None = None
    """Whether 03/04/2024 is in April, or None to infer it from each table."""
    matched: set[str] = field(default_factory=set, compare=False)
    """The roles in `columns` whose heading was found in some table. Reading a table adds to it."""

    @classmethod
    def of(
        cls,
        columns: Mapping[str, str],
        roles: Sequence[str],
        decimal: str | None,
        geographic: bool,
        day_first: bool | None = None,
    ) -> "Format":
        """Check a command's options and build the format. `roles` are those that the command's tables may have."""
        named = {_ROLE_ALIASES.get(role.lower(), role.lower()): name for role, name in columns.items()}
        for role in named.keys() - set(roles):
            raise InputError(
                f"unknown column role '{role}'{suggestion(role, roles, f'choose from {listing(roles, 20)}')}"
            )
        marks = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
        if decimal not in marks:
            raise InputError(f"--decimal is '{decimal}'; give point or comma")
        return cls(named, marks[decimal], geographic, day_first)

    def check_used(self) -> None:
        """Raise an InputError for a --column that no table had, as it may be misspelt. Read all tables first."""
        for role in self.columns.keys() - self.matched:
            raise InputError(f"--column {role}={self.columns[role]}: no table has that heading; check its spelling")


@dataclass(frozen=True)
class Row:
    """One row of a table, with its place in the file for error messages."""

    file: str
    line: int
    cells: dict[str, str]
    """The trimmed text of each cell, by role."""

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)

    def text(self, role: str) -> str:
        """Return the text of a cell, which must not be empty."""
        if not self.cells[role]:
            raise self.error(f"the {role} is missing; fill it in or remove the row")
        return self.cells[role]

    def whole_number(self, role: str) -> int:
        """Return a cell as an integer, or raise an InputError."""
        text = self.text(role)
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            raise self.error(f"the {role} '{text}' may have thousands or decimals; write plain digits")
        match = re.fullmatch(r"'?([+-]?[0-9]{1,18}([.,][0-9]{0,18})?([eE][+-]?[0-9]{1,2})?)", text)
        value = Fraction(match[1].replace(",", ".")) if match else None
        if value is None or value.denominator != 1:
            raise self.error(f"the {role} '{text}' is not a whole number; write plain digits")
        return int(value)


@dataclass(frozen=True)
class Table:
    """The columns of a table that have a role, as text."""

    file: str
    headings: dict[str, str]
    """The heading in the file, for each role that the table has."""
    lines: list[int]
    """Each row's line number in the file."""
    columns: dict[str, list[str]]
    """The cells, by role and then by row."""
    decimal: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def error(self, row: int, message: str) -> InputError:
        return InputError(message, self.file, self.lines[row])

    def rows(self) -> Iterator[Row]:
        for row, line in enumerate(self.lines):
            yield Row(self.file, line, {role: trimmed(cells[row]) for role, cells in self.columns.items()})

    def texts(self, role: str) -> list[str]:
        """Return the trimmed cells of a column."""
        cells = list(map(str.strip, self.columns[role]))
        return list(map(trimmed, cells)) if "'" in "".join(cells) else cells

    def only(self, rows: Iterable[int]) -> "Table":
        """Return a table of just these rows."""
        rows = list(rows)
        columns = {role: [cells[row] for row in rows] for role, cells in self.columns.items()}
        return Table(self.file, self.headings, [self.lines[row] for row in rows], columns, self.decimal)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark. A table has one way of writing numbers, so all its numeric columns are evidence."""
        columns = [self.columns[role] for role in _NUMERIC if role in self.columns]
        if self.decimal or not any(
            "," in "".join(cells) or re.search(r"\.[0-9]{3}\.", " ".join(cells)) for cells in columns
        ):
            return self.decimal
        in_degrees = chain.from_iterable(self.columns.get(role, ()) for role in ("latitude", "longitude"))
        return decimal_mark(chain(*columns, (f"{cell}0" for cell in in_degrees)))

    def numbers(self, role: str, lenient: bool = False) -> Floats:
        """Return a column as numbers, with NaN for a blank and, if `lenient`, for whatever is no number."""
        cells, angle = self.columns[role], role in ("latitude", "longitude")
        if angle or self._decimal_mark in (None, "."):
            try:
                if np.isfinite(values := np.array(list(map(float, cells)))).all():
                    return values
            except ValueError:
                pass
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_degrees(cell) if angle else number(cell, self._decimal_mark)
                if np.isinf(values[row]):
                    raise ValueError(cell)
            except AmbiguousNumber:
                message = f"the {role} '{cell}' may have thousands or decimals; pass --decimal point or --decimal comma"
                raise self.error(row, message) from None
            except ValueError:
                if not lenient:
                    raise self.error(row, f"the {role} '{cell.strip()[:40]}' is not a number; correct it") from None
                values[row] = np.nan
        return values


def read_table(
    path: FilePath, roles: Roles, needs: Sequence[Sequence[str]] | None = None, form: Format | None = None
) -> Table:
    """Find a table's header, and read the rows below it.

    The header is the first line that has headings for one of the sets of roles in `needs`; by default, for all roles.
    """
    file, needs, form = str(path), needs or [tuple(roles)], form or Format()
    nearest: tuple[tuple[int, int], Line, list[str]] | None = None
    for lines in readings(path):
        for header in islice(lines, ROWS_ABOVE_HEADER):
            columns = _match_columns(header[1], roles, form)
            missing = min(([role for role in need if role not in columns] for need in needs), key=len)
            if not missing:
                form.matched.update(
                    role
                    for role in columns
                    if normalize_heading(form.columns.get(role, "")) == normalize_heading(header[1][columns[role]])
                )
                return _read_rows(file, header, columns, lines, form.decimal)
            likeness = len(columns), sum(bool(re.fullmatch(r"[^\W\d][\w ()]*", cell.strip())) for cell in header[1])
            if nearest is None or likeness > nearest[0]:
                nearest = likeness, header, missing
    wanted = f"the header row should have {', or '.join(' and '.join(need) for need in needs)}"
    if nearest is None:
        raise InputError(f"the table is empty; {wanted}", file, 1)
    _, (line, cells), missing = nearest
    found = listing(f"'{cell.strip()[:30]}'" for cell in cells if cell.strip())
    wanted += f", or pass --column {missing[0]}=NAME" * (len(needs[0]) < len(roles))
    if missing[0] in form.columns:
        wanted = f"there is no '{form.columns[missing[0]]}'{suggestion(form.columns[missing[0]], cells)}"
    raise InputError(f"no column for {listing(missing)} among {found}; {wanted}", file, line)


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. `trimmed` takes it off again."""
    return f"'{text}" if text.lstrip("' \t\r\n").startswith(_FORMULA_START) else text


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Return rows as CSV that is safe to open in a spreadsheet."""
    stream = io.StringIO()
    guarded = ([safe_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(stream, lineterminator="\n").writerows(guarded)
    return stream.getvalue()


def trimmed(cell: str) -> str:
    """Strip a cell of spaces, and of the apostrophe that `safe_cell` adds."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_START) else cell


def any_of(headings: str) -> tuple[str, ...]:
    """Split a space-separated list of the headings that a role may have."""
    return tuple(headings.split())


def normalize_heading(heading: str) -> str:
    """Normalise a heading for matching: lower case, letters and digits only, and without a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.lower())


def is_weight(plain_heading: str) -> bool:
    """Return whether a normalised heading looks like that of a demand weight, as "Total calls 2023" does."""
    what = "calls|callvolume|missions|flights|frequency|incidents|demand|weight|population|pop"
    return bool(
        re.fullmatch(rf"(total|annual|numberof|noof|num)?({what})(total|count|per[a-z]+)?[0-9]*", plain_heading)
    )


def _match_columns(cells: list[str], roles: Roles, form: Format) -> dict[str, int]:
    """Return each role's column index. A column serves the role that the user gives it, else the first that fits."""
    exact, headings = [cell.strip() for cell in cells], [normalize_heading(cell) for cell in cells]
    found: dict[str, int] = {}
    for role, name in form.columns.items():
        if role in roles and (name in exact or (normalize_heading(name) and normalize_heading(name) in headings)):
            found[role] = exact.index(name) if name in exact else headings.index(normalize_heading(name))
    for role, names in roles.items():
        places = [headings.index(name) for name in names if name in headings]
        if role not in found and (free := [place for place in places if place not in found.values()]):
            found[role] = free[0]
    if (
        "weight" in found
        and "weight" not in form.columns
        and re.search(r"\b(kg|lbs?)\b", cells[found["weight"]].lower())
    ):
        del found["weight"]  # a patient's body weight is no demand
    elif "weight" in roles and "weight" not in found:
        likely = [place for place, heading in enumerate(headings) if is_weight(heading) and place not in found.values()]
        found |= {"weight": likely[0]} if len(likely) == 1 else {}
    return found


def _read_rows(file: str, header: Line, columns: dict[str, int], lines: Iterator[Line], decimal: str | None) -> Table:
    line, headings = header
    names, width = [heading.strip().lower() for heading in headings], len(headings)
    for column in columns.values():
        if names.count(names[column]) > 1:
            raise InputError(f"two columns are headed '{headings[column]}'; rename one", file, line)
    numbers, kept = [], {role: list[str]() for role in columns}
    appenders = [(kept[role].append, column) for role, column in columns.items()]
    for line, cells in lines:
        if cells == headings or (cells[0].startswith("#") and width > 1 and not any(cells[1:])):
            continue  # the header again, where files were joined, or a remark
        if len(cells) != width:
            if any(map(str.strip, cells[width:])):
                advice = "put quotes around text with a separator or a decimal comma"
                raise InputError(f"{len(cells)} values under {width} headings; {advice}", file, line)
            cells += [""] * (width - len(cells))
        numbers.append(line)
        for append, column in appenders:
            append(cells[column])
    return Table(file, {role: headings[column].strip() for role, column in columns.items()}, numbers, kept, decimal)
