"""Hands a task to an engine of unified-planning, and checks its plan like any other."""

import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

from planner.api.replayed import replay_plan
from planner.errors import InputError, NoSolution, listing, suggestion
from planner.pddl.parallel import in_parallel
from planner.pddl.plan_file import Entry
from planner.pddl.syntax import Domain, Fluent, Signature, Typed, walk
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem
from planner.report.result import PlanResult

_INSTALL = "install ambuplan with its 'engines' extra (pip install '.[engines]' in its folder; ENHSP needs Java 17)"
ENGINE_ADVICE = f"to plan in it as it is, {_INSTALL} and pass --engine enhsp"


def plan_with_engine(task: Task, name: str, time_limit: float | None) -> PlanResult:
    asked, notes, metric = task, task.warnings, task.problem.metric
    if metric and Fluent("total-time") in list(walk(metric.expression))[1:]:
        asked = replace(task, problem=replace(task.problem, metric=None))
        notes += (f"unified-planning cannot mix total-time into a metric, so {name} plans without the metric",)
    with warnings.catch_warnings(action="ignore"):
        entries = _solve(asked, name, time_limit)
    replayed = replay_plan(task, entries)
    if not replayed.verdict.valid:
        raise NoSolution(f"{name} gave a plan that the domain rejects: {replayed.verdict.explanation}")
    if not replayed.timed:
        together = replay_plan(task, in_parallel(task, entries, {a.name for a in replayed.city.ambulances}))
        replayed = together if together.verdict.valid else replayed
    return replayed.result(name, settings={"engine": name, "time_limit": time_limit}, warnings=notes)


def _solve(task: Task, name: str, time_limit: float | None) -> list[Entry]:
    try:
        from unified_planning.environment import get_environment
        from unified_planning.io import PDDLReader
    except ImportError:
        raise InputError(f"--engine needs unified-planning; {_INSTALL}") from None
    environment = get_environment()
    factory = environment.factory
    installed = [known for known in factory.engines if "[" not in known and factory.engine(known).is_oneshot_planner()]
    if name not in factory.engines or not factory.engine(name).is_oneshot_planner():
        advice = f"choose from {listing(installed)}" if installed else _INSTALL
        raise InputError(f"no planning engine '{name}' is installed{suggestion(name, installed, advice)}")

    before = environment.credits_stream, environment.error_used_name
    environment.credits_stream, environment.error_used_name = None, False  # PDDL lets a type and an object share a name
    try:
        problem = PDDLReader().parse_problem_string(
            write_domain(_without_either(task.domain)), write_problem(task.problem)
        )
        with factory.OneshotPlanner(name=name) as engine:
            engine.error_on_failed_checks = False  # its list of features is a guess; the validator has the last word
            result = engine.solve(problem, timeout=time_limit)
    except Exception as error:  # whatever another project's reader, or a missing Java, raises
        raise InputError(
            f"unified-planning could not run {name} on this problem: {str(error)[:300] or repr(error)}"
        ) from None
    finally:
        environment.credits_stream, environment.error_used_name = before
    if result.plan is None:
        reason = result.status.name.lower().replace("_", " ")
        if "unsolvable" not in reason and reason != "timeout":
            reason += f"; {' '.join(' '.join(log.message for log in result.log_messages or ()).split())[-300:]}"
        unsupported = sorted(problem.kind.features - engine.supported_kind().features)
        lacks = f"; it does not support {listing(unsupported).lower().replace('_', ' ')}" if unsupported else ""
        raise NoSolution(f"{name} found no plan: {reason}{lacks}")
    timed = getattr(result.plan, "timed_actions", None)
    if timed is None:
        timed = [(step, action, None) for step, action in enumerate(result.plan.actions)]
    return sorted((_entry(*item) for item in timed), key=lambda entry: entry.time)


def _entry(time: Fraction, action: Any, duration: Fraction | None) -> Entry:
    args = tuple(parameter.object().name for parameter in action.actual_parameters)
    return Entry(Fraction(time), action.action.name, args, duration)


def _without_either(domain: Domain) -> Domain:
    """unified-planning does not read ``either``. In a declaration, a wider type changes no plan."""

    def widened(signature: Signature) -> Signature:
        return Signature(signature.name, tuple(p if len(p.types) == 1 else Typed(p.name) for p in signature.parameters))

    return replace(
        domain, predicates=tuple(map(widened, domain.predicates)), functions=tuple(map(widened, domain.functions))
    )
