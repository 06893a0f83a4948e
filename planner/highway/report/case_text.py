"""Writes a highway as a case file."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from textwrap import fill
from typing import Any

from planner.highway.problem import Highway


def case_text(highway: Highway, remark: str) -> str:
    """Return the text of a case file for the highway, with `remark` as a comment on its first line."""
    top = {key: getattr(highway, key) for key in ("name", "speed_kmh", "threshold_min", "grid", "travel_to")}
    blocks = [[f"# {remark}", *_lines(top)]]
    for stretch in highway.stretches:
        needless = ["start_km"] * (stretch.start_km == 0) + ["double_calls_per_min"] * (not highway.has_double_calls)
        blocks.append(["[[stretch]]", *_lines({k: v for k, v in asdict(stretch).items() if k not in needless})])
    for junction in highway.junctions:
        names, posts = zip(*((highway.stretches[number].name, km) for number, km in junction), strict=True)
        blocks.append(["[[junction]]", *_lines({"stretches": names, "at_km": posts})])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _lines(values: dict[str, Any]) -> Iterable[str]:
    for key, value in values.items():
        line = f"{key} = {_value(value)}"
        yield line if '"' in line else fill(line, 120, subsequent_indent="    ", break_on_hyphens=False)


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(float(value)).removesuffix(".0")
