"""Chooses engines for a task, by name or by the features that the task uses."""

from planner.dispatch.engines.engine import INSTALL, Engine
from planner.dispatch.engines.features import Feature, features_of
from planner.dispatch.engines.programs import Enhsp, FastDownward, Lpg
from planner.dispatch.engines.unified import UnifiedEngine, registered_planners
from planner.errors import InputError, listing, suggestion
from planner.pddl.task import Task

_LPG = Lpg()
_ENGINES: tuple[Engine, ...] = (FastDownward(), Enhsp("hadd"), Enhsp("hmrp", "-ha", "true"), _LPG)


def installed_engines(task: Task) -> list[Engine]:
    """Return the installed engines that can plan for the task, the most promising first."""
    return [engine for engine in _suitable(task) if not engine.missing()]


def named_engines(task: Task, name: str) -> list[Engine]:
    """Return each configuration of the named engine, or raise InputError if it is missing or cannot read the task."""
    engines = [engine for engine in _ENGINES if engine.name == name] or [_unified_engine(name)]
    if missing := engines[0].missing():
        raise InputError(f"the engine {name} cannot run; {missing}")
    if lacking := [feature for feature in features_of(task) if feature not in engines[0].features]:
        raise InputError(f"{name} cannot plan with {listing(lacking)}, which this task has; {engine_advice(task)}")
    return engines


def _unified_engine(name: str) -> Engine:
    registered = registered_planners()
    if name in registered:
        return UnifiedEngine(name, registered[name])
    names = sorted({e.name for e in _ENGINES if not e.missing()} | {known for known in registered if "[" not in known})
    advice = f"choose from {listing(names)}" if names else INSTALL
    raise InputError(f"no planning engine '{name}' is installed{suggestion(name, names, advice)}")


def engine_advice(task: Task) -> str:
    """Return the end of an error message that says how another engine could plan for the task."""
    if ready := installed_engines(task):
        return f"to plan in it as it is, pass --engine {ready[0].name}"
    if suitable := _suitable(task):
        return f"to plan in it as it is, {suitable[0].missing()}, and pass --engine {suitable[0].name}"
    return f"no engine can plan in it either, since plans with {Feature.CONTINUOUS} cannot be checked"


def _suitable(task: Task) -> list[Engine]:
    """Return the engines that read the task. LPG leads if it is durative, as the others plan without overlaps."""
    features = features_of(task)
    engines = [engine for engine in _ENGINES if engine.features.issuperset(features)]
    return sorted(engines, key=lambda engine: task.durative and engine is not _LPG)
