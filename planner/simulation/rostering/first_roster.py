"""Builds rosters to start a search from: the same shifts every day, which follow the workload."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from planner.core.arrays import Floats, Ints
from planner.errors import NoSolution
from planner.simulation.roster import DAY_MIN, Turns, hours_of
from planner.simulation.rostering.limits import EVERY_DAY, SLOT_MIN, SLOTS, Limits

_DAY_SLOTS = SLOTS // 7


def _shapes(limits: Limits) -> Floats:
    """Return whether each slot of the day (a row) lies in each shift, in the order of start and then length."""
    since = (SLOT_MIN * np.arange(_DAY_SLOTS)[:, None, None] - np.array(limits.starts)[:, None]) % DAY_MIN
    return np.asarray(since < np.array(limits.lengths), float).reshape(_DAY_SLOTS, -1)


def _room(limits: Limits) -> Ints:
    return np.asarray(limits.room.sum(axis=0).reshape(7, -1).min(axis=0))


def _least_counts(limits: Limits) -> Floats:
    shapes = _shapes(limits)
    found = milp(
        shapes.sum(axis=0),
        integrality=[1] * shapes.shape[1],
        constraints=LinearConstraint(shapes, limits.least_cover, _room(limits)),
    )
    if found.x is None:
        fault = (
            f"no daily shifts of these lengths and starts keep {limits.least_cover} on duty within the stations' bays"
        )
        raise NoSolution(f"{fault}; allow other --shift-hours or --start times, or lower --least-cover")
    return np.rint(found.x)


def least_hours(limits: Limits) -> float:
    """Return the fewest hours a week in which daily shifts give the least cover. Raises NoSolution if none do."""
    return float(7 * (_shapes(limits) @ _least_counts(limits)).sum() * SLOT_MIN / 60)


def first_rosters(limits: Limits, hours: float, load: Floats, shares: Floats) -> list[Turns]:
    """Return a roster with staggered starts and, if there is one, another in which all crews change together.

    `load` has the busy vehicles by hour of the week, and `shares` each station's share of the calls.
    """
    found, length = [_following(limits, hours, load, shares)], limits.lengths[-1]
    busy = limits.totals(np.repeat(load, 60 // SLOT_MIN))[:, :, -1].sum(axis=0)
    for first in (limits.starts[k] for k in np.argsort(-busy, kind="stable")):
        if (starts := {(first + later) % DAY_MIN for later in np.arange(0, DAY_MIN, length)}) < set(limits.starts):
            with suppress(NoSolution):
                found.append(_following(replace(limits, starts=tuple(sorted(starts))), hours, load, shares))
            break
    return [own for own in found if hours_of(own) <= hours + 1e-6]


def _following(limits: Limits, hours: float, load: Floats, shares: Floats) -> Turns:
    """Return daily shifts within the hours.

    Each hour is to have its load, and a margin that goes with the root of that.
    """
    shapes, load = _shapes(limits), np.repeat(load.reshape(7, 24).mean(axis=0), 60 // SLOT_MIN)
    margin = np.sqrt(load + 1)
    wanted = load + margin * (hours / 168 - load.mean()) / margin.mean()
    size, same, none = shapes.shape[1], np.eye(_DAY_SLOTS), np.zeros((_DAY_SLOTS, 2 * _DAY_SLOTS))
    found = milp(
        np.concatenate([np.zeros(size), np.ones(_DAY_SLOTS), np.full(_DAY_SLOTS, 3.0)]),
        integrality=np.repeat([1, 0], [size, 2 * _DAY_SLOTS]),
        bounds=Bounds(0, np.concatenate([np.full(size, np.inf), np.ones(_DAY_SLOTS) / 2, np.full(_DAY_SLOTS, np.inf)])),
        constraints=[
            LinearConstraint(np.hstack([shapes, same, same]), wanted, np.inf),
            LinearConstraint(np.hstack([shapes, none]), limits.least_cover, _room(limits)),
            LinearConstraint(np.append(shapes.sum(axis=0), none[0]), 0, hours / 7 * 60 / SLOT_MIN + 1e-6),
        ],
        options={"node_limit": 200, "mip_rel_gap": 0.02},
    )  # fmt: skip
    for counts in [*([] if found.x is None else [np.rint(found.x[:size])]), _least_counts(limits)]:
        if limits.allow(turns := _at_stations(limits, counts.astype(np.int64), shares)):
            return turns
    raise NoSolution("no roster was found that gives the least cover within the stations' bays; lower --least-cover")


def _at_stations(limits: Limits, counts: Ints, shares: Floats) -> Turns:
    """Put each shift at the station that has room and the most calls for each of its vehicles at that time."""
    turns: Turns = Counter()
    for number in np.repeat(np.arange(len(counts)), counts).tolist():
        start, length = divmod(number, len(limits.lengths))
        cover = limits.cover(turns)
        present, full = (limits.totals(own)[:, :, start, length].sum(axis=1) for own in (cover, cover >= limits.room))
        value = np.where(full > 0, -1, np.sqrt(shares) / (0.5 + present * SLOT_MIN / 7 / limits.lengths[length]))
        if value.max() >= 0:
            turns += limits.turns(int(value.argmax()), EVERY_DAY, start, length)
    return turns
