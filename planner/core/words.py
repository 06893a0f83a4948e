"""Formats numbers, names and tables for people to read."""

from collections.abc import Sequence

Rows = list[list[str]]
"""The cells of a table, with its header first."""


def figure(value: float) -> str:
    """Format a number: an integer in full, a float with two decimals or, below 1, with three significant digits."""
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if value == 0 or abs(value) >= 1 else f"{value:.3g}"


def shortened(text: str, most: int) -> str:
    """Cut text to `most` characters. The cut is in the middle, as names often differ only at the end."""
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a text table, with the first column aligned left and the others right."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    return [("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])).rstrip() for row in rows]
