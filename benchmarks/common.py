"""What the benchmark scripts share. Run each from the project's root, as `python -m benchmarks.NAME`."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, NoReturn, TypeVar

from benchmarks.reference_data import reference_path

if TYPE_CHECKING:
    from planner import PlanResult

ROOT = Path(__file__).resolve().parent.parent
Result = TypeVar("Result")
Rows = Iterator[Sequence[object]]

# For each case, what the Hungarian planner of Baldassarre et al. gets: distance, wait, and wait of priority 3.
AUTHORS = {
    "quiet-1": (36586, 434, 172),
    "quiet-2": (40507, 410, 181),
    "quiet-3": (41553, 467, 208),
    "surge-1": (47554, 19832, 2478),
    "surge-2": (38580, 18730, 4012),
    "surge-3": (38875, 15666, 2452),
}


def shared(name: str) -> Path:
    """Return the path of a file of the reference data, or end the benchmark if it is absent."""
    return reference_path(name, _skip)


def _skip(reason: str) -> NoReturn:
    print(f"Skipped: {reason}.")
    sys.exit(0)


def dispatch_figures(result: "PlanResult") -> tuple[float, float, float]:
    """Return the distance, the wait and the wait of priority 3 of a plan in the standard domain."""
    assert result.distance is not None and result.wait is not None and result.wait_by_priority is not None
    return result.distance, result.wait, result.wait_by_priority[3]


def timed(work: Callable[..., Result], *arguments: object, **options: object) -> tuple[Result, float]:
    """Call a function, and return its result and the seconds that it took."""
    start = perf_counter()
    return work(*arguments, **options), perf_counter() - start


def whole_process(*arguments: object) -> tuple[str, float, float]:
    """Run ambuplan in a new process, and return its output, its seconds, and its peak memory in MB.

    Linux counts the peak of this process into that of a child, so measure before anything large is made here.
    """
    start = perf_counter()
    command = [sys.executable, "-m", "planner", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed"
    return output, perf_counter() - start, usage.ru_maxrss / 1024


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def print_parts(parts: Iterable[Callable[[], Rows]]) -> None:
    """Print the table of each part that the command line names, or else of all. A part yields its headings first."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            rows = part()
            print_table([str(cell) for cell in next(rows)], rows)
