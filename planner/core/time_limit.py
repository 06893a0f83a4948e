"""When a search must hand in what it has."""

import signal
import threading
from math import inf
from time import monotonic
from typing import Self

from planner.errors import InputError


class TimeLimit:
    """A time limit. Inside a `with` block the first Ctrl-C brings it on at once, and the second interrupts."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"the time limit is {seconds:g}; give 0 or more seconds")
        self._deadline = inf if seconds is None else monotonic() + seconds
        self._listening = False
        self._whole: TimeLimit | None = None
        self.cut_short = False
        """Whether some search ended early because of this."""

    def __enter__(self) -> Self:
        untouched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if untouched and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._on_interrupt)
            self._listening = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self._listening = False

    def _on_interrupt(self, *_: object) -> None:
        self._deadline = -inf
        self.__exit__()

    @property
    def seconds_left(self) -> float:
        own = max(self._deadline - monotonic(), 0.0)
        return min(own, self._whole.seconds_left) if self._whole else own

    def share(self, fraction: float) -> "TimeLimit":
        """For one stage of a search: it is due after that share of the time that is left, or when this one is."""
        part = TimeLimit(self.seconds_left * fraction)
        part._whole = self
        return part

    def due(self) -> bool:
        """Searches ask this while they still have work to do."""
        if self.seconds_left <= 0:
            self.cut_short = True
        return self.cut_short
