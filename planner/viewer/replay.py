"""replay.html: the viewer's files and the scenes in one page."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from planner.viewer.page import filled_page
from planner.viewer.scene import Scene

_SCRIPTS = (
    "lines",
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


def replay_html(scenes: Sequence[Scene]) -> str:
    data = {"scenes": [scene.to_json() for scene in scenes]}
    return filled_page("page.html", ("base", "style"), _SCRIPTS, data, {"title": escape(scenes[0].title)})


def is_replay(path: Path) -> bool:
    """Whether the file is a page of ours, and so may be made anew."""
    try:
        with path.open("rb") as stream:
            return _MARK in stream.read(300)
    except OSError:
        return False
