"""Planning for ambulance services. The names here are the public API; docs/python.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planner.errors import AmbuplanError, InputError, NoSolution

if TYPE_CHECKING:
    from planner.dispatch.api import plan
    from planner.dispatch.report.result import PlanResult
    from planner.dispatch.up_engine import register_engine
    from planner.highway.api import evaluate_highway, highway_tradeoff, optimize_highway, simulate_highway
    from planner.highway.report.result import HighwayResult
    from planner.location.api import locate
    from planner.location.report.result import LocateResult
    from planner.pddl.validator import Verdict
    from planner.simulation.api import simulate
    from planner.simulation.city_import import ImportResult, import_city
    from planner.simulation.report.result import SimulationResult
    from planner.staging.api import stage
    from planner.staging.report.result import StageResult
    from planner.stress_testing.api import StressResult, stress
    from planner.viewer.api import View, view
    from planner.world.api import convert, validate

__all__ = [
    "AmbuplanError",
    "HighwayResult",
    "ImportResult",
    "InputError",
    "LocateResult",
    "NoSolution",
    "PlanResult",
    "SimulationResult",
    "StageResult",
    "StressResult",
    "Verdict",
    "View",
    "convert",
    "evaluate_highway",
    "highway_tradeoff",
    "import_city",
    "locate",
    "optimize_highway",
    "plan",
    "register_engine",
    "simulate",
    "simulate_highway",
    "stage",
    "stress",
    "validate",
    "view",
]

# Loaded on first use, so that `ambuplan --help` does not wait for SciPy.
_HOMES = {
    "PlanResult": "planner.dispatch.report.result",
    "Verdict": "planner.pddl.validator",
    "View": "planner.viewer.api",
    "StressResult": "planner.stress_testing.api",
    "stress": "planner.stress_testing.api",
    "register_engine": "planner.dispatch.up_engine",
    "locate": "planner.location.api",
    "LocateResult": "planner.location.report.result",
    "stage": "planner.staging.api",
    "StageResult": "planner.staging.report.result",
    "HighwayResult": "planner.highway.report.result",
    "evaluate_highway": "planner.highway.api",
    "optimize_highway": "planner.highway.api",
    "highway_tradeoff": "planner.highway.api",
    "simulate_highway": "planner.highway.api",
    "import_city": "planner.simulation.city_import",
    "ImportResult": "planner.simulation.city_import",
    "simulate": "planner.simulation.api",
    "SimulationResult": "planner.simulation.report.result",
    "view": "planner.viewer.api",
    "convert": "planner.world.api",
    "plan": "planner.dispatch.api",
    "validate": "planner.world.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'planner' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
