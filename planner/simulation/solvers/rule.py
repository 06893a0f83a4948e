"""A policy as the event loop takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats, Ints

STATIC, DMEXCLP, TABLE, LOOKAHEAD, CUSTOM = range(5)


class Rule(NamedTuple):
    """Each kind fills what it needs."""

    kind: int
    homes: Ints
    """Where the ambulances start."""
    capacity: Ints = np.zeros(0, np.int64)
    table: Ints = np.zeros((0, 0), np.int64)
    """Row k - 1 has the posts for k free ambulances."""
    demand: NDArray[np.float32] = np.zeros(0, np.float32)
    """Of each zone."""
    cover: NDArray[np.float32] = np.zeros((0, 0), np.float32)
    """The share of each zone that is in reach: a row for each post and then, if needed, for each node."""
    posts: Ints = np.zeros(0, np.int64)
    """The place of each post that `capacity` counts: the stations, and then any by the roadside."""
    post_number: Ints = np.zeros(0, np.int64)
    """The other way round, for each place."""
    ahead: NDArray[np.int32] = np.zeros((0, 0, 0), np.int32)
    """From each node towards each post, the row of `cover` that is reached at each horizon."""
    horizons: Floats = np.zeros((0, 3))
    parameters: Floats = np.zeros(0)


class Scratch(NamedTuple):
    """A run's room for its policy's sums."""

    zones: NDArray[np.float32]
    counts: Ints
    chosen: Ints
    costs: Floats


def scratch_for(rule: Rule) -> Scratch:
    size, rows = len(rule.homes), 2 * max(len(rule.horizons), 1)
    return Scratch(
        np.zeros((rows, len(rule.demand)), np.float32),
        np.zeros(max(len(rule.capacity), size), np.int64),
        np.zeros((2, size), np.int64),
        np.zeros((size, size if rule.kind == TABLE else 1)),
    )
