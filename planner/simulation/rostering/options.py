"""Turns the options of `roster` into the limits that its shifts keep to."""

from collections import Counter
from collections.abc import Sequence

from planner.errors import InputError
from planner.simulation.problem import Scenario
from planner.simulation.read.week import clock_min
from planner.simulation.roster import DAY_MIN, Turns, hours_of, turns_of
from planner.simulation.rostering.limits import SLOT_MIN, Limits

_USUAL_MIN = 720.0


def limits_of(scenario: Scenario, shift_hours: Sequence[float], starts: Sequence[str], least_cover: int) -> Limits:
    """Return the limits for the type that serves the most priorities, of those on today's roster that transport."""
    today, types = turns_of(scenario.roster.vehicles), scenario.service.types

    def importance(kind: int) -> tuple[bool, int, float]:
        return types[kind].transports, len(types[kind].ranks), hours_of(of_type(today, kind))

    kind = max(sorted({turn.type for turn in today}), key=importance)
    for hours in shift_hours:
        if not 1 <= hours <= 24 or 60 * hours % SLOT_MIN:
            raise InputError(f"--shift-hours is {hours:g}; give 1 to 24 in quarters of an hour, such as 11.5")
    if not 1 <= least_cover <= 1000:
        raise InputError(f"--least-cover is {least_cover}; give 1 to 1,000 vehicles")
    own = of_type(today, kind) if scenario.roster.has_shifts else Counter()
    lengths = {60.0 * hours for hours in shift_hours} or _usual_lengths(own)
    times = {time for text in starts for time in _starts(text)}
    times = times or {
        *map(float, range(0, DAY_MIN, 60)),
        *(turn.start % DAY_MIN for turn in own if not turn.start % SLOT_MIN),
    }
    return Limits(
        tuple(sorted(lengths)), tuple(sorted(times)), least_cover, scenario.capacity, kind, today - of_type(today, kind)
    )


def of_type(turns: Turns, kind: int) -> Turns:
    return Counter({turn: count for turn, count in turns.items() if turn.type == kind})


def _usual_lengths(turns: Turns) -> set[float]:
    """Return the lengths that make up a twentieth or more of today's shifts, to the quarter of an hour."""
    counts = Counter(float(max(SLOT_MIN * round(turn.minutes / SLOT_MIN), 60)) for turn in turns.elements())
    return {length for length, count in counts.most_common(4) if 20 * count >= counts.total()} or {_USUAL_MIN}


def _starts(text: str) -> list[float]:
    """Return the minutes of the day that a --start names: one time, or every hour from one time to another."""
    try:
        first, *last = (clock_min(own, "--start") % DAY_MIN for own in text.split("-", 1))
    except ValueError as error:
        raise InputError(f"{error}, or a range as 06:00-22:00") from None
    if first % SLOT_MIN:
        raise InputError(f"--start is '{text}'; give a time on a quarter of an hour")
    return [(first + later) % DAY_MIN for later in range(0, int((last[0] - first) % DAY_MIN) + 1 if last else 1, 60)]
