"""The dispatch log of a made-up town, from a simulation of its service with shifts, sirens and rush hours."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from planner.files.csv_output import csv_text
from planner.files.form import Format
from planner.simulation.read.scenario import load_scenario
from planner.simulation.solvers.agreement import replay_of
from planner.simulation.solvers.calls import draw_calls
from planner.simulation.solvers.event_loop import run
from planner.simulation.solvers.rule import Rule, return_home
from planner.simulation.solvers.travel_times import compute_travel_times
from planner.simulation.stamps import STAGES

_FIRST_MONDAY = np.datetime64("2024-01-01T00:00:00")
_FORGOTTEN = 0.01
"""The share of the calls in which a crew forgets to report that it has set out."""
_SPEEDS = [1.1] * 7 + [0.8] * 2 + [1] * 7 + [0.8] * 2 + [1] * 3 + [1.1] * 3
_TRUE_SERVICE = f"""# The service that log.csv was recorded from. A calibration on that log should come close to it.
extends = "scenario.toml"
roster = "true-roster.csv"
dispatch_delay_min = {{ mean = 1.2, sd = 0.5 }}
turnout_min = {{ mean = 0.8, sd = 0.4 }}
turnout_away_share = 0.5
on_scene_min = {{ mean = 20, sd = 9 }}
handover_min = {{ mean = 22, sd = 11 }}
siren_factor = 1.25
speed_profile = {_SPEEDS}
acceleration_min = 0.8
travel_variation = 0.2
cancel_share = 0.03
reassign = false
"""


def town_log(town: Mapping[str, str], stations: int, ambulances: int, days: int, seed: int) -> dict[str, str]:
    """Return the log, and the scenario and the roster that it comes from, by file name. `town` has the other files."""
    counts = Counter(f"s{a % stations + 1}" for a in range(ambulances))
    rows = [
        (name, *hours, count) for name, count in counts.items() for hours in (("07:00", "19:00"), ("19:00", "07:00"))
    ]
    files = {
        "true-service.toml": _TRUE_SERVICE,
        "true-roster.csv": csv_text([("station", "start", "end", "vehicles"), *rows]),
    }
    with TemporaryDirectory() as folder:
        for name, text in {**town, **files}.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        scenario = load_scenario(Path(folder, "true-service.toml"), {}, Format(geographic=True)).scenario
    calls, travel = draw_calls(scenario, days, 0, seed, 0), compute_travel_times(scenario, scenario.network, True)
    records = run(travel, scenario, Rule(return_home, scenario.homes.copy()), calls)
    minutes = (replay_of(calls, records, scenario.homes).stamps.minutes + calls.time_min)[:, calls.measured]
    minutes[STAGES.index("en_route"), np.random.default_rng(seed).random(minutes.shape[1]) < _FORGOTTEN] = np.nan
    times = np.char.replace(
        (_FIRST_MONDAY + (60 * np.nan_to_num(minutes)).astype("timedelta64[s]")).astype(str), "T", " "
    )
    units, hospitals = [scenario.roster.vehicles[a] for a in records.ambulance], (*scenario.hospitals.ids, "")
    columns = {
        "incident": range(1, minutes.shape[1] + 1),
        "priority": [scenario.service.priorities[rank].label for rank in calls.rank],
        **dict(zip(("latitude", "longitude"), scenario.points.xy[calls.point].T[::-1].tolist(), strict=True)),
        "unit": [unit.name for unit in units],
        "station": [scenario.stations.ids[unit.home] for unit in units],
        **dict(zip(("received", *STAGES[1:]), np.where(np.isnan(minutes), "", times).tolist(), strict=True)),
        "hospital": [hospitals[own] for own in calls.hospital],
    }
    return {"log.csv": csv_text([list(columns), *zip(*columns.values(), strict=False)]), **files}
