"""Splits a CSV, xlsx or GeoJSON file into lines of cells."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

from planner.errors import InputError
from planner.files.text import MAX_TABLE_BYTES, FilePath, decode, read_bytes

Line = tuple[int, list[str]]
"""A line's number in the file, and its cells. In GeoJSON the number counts features."""

_SEPARATORS = ",;\t| "


def readings(path: FilePath) -> Iterator[Iterator[Line]]:
    """Yield each way to read the file as lines: one for each separator of a text, or for each sheet of a workbook.

    Blank lines are left out.
    """
    file, data = str(path), read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or CSV", file)
    if data.startswith(b"PK\x03\x04"):
        found = _read_sheets(data, file)
    elif re.match(r'\s*\{\s*"', text := decode(data, file)):
        found = iter([_read_features(text, file)])
    else:
        found = (_split_lines(text, separator, file) for separator in _SEPARATORS)
    return ((line for line in lines if any(map(str.strip, line[1]))) for lines in found)


def _split_lines(text: str, separator: str, file: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{error}; look for a quote that is never closed", file, number) from None


def _read_sheets(data: bytes, file: str) -> Iterator[Iterator[Line]]:
    import zipfile

    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TABLE_BYTES:
            raise ValueError("it unpacks to more than the limit")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            written = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    except Exception as error:  # openpyxl lets the errors of zip and XML libraries through
        raise InputError(f"cannot read this as a workbook ({error}); save it as .xlsx or CSV", file) from None
    # A formula that no spreadsheet has worked out yet has no value, and must not pass for a blank.
    for sheet in written.worksheets:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            stored = book[sheet.title][cell.coordinate]
            if stored.value is None and stored.data_type == "n":
                stored.value = "(a formula without a value)"
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        yield ((number, [_cell_text(cell) for cell in row]) for number, row in enumerate(sheet.iter_rows(), start=1))


def _cell_text(cell: Any) -> str:
    """Return a workbook cell as text. A number keeps the zeros that its format pads it with, as it may be an id."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if padding := re.fullmatch(r"0+(?:\.(0+))?", cell.number_format):
            text = f"{value:0{len(padding[0])}.{len(padding[1] or '')}f}"
            if float(text) == value:
                return text
        return StoredNumber(value)
    return "" if value is None else str(value)


class StoredNumber(str):
    """The text of a value that was stored as a number, and so has a decimal point whatever other cells have."""


def _read_features(text: str, file: str) -> Iterator[Line]:
    """Yield GeoJSON points as a table of their longitude, latitude and properties, with a header first."""
    try:
        top = json.loads(text, parse_float=StoredNumber, parse_int=StoredNumber, parse_constant=str)
        system = json.dumps(top.get("crs") or "CRS84")
        features = [top] if top["type"] == "Feature" else top["features"]
        rows = []
        for number, feature in enumerate(features, start=1):
            geometry = feature.get("geometry") or {"type": "Point", "coordinates": []}
            position: Any = geometry.get("coordinates")
            if geometry["type"] == "MultiPoint" and len(position) == 1:
                position = position[0]
            elif geometry["type"] != "Point":
                raise InputError(f"feature {number} is a {geometry['type']}; give points, such as centroids", file)
            given = (feature.get("properties") or {}).items()
            row = {key: value for key, value in given if key.lower() not in ("latitude", "longitude")}
            if not any(key.lower() == "id" for key in row):
                row["id"] = feature.get("id")
            rows.append(row | dict(zip(("longitude", "latitude"), position, strict=False)))
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg.lower()}", file, error.lineno, error.colno) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("this is JSON, but no GeoJSON collection of points; save it as that or as CSV", file) from None
    if not re.search("CRS84|4326", system):
        raise InputError("its positions are not longitude and latitude; export it in WGS 84 (EPSG:4326)", file)
    keys = list(dict.fromkeys(["longitude", "latitude", *(key for row in rows for key in row if row[key] is not None)]))
    yield 0, keys
    for number, row in enumerate(rows, start=1):
        yield (
            number,
            [
                value if isinstance(value, str) else "" if value is None else json.dumps(value)
                for value in map(row.get, keys)
            ],
        )
