"""Wide cost matrices. Any column of numbers might be a site, so all that are evidently none are left out."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from math import isnan

import numpy as np

from planner.errors import InputError, listing
from planner.files.numbers import is_blank, number
from planner.files.points import ID, POSITION, WEIGHT, is_total, weights_of
from planner.files.sheets import Line
from planner.files.table import ROWS_ABOVE_HEADER, Format, Table, is_weight, plain, trimmed
from planner.location.read.costs import NO_WAY, POINT, SITE, Matrix, costs_of, gaps, with_free_diagonal

_LABELS = (*POINT, *SITE, *ID)
_NO_PLACES = (*POSITION["latitude"], *POSITION["longitude"], *_LABELS, *WEIGHT, "min", "max", "minimum", "maximum")
_LONG_FORM = re.compile(r"var[12]|origin.*|destination.*")


def read_wide(file: str, lines: Iterator[Line], form: Format, sites_in_rows: bool) -> Matrix | None:
    """None if no line near the top is a header with costs below it."""
    top = list(islice(lines, ROWS_ABOVE_HEADER))
    full = [line for line in top if _filled(line[1]) > 1]
    header, first = next((pair for pair in pairwise(full) if _heads(pair[0][1], pair[1][1])), (None, None))
    if header is None or first is None:
        return None
    headings = _with_corner([trimmed(cell) for cell in header[1]], first[1])
    rows = [line for line in (*top[top.index(header) + 1 :], *lines) if line[1] != header[1]]
    if _filled(rows[0][1]) == 1 and plain(rows[0][1][0]) in _LABELS:  # pandas names the rows on a line of its own
        headings[0] = rows.pop(0)[1][0]
    for line, cells in rows:
        if _filled(cells[len(headings) :]):
            raise InputError("this row has more values than there are headings; put quotes around text", file, line)
        cells += [""] * (len(headings) - len(cells))
    return _Sheet(file, header[0], headings, rows, form).matrix(sites_in_rows)


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_cost(cell: str) -> bool:
    try:
        return cell.strip().lower() in NO_WAY or not isnan(number(cell, "."))
    except ValueError:
        return False


def _with_corner(header: list[str], below: list[str]) -> list[str]:
    """R leaves the corner out."""
    return [""] * (len(below) == len(header) + 1 and bool(below[-1].strip())) + header


def _heads(header: list[str], below: list[str]) -> bool:
    """Whether a line has a heading over each value of the next, and those include a cost."""
    header, filled = _with_corner(header, below), [place for place, cell in enumerate(below) if cell.strip()]
    headed = all(place < len(header) and header[place].strip() for place in filled if place)
    unsplit = any(";" in cell or "\t" in cell for cell in header)
    return headed and not unsplit and any(_is_cost(below[place]) or is_blank(below[place]) for place in filled)


class _Sheet:
    def __init__(self, file: str, line: int, headings: list[str], rows: list[Line], form: Format) -> None:
        self.file, self.line, self.headings, self.rows, self.form = file, line, headings, rows, form
        self.keys = [plain(heading) for heading in headings]
        self.notes: list[str] = []

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)

    def has_words(self, place: int) -> bool:
        cells = [cells[place] for _, cells in self.rows[:200]]
        return not any(map(_is_cost, cells)) and not all(map(is_blank, cells))

    def is_weight(self, heading: str) -> bool:
        named = self.form.columns.get("weight")
        return plain(heading) == plain(named) if named else plain(heading) in WEIGHT or is_weight(plain(heading))

    def id_column(self) -> int:
        keys, places = self.keys, range(len(self.keys))
        if sum(bool(_LONG_FORM.fullmatch(key)) for key in keys) > 1 and len(keys) < 12:
            raise self.error("this has a row for each pair; pass --column site=NAME, point=NAME and cost=NAME")
        named = [plain(self.form.columns[role]) for role in ("point", "site", "id") if role in self.form.columns]
        labelled = [place for place in places if keys[place] in (named or _LABELS)]
        if found := [0] * (self.has_words(0) and not named) + labelled + [0] * (not keys[0]):
            self.form.matched.update(
                role
                for role in ("point", "site", "id")
                if plain(self.form.columns.get(role, "?")) == keys[found[0]] != ""
            )
            return found[0]
        if len({re.sub(r"[0-9]", "", key) for key in keys}) == 1:
            raise self.error(
                "the matrix has no ids; give it a header row for the sites, and a first column for the points"
            )
        own = next((place for place in places if self.has_words(place)), 0)
        self.notes.append(f"{self.file}: taking the column '{self.headings[own]}' for the ids")
        return own

    def matrix(self, sites_in_rows: bool) -> Matrix:
        own, headings, keys = self.id_column(), self.headings, self.keys
        sites_in_rows |= keys[own] in SITE
        places = [place for place, heading in enumerate(headings) if heading and place != own]
        weighted = next((place for place in places if self.is_weight(headings[place])), None)
        weight_row = next((row for row in self.rows if sites_in_rows and self.is_weight(row[1][own])), None)
        if sites_in_rows and weighted is not None:
            raise self.error("the rows have weights, so they are no sites; head their ids 'point'")

        def is_place(place: int) -> bool:
            known = keys[place] in _NO_PLACES or is_weight(keys[place]) or {keys[place]} < {"x", "y"} <= set(keys)
            return not (known or is_total(headings[place]) or self.has_words(place) or place == weighted)

        costed = list(filter(is_place, places))
        rows = [row for row in self.rows if _filled(row[1]) > 1 and not is_total(row[1][own]) and row is not weight_row]
        kept = {line for line, _ in rows}
        ignored = [headings[place] for place in places if place not in (*costed, weighted)]
        ignored += [row[1][own] for row in self.rows if row[0] not in kept and row is not weight_row]
        if ignored:
            self.notes.append(f"{self.file}: left out {listing(map(repr, ignored), 5)}, as no place's costs")

        across, down = tuple(headings[place] for place in costed), tuple(trimmed(cells[own]) for _, cells in rows)
        if not across or not down:
            raise self.error("no costs are left; give a column for each site, or the columns site, point and cost")
        if "" in down:
            raise InputError("this row has no id; fill it in or remove it", self.file, rows[down.index("")][0])
        for ids in (across, down):
            if repeated := [name for name, count in Counter(ids).items() if count > 1]:
                advice = (
                    "give each its own or, if each row is a pair, pass --column site=NAME, point=NAME and cost=NAME"
                )
                raise self.error(f"the id '{repeated[0]}' occurs twice; {advice}")
        columns = {"cost": [cells[place] for _, cells in rows for place in costed]}
        table = Table(self.file, {}, [line for line, _ in rows for _ in costed], columns, self.form.decimal)
        cost = with_free_diagonal(costs_of(table).reshape(len(down), -1), down, across)

        weight, reading = None, f"a row for each {'site' if sites_in_rows else 'point'}"
        if weight_row or weighted is not None:
            given = [(weight_row, place) for place in costed] if weight_row else [(row, weighted or 0) for row in rows]
            name = weight_row[1][own] if weight_row else headings[weighted or 0]
            columns["weight"] = [row[1][place] for row, place in given]
            weight = weights_of(
                Table(self.file, {"weight": name}, [row[0] for row, _ in given], columns, self.form.decimal)
            )
            reading += f", weight '{name}'"
            self.form.matched.add("weight")
        notes = (*self.notes, *gaps(cost, self.file))
        if sites_in_rows:
            return Matrix(down, across, cost, weight, reading, notes)
        return Matrix(across, down, np.ascontiguousarray(cost.T), weight, reading, notes)
