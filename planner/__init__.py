"""Planning for ambulance services. The names here are the public API; docs/python.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planner.errors import AmbuplanError, InputError, NoSolution

if TYPE_CHECKING:
    from planner.api.checking import convert, validate
    from planner.api.highways import evaluate_highway, highway_tradeoff, optimize_highway, simulate_highway
    from planner.api.importing import ImportResult, import_city
    from planner.api.locating import locate
    from planner.api.planning import plan
    from planner.api.simulating import simulate
    from planner.api.staging import stage
    from planner.api.stressing import StressResult, stress
    from planner.api.up_engine import register_engine
    from planner.api.viewing import View, view
    from planner.pddl.validator import Verdict
    from planner.report.highway_result import HighwayResult
    from planner.report.result import PlanResult
    from planner.report.simulation_result import SimulationResult
    from planner.report.siting_result import LocateResult
    from planner.report.staging_result import StageResult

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
    "PlanResult": "planner.report.result",
    "Verdict": "planner.pddl.validator",
    "View": "planner.api.viewing",
    "StressResult": "planner.api.stressing",
    "stress": "planner.api.stressing",
    "register_engine": "planner.api.up_engine",
    "locate": "planner.api.locating",
    "LocateResult": "planner.report.siting_result",
    "stage": "planner.api.staging",
    "StageResult": "planner.report.staging_result",
    "HighwayResult": "planner.report.highway_result",
    "evaluate_highway": "planner.api.highways",
    "optimize_highway": "planner.api.highways",
    "highway_tradeoff": "planner.api.highways",
    "simulate_highway": "planner.api.highways",
    "import_city": "planner.api.importing",
    "ImportResult": "planner.api.importing",
    "simulate": "planner.api.simulating",
    "SimulationResult": "planner.report.simulation_result",
    "view": "planner.api.viewing",
    "convert": "planner.api.checking",
    "plan": "planner.api.planning",
    "validate": "planner.api.checking",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'planner' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
