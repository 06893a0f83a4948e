"""Measures what one vehicle more or fewer is worth at each station and hour, and proposes changes from that.

One run with an extra vehicle at a station, all week, shows its worth in every hour at once. So two runs a station are
enough to rank every possible change of a shift.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.simulation.roster import DAY_MIN, WEEK_MIN, Turn, Turns, daily, hours_of, rows_of
from planner.simulation.rostering.limits import SLOT_MIN, Limits
from planner.simulation.rostering.trials import COST, Trials


class Move(NamedTuple):
    """A change of a roster, with the cost that it is expected to save."""

    saving: float
    removed: Turns
    added: Turns


@dataclass(frozen=True, eq=False)
class Worth:
    """By station and slot, the cost that a further vehicle saves, and the cost of doing without the last one."""

    gain: Floats
    loss: Floats

    def after(self, change: Ints, on_duty: float) -> "Worth":
        """Return a guess at the worth once these vehicles, by station and slot, have been added or taken away."""
        factor = 0.55**change * np.exp(-change.sum(axis=0) / (1 + np.sqrt(on_duty)))
        return Worth(self.gain * factor, self.loss * factor)


def measure_worth(turns: Turns, limits: Limits, trials: Trials, calls: float) -> Worth:
    """Simulate the roster with a vehicle more and with one fewer at each station."""
    stations, numbers = np.flatnonzero(limits.capacity).tolist(), trials.fresh(calls)
    fewer = {station: rest for station in stations if (rest := _one_fewer(turns, station)) and rest != turns}
    more = [turns + daily(station, 0, DAY_MIN, limits.type) for station in stations]
    base, *others = trials.sums([turns, *more, *fewer.values()], numbers)[:, COST]
    gain, loss = np.zeros((2, len(limits.capacity), len(base)))
    gain[stations] = base - others[: len(more)]
    loss[:] = 2 * gain
    loss[list(fewer)] = np.reshape(others[len(more) :], (-1, len(base))) - base
    return Worth(*(np.repeat(_steadied(own) / base.sum(), 60 // SLOT_MIN, axis=1) for own in (gain, loss)))


def _one_fewer(turns: Turns, station: int) -> Turns:
    """Return the roster with its shifts at the station cut so that one fewer is on duty whenever any is."""
    own = sorted(turn for turn in turns.elements() if turn.station == station)
    found, until = Counter(turns), max((turn.start + turn.minutes for turn in own), default=0) - WEEK_MIN
    for turn in own:
        if turn.start + turn.minutes > until:
            found[turn] -= 1
            found[turn._replace(minutes=until - turn.start)] += until > turn.start
            until = turn.start + turn.minutes
    return +found


def _steadied(values: Floats) -> Floats:
    """Return noisy values by station and hour of the week, drawn towards each station's day and all stations' week."""
    usual = np.tile(values.reshape(-1, 7, 24).mean(axis=1), 7)
    week, day = (sum(np.roll(own.sum(axis=0), shift) for shift in range(-3, 4)) for own in (values, usual))
    return np.asarray(0.4 * values + 0.6 * usual * np.clip(week / np.maximum(day, 1e-9), 0, 4))


def shifts_of(turns: Turns, singly: bool) -> list[Turns]:
    """Return one vehicle's turns for each row of the roster or, if `singly`, each turn by itself."""
    if singly:
        return [Counter([turn]) for turn in sorted(turns)]
    layers = ((row, row.days) for row in rows_of(turns))
    return [
        Counter(Turn(row.station, day * DAY_MIN + row.start, row.minutes, row.type) for day in days)
        for row, days in layers
    ]


def additions(
    turns: Turns, limits: Limits, value: Floats, hours: float, days: tuple[int, ...] | None
) -> Iterator[tuple[float, Turns]]:
    """Yield the best further shift at each station with its value, the best for its hours first.

    It is worked on all `days` or, without those, on any one. It has a bay, and gives any cover that is lacking.
    """
    cover = limits.cover(turns)
    lacking = cover.sum(axis=0) < limits.least_cover
    values, blocked, mended = (limits.totals(own) for own in (value, cover >= limits.room, lacking[None]))
    if days is not None:
        values, blocked, mended = (own[:, list(days)].sum(axis=1, keepdims=True) for own in (values, blocked, mended))
    cost = np.array(limits.lengths) / 60 * len(days or "1")
    usable = (blocked == 0) & (cost <= hours + 1e-6)
    rates = np.where(usable & (mended >= (mended * usable).max()), values / cost, -np.inf).reshape(len(values), -1)
    for station in np.argsort(-rates.max(axis=1), kind="stable").tolist():
        if rates[station].max() > -np.inf:
            day, start, length = map(int, np.unravel_index(rates[station].argmax(), values.shape[1:]))
            yield float(values[station, day, start, length]), limits.turns(station, days or (day,), start, length)


def exchanges(turns: Turns, limits: Limits, worth: Worth, hours: float, singly: bool) -> list[Move]:
    """Return changes that put other shifts in the place of one within the hours, the most promising first.

    Where shifts differ in length, the least useful one may go as well, so that two can become three.
    """
    cover, shifts, found = limits.cover(turns), shifts_of(turns, singly), []
    losses = [float((limits.cover(own) * worth.loss).sum()) for own in shifts]
    # A vehicle that only changes station leaves as many on duty, so the queue does not pay for its going.
    queue = np.where(cover > 0, worth.loss - worth.gain, np.inf).min(axis=0).clip(0, worth.loss.max())
    order = np.argsort([loss / hours_of(own) for loss, own in zip(losses, shifts, strict=True)], kind="stable")[:60]
    options = [shifts[k] for k in order]
    options += [own + options[0] for own in options[1:9] if len(limits.lengths) > 1 and own + options[0] <= turns]
    for removed in options:
        gone, rest = limits.cover(removed) > 0, turns - removed
        days = None if singly else tuple(sorted({int(turn.start // DAY_MIN) for turn in removed}))
        value, loss = np.where(gone, worth.loss, worth.gain + queue * gone.any(axis=0)), (gone * worth.loss).sum()
        for number, (saving, added) in enumerate(additions(rest, limits, value, hours - hours_of(rest), days)):
            for _ in range(3 * (len(limits.lengths) > 1)):
                damped = Worth(value, value).after(limits.cover(added), cover.mean() * len(cover)).gain
                more = next(
                    additions(rest + added, limits, damped, hours - hours_of(rest + added), days), (0.0, Counter())
                )
                saving, added = saving + more[0], added + more[1]
            if added != removed and limits.allow(rest + added):
                found.append(Move(float(saving - loss), removed, added))
            if number == 2:
                break
    return sorted(found, key=lambda move: -move.saving)


def slides(turns: Turns, limits: Limits) -> Iterator[Move]:
    """Yield the changes that start a shift, or all shifts of a station, at the next time allowed or the one before."""
    stations = [
        Counter({own: turns[own] for own in turns if own.station == k}) for k in sorted({own.station for own in turns})
    ]
    for removed in (*shifts_of(turns, False), *stations):
        for step in (-1, 1):
            added: Turns = Counter()
            for turn in removed.elements():
                other = limits.starts[(limits.starts.index(turn.start % DAY_MIN) + step) % len(limits.starts)]
                added[
                    turn._replace(start=(turn.start + step * (step * (other - turn.start) % DAY_MIN)) % WEEK_MIN)
                ] += 1
            if added != removed and limits.allow(turns - removed + added):
                yield Move(0, removed, added)
