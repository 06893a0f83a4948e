"""Puts a planner and an executor together. Each planner is imported when it is chosen, as some are slow to load."""

from planner.core.time_limit import Stop
from planner.dispatch.executor import Executor
from planner.dispatch.options import Settings
from planner.dispatch.paths import Paths
from planner.dispatch.problem import Planner
from planner.world.city import City
from planner.world.pace import STEPS, Pace


def start(city: City, settings: Settings, stop: Stop, expects_calls: bool = False, pace: Pace = STEPS) -> Executor:
    return Executor(city, _planner(city, settings, stop, pace), settings.strict, expects_calls)


def _planner(city: City, settings: Settings, stop: Stop, pace: Pace) -> Planner:
    if settings.planner == "auto":
        from planner.dispatch.solvers.auto.planner import AutoPlanner

        return AutoPlanner(city.network, pace, settings, stop)
    if settings.planner == "exact":
        from planner.dispatch.solvers.exact.planner import ExactPlanner

        return ExactPlanner(city.network, pace, settings, stop)
    from planner.dispatch.solvers.coverage import Coverage

    paths = Paths(city.network, pace)
    coverage = Coverage(paths, settings.seed) if settings.reposition else None
    if settings.planner == "pso":
        from planner.dispatch.solvers.pso.planner import PsoPlanner

        return PsoPlanner(paths, coverage, stop, settings.seed)
    from planner.dispatch.solvers.hungarian import HungarianPlanner

    return HungarianPlanner(paths, coverage)
