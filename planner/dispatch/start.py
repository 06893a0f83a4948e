"""Puts a planner and an executor together."""

from planner.dispatch.coverage import Coverage
from planner.dispatch.executor import Executor
from planner.dispatch.hungarian import HungarianPlanner
from planner.dispatch.paths import Paths
from planner.dispatch.settings import Settings
from planner.dispatch.situation import Planner
from planner.world.city import City
from planner.world.stop import Stop


def start(city: City, settings: Settings, stop: Stop, expects_calls: bool = False) -> Executor:
    return Executor(city, _planner(city, settings, stop), settings.strict, expects_calls)


def _planner(city: City, settings: Settings, stop: Stop) -> Planner:
    paths = Paths(city.network)
    coverage = Coverage(paths, settings.seed) if settings.reposition else None
    if settings.planner == "pso":
        from planner.dispatch.pso import PsoPlanner  # numba takes a while to load

        return PsoPlanner(paths, coverage, stop, settings.seed)
    return HungarianPlanner(paths, coverage)
