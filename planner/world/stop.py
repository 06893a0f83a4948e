"""When a search must hand in what it has."""

from math import inf
from time import monotonic


class Stop:
    """A time limit that can also be brought on at once, as Ctrl-C does."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = inf if seconds is None else monotonic() + seconds
        self.cut_short = False
        """Whether some search ended early because of this."""

    def now(self) -> None:
        self._deadline = -inf

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - monotonic(), 0.0)

    def due(self) -> bool:
        """Searches ask this while they still have work to do."""
        if self.seconds_left <= 0:
            self.cut_short = True
        return self.cut_short
