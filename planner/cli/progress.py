"""Progress bars on standard error, shown only on a terminal. Once this module is loaded, compiling has a bar too."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from threading import Lock
from typing import TYPE_CHECKING

from planner.core import compile_progress

if TYPE_CHECKING:
    from rich.progress import Progress


class _Bars:
    """The one display in which all bars stand. It is open while it has a bar, and any thread may add one."""

    def __init__(self) -> None:
        self._lock, self._closing = Lock(), ExitStack()
        self._display: Progress | None = None

    @contextmanager
    def bar(self, label: str) -> Iterator[Callable[..., None]]:
        with self._lock:
            display = self._display = self._display or self._open()
            task = display.add_task(label, total=None, count="")

        def update(done: int, total: int | None, text: str = "") -> None:
            count = text or (f"{done:,} done" if total is None else f"{done:,} of {total:,}")
            display.update(task, completed=done, total=total, count=count)

        try:
            yield update
        finally:
            with self._lock:
                display.remove_task(task)
                if not display.tasks:
                    self._display = None
                    self._closing.close()

    def _open(self) -> "Progress":
        from rich.console import Console
        from rich.progress import Progress, TextColumn, TimeElapsedColumn

        columns = *Progress.get_default_columns(), TextColumn("{task.fields[count]}"), TimeElapsedColumn()
        console = Console(stderr=True)
        display = Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=5)

        def print_above_bars(notice: logging.LogRecord) -> bool:
            console.out(notice.getMessage(), highlight=False)
            return False

        logging.getLogger("planner").addFilter(print_above_bars)
        self._closing.callback(logging.getLogger("planner").removeFilter, print_above_bars)
        return self._closing.enter_context(display)


_BARS = _Bars()


def _has_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar during the `with` block, and yield a function that takes the work done and the total."""
    if _has_terminal():
        with _BARS.bar(label) as update:
            yield update
    else:
        yield lambda done, total: None


@contextmanager
def search_progress(label: str) -> Iterator[Callable[[float, float | None], None] | None]:
    """Yield a function that shows a search's best value, its bound and the gap, or None without a terminal."""
    if not _has_terminal():
        yield None
        return
    with _BARS.bar(label) as update:

        def show(value: float, bound: float | None) -> None:
            text = f"best {value:,.7g}"
            if bound is not None and (larger := max(value, bound)) < inf:
                text += f", bound {bound:,.7g}, gap {abs(value - bound) / (larger or 1):.2%}"
            update(0, None, text.replace("inf", "none yet"))

        yield show


@contextmanager
def _compiling_bar() -> Iterator[Callable[[int], None] | None]:
    if _has_terminal():
        with _BARS.bar("Compiling search loops") as update:
            yield lambda done: update(done, None)
    else:
        yield None


compile_progress.show_with(_compiling_bar)
