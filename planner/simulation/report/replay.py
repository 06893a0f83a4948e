"""Builds the data of the report's replay, which shows the first measured day of a replication under each policy."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km
from planner.simulation.problem import DAY_MIN
from planner.simulation.report.calls_csv import ambulance_names
from planner.simulation.solvers.calls import COOL_DOWN_MIN
from planner.simulation.solvers.outcome import is_late
from planner.simulation.solvers.study import StudyRunner
from planner.simulation.solvers.trajectories import HANDOVER, TO_CALL, Move, trajectories_of

_MOST_CALLS = 2000
"""The replay of a busier day ends at this call."""


def replay_data(runner: StudyRunner, replication: int, centre: Floats) -> dict[str, Any]:
    """Simulate the day again under each policy, and return what day.js draws, in kilometres from `centre`."""
    study, calls = runner.study, runner.study.calls(replication)
    scenario, travel, first = study.scenario, runner.context.travel, calls.measured.start
    end = float(min(DAY_MIN, calls.end_min, *calls.time_min[first + _MOST_CALLS :][:1]))
    calls = calls.part(slice(int(np.searchsorted(calls.time_min, end + COOL_DOWN_MIN))))
    runs = {name: runner.run(name, len(policy.homes), calls, orders=True) for name, policy in study.policies.items()}
    start = min(int(np.append(records.free_min > 0, True).argmax()) for records in runs.values())
    visible, roads = slice(min(start, first), int(np.searchsorted(calls.time_min, end))), dict[int, int]()

    def xy(place: Floats) -> list[float]:
        found: list[float] = degrees_to_km(place[None], centre)[0].round(3).tolist()
        return found

    def move(own: Move) -> list[Any]:
        numbers = [roads.setdefault(road, len(roads)) for road in own.roads]
        return [round(own.start_min, 3), round(own.end_min, 3), [*xy(own.origin), *xy(own.target)], numbers]

    def activity(time: float, what: int, about: int) -> list[float]:
        return [round(max(time, -1e6), 3), what, about - visible.start if TO_CALL <= what <= HANDOVER else about]

    policies = []
    for name, records in runs.items():
        homes, fleet = study.policies[name].homes, []
        trajectories = trajectories_of(scenario, travel, calls, records, homes, 0)
        for label, (home, moves, activities) in zip(ambulance_names(scenario, len(homes)), trajectories, strict=True):
            drives = [move(own) for own in moves if own.start_min < end]
            fleet.append([label, xy(home), drives, [activity(*own) for own in activities if own[0] < end]])
        late, reached = is_late(scenario.service, calls, records)[visible], records.reach_min[visible]
        policies.append({"fleet": fleet, "reached": reached.round(3).tolist(), "late": late.astype(int).tolist()})
    graph, log = scenario.graph, scenario.log
    places = degrees_to_km(scenario.points.xy[calls.point[visible]], centre)
    begins = study.warm_up_days * DAY_MIN
    return {
        "end": end,
        "label": "A Monday" if log is None else f"{datetime.fromtimestamp(log.start_s + 60 * begins, UTC):%A %Y-%m-%d}",
        "clock": 0 if log is None else (log.start_s / 60 + begins) % DAY_MIN,
        "roads": [[int(graph.line[road]), round(float(graph.minutes[road]), 4)] for road in roads],
        "calls": np.column_stack([calls.time_min[visible], calls.rank[visible], places]).round(3).tolist(),
        "policies": policies,
    }
