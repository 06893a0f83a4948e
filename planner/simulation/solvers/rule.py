"""A policy in the form that the event loop takes: a kernel, and the arrays that the kernel works on.

The loop calls `redeploy(state, freed, cause, now)` after each dispatch, and after each release that finds no call
waiting. `state[0]` is the `RunState`, `freed` the ambulance just released or NONE, `cause` the call behind the event,
and `now` the time in minutes. The kernel moves free ambulances with `send_to_post`, and must send `freed` somewhere.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.core.arrays import Floats, Ints
from planner.core.compiled import inner_kernel
from planner.simulation.solvers.fleet import NONE, CallRecords, Fleet, send_to_post
from planner.simulation.solvers.travel_times import TravelTimes


class Rule(NamedTuple):
    """A policy's kernel with its tables, for one size of fleet. Each policy fills in the tables that it needs.

    Tables that keep the types and dimensions of these defaults share one compiled event loop.
    """

    redeploy: Callable[["StatePointer", int, int, float], None] | None
    """The policy's inner kernel, or None if the policy is written in Python."""
    homes: Ints
    """For each ambulance, the station where it starts."""
    capacity: Ints = np.zeros(0, np.int64)
    """For each post, how many ambulances may wait there."""
    table: Ints = np.zeros((0, 0), np.int64)
    """A compliance table: row k - 1 has the posts for k free ambulances."""
    demand: NDArray[np.float32] = np.zeros(0, np.float32)
    """For each zone, its share of the calls."""
    cover: NDArray[np.float32] = np.zeros((0, 0), np.float32)
    """The share of each zone that is reached in time: a row for each post and then, if needed, for each node."""
    posts: Ints = np.zeros(0, np.int64)
    """For each post, its place: first the stations, and then any by the roadside."""
    post_number: Ints = np.zeros(0, np.int64)
    """For each place, its index in `posts`."""
    ahead: NDArray[np.int32] = np.zeros((0, 0, 0), np.int32)
    """By node, post and horizon: the row of `cover` for where an ambulance that drives from node to post then is."""
    horizons: Floats = np.zeros((0, 3))
    """A row for each moment that the policy looks ahead to."""
    parameters: Floats = np.zeros(0)
    """Any further numbers, in an order of the policy's choosing."""


class Scratch(NamedTuple):
    """Working arrays for a policy's kernel, which cannot make its own. Each run has one set."""

    zones: NDArray[np.float32]
    """A column for each zone, in two rows for each horizon, and at least two."""
    counts: Ints
    """An entry for each post or for each ambulance, whichever are more."""
    chosen: Ints
    """Two rows, with a column for each ambulance."""
    costs: Floats
    """A row and a column for each ambulance."""


class RunState(NamedTuple):
    """All that a policy's kernel may read or change. It says nothing of future calls."""

    travel: TravelTimes
    rule: Rule
    scratch: Scratch
    fleet: Fleet
    records: CallRecords


StatePointer = Sequence[RunState]
"""A pointer to the state of a run, of which only item 0 may be read."""


def scratch_for(rule: Rule) -> Scratch:
    size, rows = len(rule.homes), 2 * max(len(rule.horizons), 1)
    zones, counts = np.zeros((rows, len(rule.demand)), np.float32), np.zeros(max(len(rule.capacity), size), np.int64)
    return Scratch(zones, counts, np.zeros((2, size), np.int64), np.zeros((size, size)))


@inner_kernel
def return_home(state: StatePointer, freed: int, cause: int, now: float) -> None:
    """Send a freed ambulance back to its own station. Trial runs measure today's service with this kernel."""
    if freed != NONE:
        travel, rule, _, fleet, records = state[0]
        send_to_post(travel, fleet, records, freed, rule.homes[freed], freed, cause, now)
