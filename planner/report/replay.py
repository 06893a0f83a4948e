"""replay.html: the viewer's files and the scenes in one page."""

import json
import re
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from planner.report.scene import Scene

_SCRIPTS = (
    "run",
    "clock",
    "glyphs",
    "camera",
    "coverage",
    "posts",
    "backdrop",
    "map",
    "words",
    "panel",
    "timeline",
    "app",
)
_MARK = b'<meta name="generator" content="ambuplan">'


def _asset(name: str) -> str:
    return files("planner.report").joinpath("viewer", name).read_text(encoding="utf-8")


@cache
def palette() -> Any:
    """The colours of the viewer and the figures, for light and dark."""
    return json.loads(_asset("palette.json"))


def replay_html(scenes: Sequence[Scene]) -> str:
    data = {"palette": palette(), "scenes": [scene.to_json() for scene in scenes]}
    parts = {
        "title": escape(scenes[0].title),
        "style": _asset("style.css"),
        # With no '<' in it, users' text cannot end the script element.
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html"))


def is_replay(path: Path) -> bool:
    """Whether the file is a page of ours, and so may be made anew."""
    try:
        with path.open("rb") as stream:
            return _MARK in stream.read(300)
    except OSError:
        return False
