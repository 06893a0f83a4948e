"""Finds the reference data that tests and benchmarks use. It is not in the repository: docs/data.md has its sources."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

_DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "data"
# Made absolute at import, because tests change the working directory.
DATA = Path(os.environ.get("AMBUPLAN_DATA") or _DEFAULT).expanduser().absolute()


def reference_path(name: str, skip: Callable[[str], NoReturn]) -> Path:
    """Return the path of a file or folder of the reference data. If it is absent, call `skip` with the reason."""
    if not (path := DATA / name).exists():
        skip(f"{name} is not in {DATA}; set AMBUPLAN_DATA to the folder of reference data (see docs/data.md)")
    return path
