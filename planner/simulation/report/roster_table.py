"""Writes a roster as the table that scenarios read."""

from collections.abc import Sequence

from planner.core.words import Rows
from planner.simulation.roster import DAY_MIN, Turns, rows_of

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def clock(minutes: float) -> str:
    """Return a time of day as 07:30."""
    return "{:02}:{:02}".format(*divmod(round(minutes) % DAY_MIN, 60))


def roster_table(turns: Turns, stations: Sequence[str], types: Sequence[str] = ()) -> Rows:
    """Return the header and the rows. There is a column of types only if there are several."""
    typed = len(types) > 1
    found = [["station", "start", "end", "days", "vehicles", *["type"] * typed]]
    for row in rows_of(turns):
        days = " ".join(DAY_NAMES[day] for day in row.days) * (len(row.days) < 7)
        times = clock(row.start), clock(row.start + row.minutes)
        found.append([stations[row.station], *times, days, str(row.vehicles), *types[row.type : row.type + typed]])
    return found
