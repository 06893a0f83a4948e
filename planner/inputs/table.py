"""Tables as people save them: CSV, TSV or xlsx, with titles, blank rows and columns to spare."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from planner.errors import InputError, listing
from planner.inputs.text import MAX_BYTES, FilePath, decode, read_bytes

Line = tuple[int, list[str]]
Roles = Mapping[str, Sequence[str]]
"""For each column that is needed, the headings that it may have, the best first."""

_SEPARATORS = ",;\t| "
_ROWS_ABOVE_HEADER = 50
_FORMULA_START = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Row:
    file: str
    line: int
    cells: dict[str, str]
    """Trimmed text by role."""

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)

    def text(self, role: str) -> str:
        if not self.cells[role]:
            raise self.error(f"the {role} is missing; fill it in or remove the row")
        return self.cells[role]

    def whole_number(self, role: str) -> int:
        text = self.text(role)
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            raise self.error(f"the {role} '{text}' may have thousands or decimals; write plain digits")
        match = re.fullmatch(r"'?([+-]?[0-9]{1,18}([.,][0-9]{0,18})?([eE][+-]?[0-9]{1,2})?)", text)
        value = Fraction(match[1].replace(",", ".")) if match else None
        if value is None or value.denominator != 1:
            raise self.error(f"the {role} '{text}' is not a whole number; write plain digits")
        return int(value)


def read_table(path: FilePath, roles: Roles) -> list[Row]:
    """The rows below the first line that has a heading for every role."""
    file, data = str(path), read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or CSV", file)
    readings = _sheets(data, file) if data.startswith(b"PK\x03\x04") else _splittings(decode(data, file), file)
    nearest: tuple[int, Line, list[str]] | None = None
    for lines in readings:
        filled = (line for line in lines if any(line[1]))
        for header in islice(filled, _ROWS_ABOVE_HEADER):
            columns = _columns(header[1], roles)
            if len(columns) == len(roles):
                return _rows(file, header, columns, filled)
            if nearest is None or len(columns) > nearest[0]:
                nearest = len(columns), header, [role for role in roles if role not in columns]
    wanted = f"the header row should read {','.join(roles)}"
    if nearest is None:
        raise InputError(f"the table is empty; {wanted}", file, 1)
    _, (number, cells), missing = nearest
    found = listing(f"'{cell[:30]}'" for cell in cells if cell)
    raise InputError(f"no column for {listing(missing)} among {found}; {wanted}", file, number)


def safe_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `read_table` takes the guard off again."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_START) else text


def csv_text(rows: Sequence[Sequence[object]]) -> str:
    stream = io.StringIO()
    guarded = ([safe_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(stream, lineterminator="\n").writerows(guarded)
    return stream.getvalue()


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_START) else cell


def _plain(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", heading.lower())


def _columns(cells: list[str], roles: Roles) -> dict[str, int]:
    headings = [_plain(cell) for cell in cells]
    found = {role: [headings.index(name) for name in names if name in headings] for role, names in roles.items()}
    return {role: places[0] for role, places in found.items() if places}


def _rows(file: str, header: Line, columns: dict[str, int], lines: Iterator[Line]) -> list[Row]:
    number, headings = header
    plain = [_plain(heading) for heading in headings]
    for column in columns.values():
        if plain.count(plain[column]) > 1:
            raise InputError(f"two columns are headed '{headings[column]}'; rename one", file, number)
    rows = []
    for number, cells in lines:
        if cells == headings or (cells[0].startswith("#") and not any(cells[1:])):
            continue  # the header again, where files were joined, or a remark
        if any(cells[len(headings) :]):
            raise InputError(
                f"{len(cells)} values under {len(headings)} headings; put quotes around text with a separator",
                file,
                number,
            )
        cells += [""] * (len(headings) - len(cells))
        rows.append(Row(file, number, {role: cells[column] for role, column in columns.items()}))
    return rows


def _splittings(text: str, file: str) -> Iterator[Iterator[Line]]:
    """The text as each separator would split it. The header tells which one is right."""

    def split(separator: str) -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                yield number, [_trimmed(cell) for cell in cells]
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{error}; look for a quote that is never closed", file, number) from None

    return map(split, _SEPARATORS)


def _sheets(data: bytes, file: str) -> Iterator[Iterator[Line]]:
    import zipfile

    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 8 * MAX_BYTES:
            raise ValueError("it unpacks to more than the limit")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # openpyxl lets the errors of zip and XML libraries through
        raise InputError(f"cannot read this as a workbook ({error}); save it as .xlsx or CSV", file) from None
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        rows = enumerate(sheet.iter_rows(values_only=True), start=1)
        yield ((number, ["" if cell is None else _trimmed(str(cell)) for cell in row]) for number, row in rows)
