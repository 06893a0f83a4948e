"""Joins a template, styles, scripts and data from the `static` folders into one page that works offline."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any


def read_asset(name: str) -> str:
    """Read a file of the viewer's static folder or, for `package:file`, of that package's."""
    package, _, file = name.rpartition(":")
    return files(package or "planner.viewer").joinpath("static", file).read_text(encoding="utf-8")


@cache
def palette() -> Any:
    """Return the colours of the pages and the figures, for the light and the dark theme."""
    return json.loads(read_asset("palette.json"))


def build_page(
    template: str, styles: Sequence[str], scripts: Sequence[str], data: Mapping[str, Any], html: Mapping[str, str]
) -> str:
    """Return the template with its {{slots}} filled: style, script, data, and those in `html`, which are not escaped.

    Styles and scripts are named without their ending. The scripts are joined in order, and share their globals.
    """
    parts = {
        **html,
        "style": "\n".join(read_asset(f"{name}.css") for name in styles),
        # With no '<' in it, users' text cannot end the script element.
        "data": json.dumps({"palette": palette(), **data}, separators=(",", ":"), allow_nan=False).replace(
            "<", "\\u003c"
        ),
        "script": '"use strict";\n' + "\n".join(read_asset(f"{name}.js") for name in scripts),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], read_asset(template))
