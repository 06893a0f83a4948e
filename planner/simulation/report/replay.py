"""The first measured day of a replication under each policy, as the report's replay takes it."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import flattened
from planner.simulation.problem import DAY_MIN
from planner.simulation.report.calls_csv import ambulance_names
from planner.simulation.solvers.calls import COOL_DOWN_MIN, Calls
from planner.simulation.solvers.outcome import is_late
from planner.simulation.solvers.study import Bench
from planner.simulation.solvers.trajectories import HANDOVER, TO_CALL, Move, tracks_of

_MOST_CALLS = 2000
"""A busier day is shown up to this call."""


def day_of(bench: Bench, replication: int, centre: Floats) -> dict[str, Any]:
    study, calls = bench.study, bench.study.calls(replication)
    scenario, terrain, first = study.scenario, bench.setting.terrain, calls.measured.start
    end = float(min(DAY_MIN, calls.end_min, *calls.time_min[first + _MOST_CALLS :][:1]))
    calls = calls.part(slice(int(np.searchsorted(calls.time_min, end + COOL_DOWN_MIN))))
    tallies = {
        name: bench.tally(name, len(policy.homes), calls, orders=True) for name, policy in study.policies.items()
    }
    start = min(int(np.append(tally.free_min > 0, True).argmax()) for tally in tallies.values())
    shown, roads = slice(min(start, first), int(np.searchsorted(calls.time_min, end))), dict[int, int]()

    def xy(place: Floats) -> list[float]:
        found: list[float] = flattened(place[None], centre)[0].round(3).tolist()
        return found

    def move(own: Move) -> list[Any]:
        numbers = [roads.setdefault(road, len(roads)) for road in own.roads]
        return [round(own.start_min, 3), round(own.end_min, 3), [*xy(own.origin), *xy(own.target)], numbers]

    policies = []
    for name, tally in tallies.items():
        homes, fleet = study.policies[name].homes, []
        for van, track in zip(
            ambulance_names(scenario, len(homes)), tracks_of(scenario, terrain, calls, tally, homes, 0), strict=True
        ):
            doings = [
                [round(max(time, -1e6), 3), what, about - shown.start if TO_CALL <= what <= HANDOVER else about]
                for time, what, about in track.doings
                if time < end
            ]
            fleet.append([van, xy(track.home), [move(own) for own in track.moves if own.start_min < end], doings])
        late = is_late(scenario.service, calls, tally)[shown].astype(int)
        policies.append({"fleet": fleet, "reached": tally.reach_min[shown].round(3).tolist(), "late": late.tolist()})
    graph, log = scenario.graph, scenario.log
    begins = study.warm_up_days * DAY_MIN
    return {
        "end": end,
        "label": "A Monday" if log is None else f"{datetime.fromtimestamp(log.start_s + 60 * begins, UTC):%A %Y-%m-%d}",
        "clock": 0 if log is None else (log.start_s / 60 + begins) % DAY_MIN,
        "roads": [[int(graph.line[road]), round(float(graph.minutes[road]), 4)] for road in roads],
        "calls": _calls(bench, calls.part(shown), centre),
        "policies": policies,
    }


def _calls(bench: Bench, calls: Calls, centre: Floats) -> list[list[float]]:
    xy = flattened(bench.study.scenario.points.xy[calls.point], centre)
    rows: list[list[float]] = np.column_stack([calls.time_min, calls.rank, xy]).round(3).tolist()
    return rows
