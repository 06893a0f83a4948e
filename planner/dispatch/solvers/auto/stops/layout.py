"""The arrays on which the kernels of the stop search work.

A patient travels in one or more legs, with a handover between each two. Each leg has two stops, its pick and its
drop. A route is a linked list of stops between two more, which stand for the vehicle's start and end.
"""

from typing import Any, NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints

Records = Any
"""A NumPy record array, of one of the types below."""

NONE = -1
IMPOSSIBLE = 1e11
"""The cost of a drive for which there is no road."""
COST, TIME, FUEL, LEFT = range(4)
"""The columns of a way. FUEL is needed to set out, and LEFT remains afterwards, or is -1 if the way passes no pump."""
PICK, HANDOVER, FIRST_DROP, END_DROP = range(4)
"""The columns of an offer."""


def _record(integers: str, reals: str = "") -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in integers.split()), *((name, np.float64) for name in reals.split())])


SERVICE = _record("point first_window end_window first_bed end_bed", "cost cost_per_time time")
VEHICLE = _record("crew empty_table loaded_table", "fuel start end wait_step wait_cost")
PATIENT = _record("point carrier rank goal_point", "wait_cost due")
"""`carrier` has the patient aboard at the start. `rank` may not rise along a route. `due` is when their last
window closes."""
STOP = _record(
    "next previous vehicle service point table way aboard least_rank most_rank mark turn",
    "drive_time arrival begin leave closes due slack tail idle behind",
)
"""`table`, `way` and `drive_time` are of the drive to the stop, and `aboard` counts the patients after it.

The arrival may be delayed by `slack` without making anything later than allowed. `tail` is the least time from `begin`
to the end of the plan, `idle` the time that the vehicle waits from here on, and `behind` the cost of each unit of
delay from here on. `least_rank` is of the picks up to the stop, and `most_rank` of those from it on. `turn` is the
place of the stop in the order in which all were scheduled.
"""
ROUTE = _record("cursor", "cost fuel_used fuel_lacking busy timed_cost late finish")
PRICES = _record(
    "legs tries has_clock shared_clock has_windows ends_at_drop",
    "makespan guide time late fuel penalty unserved handover_chance noise",
)
"""`legs` is the most for each patient, and `tries` how many insertions are evaluated in full.

`guide` prices the time that any vehicle is busy or unfinished, which leads the search across the plateaus of a
makespan. `time` prices time in the choice of a way. `late` and `fuel` convert the breach of a rule into an excess,
whose price is `penalty`. `noise` is the scale of the handicaps that vary the insertions.
"""


class Problem(NamedTuple):
    """A situation as tables. Its points are the nodes that matter, and one more that stands for ending anywhere."""

    direct: Floats
    """The cost, time and fuel by table, first point and second point, for estimates."""
    ways: Floats
    """The same for each of several ways between two points, some by a pump. An unused one costs infinitely much."""
    services: Records
    sizes: Floats
    """By service and kind of room: the size, and the most that may be taken up before the pick."""
    spans: Floats
    """The rows to which services point: the two ends of a window, or the number of a stock of beds and an amount."""
    beds: Floats
    vehicles: Records
    patients: Records
    offers: Ints
    """By patient and crew: the services of the pick and the handover, and the range of the drops in `drops`."""
    drops: Ints
    neighbours: Ints
    """For each patient, those with the most similar trips."""
    handovers: Ints
    """For each patient, a sample of the points that suit a handover."""
    prices: Records


class Solution(NamedTuple):
    """The routes of all vehicles."""

    stops: Records
    load: Floats
    """What is taken up of each kind of room after each stop."""
    routes: Records
    legs: Ints
    """The number of legs of each patient. It is 0 or negative while they are on no route, and then remembers them."""
    beds: Floats
    """What is used up of each stock."""


class Scratch(NamedTuple):
    """The working space of one search."""

    order: Ints
    """The stops in the order in which they were last scheduled."""
    labels: Floats
    choices: Floats
    removed: Ints
    counters: Ints
    """The length of `order`, the latest mark, and the work done."""
    state: Ints


ORDERED, MARK, WORK = range(3)
MOST_LABELS, MOST_TRIES = 6, 8


def records(count: int, kind: np.dtype[Any]) -> Records:
    return np.zeros(count, kind).view(np.recarray)


def start_stop(solution: Solution, vehicle: int) -> int:
    """Return the stop that stands for a vehicle's start. The next number stands for its end."""
    return len(solution.stops) - 2 * (len(solution.routes) - vehicle)


def empty_solution(problem: Problem, ends: Ints) -> Solution:
    """Return routes without patients, between the two points that `ends` gives for each vehicle."""
    first = 2 * len(problem.patients) * problem.prices[0].legs
    stops = records(first + 2 * len(ends), STOP)
    stops.vehicle[:first], stops.service = NONE, NONE
    stops.vehicle[first:], stops.point[first:] = np.repeat(np.arange(len(ends)), 2), ends.ravel()
    starts = np.arange(first, len(stops), 2)
    stops.next[starts], stops.previous[starts], stops.next[starts + 1], stops.previous[starts + 1] = (
        starts + 1,
        NONE,
        NONE,
        starts,
    )
    load = np.zeros((len(stops), problem.sizes.shape[1]))
    return Solution(stops, load, records(len(ends), ROUTE), np.zeros(len(problem.patients), np.int64), 0 * problem.beds)


def new_scratch(solution: Solution, seed: int) -> Scratch:
    count = len(solution.stops)
    return Scratch(
        np.zeros(count, np.int64),
        np.zeros((count + 1, MOST_LABELS + 1, 7)),
        np.zeros((MOST_TRIES, 6)),
        np.zeros(len(solution.legs) + 1, np.int64),
        np.zeros(3, np.int64),
        np.array([seed], np.int64),
    )
