"""The time limit of a run, before which its search must return the best result that it has.

Work that cannot be interrupted is estimated in nominal seconds: those that it takes on an idle machine.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from time import monotonic, process_time, thread_time
from typing import Self

from planner.errors import InputError

_SLACK = 0.1
"""A run may exceed its limit by this share without a warning."""
_LEAST_SEARCH = 0.05
"""A search keeps this share of the limit, even where the rest of the run needs all of it."""
_BRIEF = 0.1
"""Work of fewer nominal seconds than these is always finished, as a first answer is much the better for it."""
_MOST_SLOWDOWN = 8.0


class _Clock:
    """The clock of all time limits, which does not count the time that compiling takes."""

    left_out = 0.0

    @classmethod
    def now(cls) -> float:
        return monotonic() - cls.left_out


def leave_out(seconds: float) -> None:
    """Extend every running time limit by a time that was spent on compiling, and not on searching."""
    _Clock.left_out += seconds


class _Process:
    """What the time limits of a process that runs a single command have in common."""

    searched = interrupted = False


def interrupt_searches() -> bool:
    """End the time of this process's searches for good. Return False if none has begun, or if that is done already."""
    if not _Process.searched or _Process.interrupted:
        return False
    _Process.interrupted = True
    return True


_PROCESS_START: ContextVar[float | None] = ContextVar("process_start", default=None)


def count_from_process_start() -> None:
    """Let this thread's next command count its time from the start of Python. An entry point calls this first."""
    _PROCESS_START.set(_Clock.now() - min(process_time(), 1.0))


@dataclass
class Command:
    """What a command line does around its public function, for which the time limit must allow."""

    saves: bool
    """Whether it writes a run folder."""
    began: float
    limit: "TimeLimit | None" = None

    def warnings(self) -> tuple[str, ...]:
        """Return a warning if the command has by now overrun its time limit."""
        return self.limit._overrun() if self.limit else ()


_COMMAND: ContextVar[Command | None] = ContextVar("command", default=None)


@contextmanager
def whole_command(saves: bool = False) -> Iterator[Command]:
    """Let the first `TimeLimit.of_run` in this block and this thread bound the whole block, imports included."""
    began = _PROCESS_START.get()
    _PROCESS_START.set(None)
    token = _COMMAND.set(command := Command(saves, _Clock.now() if began is None else began))
    try:
        yield command
    finally:
        _COMMAND.reset(token)


class TimeLimit:
    """A deadline for searches. Inside a `with` block, the first Ctrl-C ends the time and the second interrupts."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"the time limit is {seconds:g}; give 0 or more seconds")
        self._seconds, self._began = inf if seconds is None else seconds, _Clock.now()
        self._deadline = self._began + self._seconds
        self._clocks = monotonic(), thread_time()
        self._slowdown, self._reserved = 1.0, 0.0
        self._command: Command | None = None
        self._handles_interrupt = False
        self._parent: TimeLimit | None = None
        self._cut_short = self._expired = False
        self.watcher: Callable[[float, float | None], None] | None = None
        """A function that hears of the search's best value and bound. Shares do not inherit it."""

    @classmethod
    def of_run(cls, seconds: float | None) -> Self:
        """Return the limit of a public function. It counts from now or, inside `whole_command`, from its start."""
        limit, command = cls(seconds), _COMMAND.get()
        if command and command.limit is None:
            command.limit, limit._command = limit, command
            limit._began, limit._deadline = command.began, command.began + limit._seconds
        return limit

    def __enter__(self) -> Self:
        _Process.searched = True
        untouched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if untouched and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._on_interrupt)
            self._handles_interrupt = True
        return self

    def __exit__(self, *_: object) -> None:
        if self._handles_interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self._handles_interrupt = False

    def _on_interrupt(self, *_: object) -> None:
        self._deadline = -inf
        self.__exit__()

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C has ended the time."""
        return _Process.interrupted or self._deadline == -inf

    @property
    def seconds_left(self) -> float:
        own = 0.0 if self.interrupted else max(self._deadline - self._reserved - _Clock.now(), 0.0)
        return min(own, self._parent.seconds_left) if self._parent else own

    @property
    def seconds_used(self) -> float:
        return _Clock.now() - self._began

    def share(self, fraction: float) -> "TimeLimit":
        """Return a limit for one stage of a search, due after that fraction of the time left or when this one is."""
        part = TimeLimit(self.seconds_left * fraction)
        part._parent, part._slowdown = self, self._slowdown
        return part

    def note(self, value: float, bound: float | None) -> None:
        """Tell the watcher, if there is one, the best value so far and a bound on it."""
        if self.watcher:
            self.watcher(value, bound)

    def due(self) -> bool:
        """Return whether the time is up. Call it only while work remains, because a yes also sets `cut_short`."""
        if self.seconds_left <= 0:
            self.expire()
        return self._expired

    def expire(self) -> None:
        """End the time now, with work left undone."""
        self._expired = self.cut_short = True

    @property
    def cut_short(self) -> bool:
        """Whether some search ended early because of this limit, or because of a share of it."""
        return self._cut_short

    @cut_short.setter
    def cut_short(self, value: bool) -> None:
        if value:
            self._cut_short = True
            if self._parent:
                self._parent.cut_short = True

    def interrupts(self, nominal_seconds: float) -> bool:
        """Return whether to break off work that takes so long in all. Brief work goes on though the time is up."""
        return nominal_seconds >= _BRIEF and self.due()

    def allows(self, nominal_seconds: float) -> bool:
        """Return whether work that cannot be interrupted would end in time. A no also sets `cut_short`."""
        fits = nominal_seconds < _BRIEF or nominal_seconds * self._slowdown < self.seconds_left
        self.cut_short = not fits
        return fits

    def reserve(self, finishing: float, saving: float = 0.0) -> None:
        """Set aside the nominal seconds for finishing the result and, if the command writes one, for its run folder.

        They are stretched by how much of the processor this thread has had so far. Call this on the thread that made
        the limit, after reading the input. A later call replaces an earlier one.
        """
        waited, worked = monotonic() - self._clocks[0], thread_time() - self._clocks[1]
        self._slowdown = min(max((waited + _BRIEF) / (worked + _BRIEF + 1e-9), 1.0), _MOST_SLOWDOWN)
        needed = (finishing + saving * bool(self._command and self._command.saves)) * self._slowdown
        if self._seconds < inf:
            self._reserved = max(min(needed, self._deadline - _Clock.now() - _LEAST_SEARCH * self._seconds), 0.0)

    def warnings(self) -> tuple[str, ...]:
        """Return a warning if the run has overrun its limit. A command gives that itself, once it has saved."""
        return () if self._command else self._overrun()

    def _overrun(self) -> tuple[str, ...]:
        taken = self.seconds_used
        if not self._seconds or taken <= self._seconds * (1 + _SLACK):
            return ()
        return (
            f"the run took {taken:.3g} s, over its time limit of {self._seconds:g} s: "
            "starting, reading the input, finding a first answer, and checking and saving it cannot be cut short",
        )
