"""What a roster must keep to, and the shifts from which one is made."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.core.arrays import Bools, Floats, Ints
from planner.simulation.roster import DAY_MIN, WEEK_MIN, Turn, Turns

SLOT_MIN = 15
SLOTS = WEEK_MIN // SLOT_MIN
EVERY_DAY = tuple(range(7))
_MIDDLES = SLOT_MIN * (np.arange(SLOTS) + 0.5)


@dataclass(frozen=True, eq=False)
class Limits:
    """The rules for the shifts of one type of vehicle. Time is counted in the quarter hours of a week, its slots."""

    lengths: tuple[float, ...]
    """The minutes that a shift may last."""
    starts: tuple[float, ...]
    """The minutes of the day at which one may start."""
    least_cover: int
    capacity: Ints
    type: int
    fixed: Turns
    """The turns of the other types, which stay as they are."""

    def cover(self, turns: Turns) -> Ints:
        """Return how many are on duty at each station (a row) in each slot."""
        found = np.zeros((len(self.capacity), SLOTS), np.int64)
        for turn, count in turns.items():
            found[turn.station] += count * ((_MIDDLES - turn.start) % WEEK_MIN < turn.minutes)
        return found

    @cached_property
    def room(self) -> Ints:
        """Return the bays that the fixed turns leave at each station in each slot."""
        return self.capacity[:, None] - self.cover(self.fixed)

    def allow(self, turns: Turns) -> bool:
        cover = self.cover(turns)
        usual = all(turn.minutes in self.lengths and turn.start % DAY_MIN in self.starts for turn in turns)
        return bool(usual and (cover <= self.room).all() and cover.sum(axis=0).min() >= self.least_cover)

    @cached_property
    def _spans(self) -> tuple[Ints, Ints]:
        """Return the first slot of each possible shift, and the one after its last, by day, start and length."""
        first = (DAY_MIN * np.arange(7)[:, None, None] + np.array(self.starts)[:, None]) // SLOT_MIN
        end = (first + np.array(self.lengths) // SLOT_MIN).astype(np.int64)
        return np.broadcast_to(first, end.shape).astype(np.int64), end

    def totals(self, values: Floats | Ints | Bools) -> Floats:
        """Sum values by slot, on the last axis, over each possible shift. The new axes are day, start and length."""
        running = np.concatenate([np.zeros_like(values[..., :1], float), values, values], axis=-1).cumsum(axis=-1)
        return np.asarray(running[..., self._spans[1]] - running[..., self._spans[0]])

    def turns(self, station: int, days: tuple[int, ...], start: int, length: int) -> Turns:
        """Return the shift with these indices of start and length on each of the days."""
        return Counter(
            Turn(station, day * DAY_MIN + self.starts[start], self.lengths[length], self.type) for day in days
        )
