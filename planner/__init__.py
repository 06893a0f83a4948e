"""Planning for ambulance services. The names here are the public API; docs/python.md describes them."""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would delay the moment from which a command can handle Ctrl-C

# Each name is loaded on first use, so that `ambuplan --help` does not wait for SciPy. Type checkers cannot follow that,
# so a public name goes in two places: the imports for them, and the table for Python. A test compares the two.
if TYPE_CHECKING:
    from planner.dispatch.api import explain as explain
    from planner.dispatch.api import plan as plan
    from planner.dispatch.report.explanation import Explanation as Explanation
    from planner.dispatch.report.result import PlanResult as PlanResult
    from planner.dispatch.up_engine import register_engine as register_engine
    from planner.errors import AmbuplanError as AmbuplanError
    from planner.errors import InputError as InputError
    from planner.errors import NoSolution as NoSolution
    from planner.highway.api import evaluate_highway as evaluate_highway
    from planner.highway.api import highway_tradeoff as highway_tradeoff
    from planner.highway.api import optimize_highway as optimize_highway
    from planner.highway.api import simulate_highway as simulate_highway
    from planner.highway.report.result import HighwayResult as HighwayResult
    from planner.inspection.api import inspect_file as inspect_file
    from planner.inspection.result import Inspection as Inspection
    from planner.location.api import locate as locate
    from planner.location.report.result import LocateResult as LocateResult
    from planner.pddl.limits import OutOfTime as OutOfTime
    from planner.pddl.validator import Verdict as Verdict
    from planner.precompiling import CompileResult as CompileResult
    from planner.precompiling import compile_kernels as compile_kernels
    from planner.simulation.api import simulate as simulate
    from planner.simulation.calibration.api import calibrate as calibrate
    from planner.simulation.calibration.result import CalibrationResult as CalibrationResult
    from planner.simulation.city_import import ImportResult as ImportResult
    from planner.simulation.city_import import import_city as import_city
    from planner.simulation.comparison.api import compare as compare
    from planner.simulation.comparison.result import ComparisonResult as ComparisonResult
    from planner.simulation.report.result import SimulationResult as SimulationResult
    from planner.simulation.rostering.api import design_roster as design_roster
    from planner.simulation.rostering.result import RosterResult as RosterResult
    from planner.staging.api import stage as stage
    from planner.staging.report.result import StageResult as StageResult
    from planner.stress_testing.api import StressResult as StressResult
    from planner.stress_testing.api import stress as stress
    from planner.viewer.api import View as View
    from planner.viewer.api import view as view
    from planner.world.api import convert as convert
    from planner.world.api import validate as validate
else:
    _NAMES_BY_MODULE = {
        "planner.dispatch.api": ["explain", "plan"],
        "planner.dispatch.report.explanation": ["Explanation"],
        "planner.dispatch.report.result": ["PlanResult"],
        "planner.dispatch.up_engine": ["register_engine"],
        "planner.errors": ["AmbuplanError", "InputError", "NoSolution"],
        "planner.highway.api": ["evaluate_highway", "highway_tradeoff", "optimize_highway", "simulate_highway"],
        "planner.highway.report.result": ["HighwayResult"],
        "planner.inspection.api": ["inspect_file"],
        "planner.inspection.result": ["Inspection"],
        "planner.location.api": ["locate"],
        "planner.location.report.result": ["LocateResult"],
        "planner.pddl.limits": ["OutOfTime"],
        "planner.pddl.validator": ["Verdict"],
        "planner.precompiling": ["CompileResult", "compile_kernels"],
        "planner.simulation.api": ["simulate"],
        "planner.simulation.comparison.api": ["compare"],
        "planner.simulation.comparison.result": ["ComparisonResult"],
        "planner.simulation.calibration.api": ["calibrate"],
        "planner.simulation.calibration.result": ["CalibrationResult"],
        "planner.simulation.rostering.api": ["design_roster"],
        "planner.simulation.rostering.result": ["RosterResult"],
        "planner.simulation.city_import": ["ImportResult", "import_city"],
        "planner.simulation.report.result": ["SimulationResult"],
        "planner.staging.api": ["stage"],
        "planner.staging.report.result": ["StageResult"],
        "planner.stress_testing.api": ["StressResult", "stress"],
        "planner.viewer.api": ["View", "view"],
        "planner.world.api": ["convert", "validate"],
    }
    __all__ = sorted(name for names in _NAMES_BY_MODULE.values() for name in names)

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'planner' has no attribute '{name}'")
