"""Builds replay.html, which holds the viewer's scripts and the scenes in one page."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from planner.viewer.page import build_page
from planner.viewer.scene import Scene

_SCRIPTS = (
    "lines",
    "gauges",
    "requests",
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
_GENERATOR_TAG = b'<meta name="generator" content="ambuplan">'


def replay_html(scenes: Sequence[Scene]) -> str:
    """Return the page that replays one scene, or two side by side."""
    data = {"scenes": [scene.to_json() for scene in scenes]}
    return build_page("page.html", ("base", "style"), _SCRIPTS, data, {"title": escape(scenes[0].title)})


def is_replay(path: Path) -> bool:
    """Return whether the file is a replay page that ambuplan wrote, and so may be replaced."""
    try:
        with path.open("rb") as stream:
            return _GENERATOR_TAG in stream.read(300)
    except OSError:
        return False
