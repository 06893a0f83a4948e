"""A user's own policy: a Python file with a function `redeploy(situation)`. docs/policies.md describes it."""

import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from types import ModuleType

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.core.compiled import lean_kernel
from planner.errors import InputError
from planner.simulation.solvers.context import Setting
from planner.simulation.solvers.event_loop import Decide
from planner.simulation.solvers.fleet import NONE, CallRecords, Fleet, send_to_post, way_min
from planner.simulation.solvers.policy import Policy
from planner.simulation.solvers.rule import CUSTOM, Rule
from planner.simulation.solvers.travel_times import TravelTimes


@dataclass(frozen=True)
class Situation:
    """Ambulances and stations are numbered from 0, in the order of their tables."""

    time_min: float
    freed: int | None
    posts: dict[int, int]
    drive_min: Floats
    homes: Ints
    stations: tuple[str, ...]
    capacity: Ints
    demand: Floats
    reach_min: Floats
    radius_min: float


def prepare(setting: Setting, file: str, source: str) -> Policy:
    _loaded(file, source)
    return Policy(setting.scenario.homes, rule_for, {"file": file}, partial(_decider, file=file, source=source))


def rule_for(setting: Setting, homes: Ints) -> Rule:
    return Rule(CUSTOM, homes.copy())


@contextmanager
def _blamed_on(file: str) -> Iterator[None]:
    """What the file prints goes to standard error, so that it cannot spoil `--json`."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"the policy fails with {type(error).__name__}: {error}; mend it", file, line) from None


def _loaded(file: str, source: str) -> ModuleType:
    module = sys.modules["ambuplan_policy"] = ModuleType("ambuplan_policy")  # dataclasses look their module up
    module.__file__ = file
    sys.path.append(folder := str(Path(file).parent))  # for the modules beside it
    try:
        with _blamed_on(file):
            exec(compile(source, file, "exec"), module.__dict__)
    finally:
        sys.path.remove(folder)
    if not callable(getattr(module, "redeploy", None)):
        raise InputError("there is no function redeploy(situation); see docs/policies.md", file)
    return module


def _decider(setting: Setting, homes: Ints, file: str, source: str) -> Decide:
    redeploy, terrain, ids = _loaded(file, source).redeploy, setting.terrain, setting.scenario.stations.ids
    capacity, homes, demand, reach = setting.capacity, homes.view(), setting.demand.view(), setting.station_min.view()
    for values in (capacity, demand, reach, homes):
        values.flags.writeable = False

    def decide(fleet: Fleet, tally: CallRecords, freed: int, cause: int, now: float) -> None:
        posts = {a: int(fleet.post[a]) for a in np.flatnonzero(fleet.call == NONE).tolist()}
        if not posts:
            return
        drive_min, wanted = np.full((len(homes), len(ids)), np.inf), fleet.post.copy()
        _time_drives(terrain, fleet, now, drive_min)
        known = homes, ids, capacity, demand, reach, setting.radius_min
        with _blamed_on(file):
            orders = redeploy(Situation(now, None if freed == NONE else freed, dict(posts), drive_min, *known))
        if not isinstance(orders, Mapping | None):
            raise InputError(
                f"redeploy returned {orders!r:.40}; return a dict from ambulance to station, or None", file
            )
        for a, station in (orders or {}).items():
            if not (
                isinstance(a, Integral)
                and a in posts
                and isinstance(station, Integral)
                and 0 <= int(station) < len(ids)
            ):
                rule = f"name ambulances of situation.posts, and stations from 0 to {len(ids) - 1}"
                raise InputError(f"at minute {now:.1f} redeploy sends ambulance {a} to station {station}; {rule}", file)
            wanted[int(a)] = station
        _send(terrain, fleet, tally, wanted, freed, cause, now)

    return decide


@lean_kernel
def _time_drives(terrain: TravelTimes, fleet: Fleet, now: float, drive_min: Floats) -> None:
    for a in range(len(drive_min)):
        for station in range(drive_min.shape[1] if fleet.call[a] == NONE else 0):
            there = fleet.goal[a] == station and fleet.at_node_min[a] < now
            left = max(fleet.at_node_min[a] + terrain.off_min[station] - now, 0.0)
            drive_min[a, station] = left if there else way_min(terrain, fleet, a, station, now)


@lean_kernel
def _send(
    terrain: TravelTimes, fleet: Fleet, tally: CallRecords, posts: Ints, freed: int, cause: int, now: float
) -> None:
    for a in range(len(posts)):
        if fleet.call[a] == NONE:
            send_to_post(terrain, fleet, tally, a, posts[a], freed, cause, now)
