"""Hands a task to an engine of unified-planning, and checks its plan like any other."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec

from planner.dispatch.report.result import PlanResult, plan_result
from planner.errors import InputError, NoSolution, listing, suggestion
from planner.pddl.names import unused_name
from planner.pddl.plan_file import Entry
from planner.pddl.syntax import Domain, Fluent, Signature, Typed, walk
from planner.pddl.task import Task
from planner.pddl.writer import write_domain, write_problem
from planner.world.replayed import replay_plan

_INSTALL = "install ambuplan with its 'engines' extra (pip install '.[engines]' in its folder; ENHSP needs Java 17)"


def engine_advice(task: Task) -> str:
    """Return the end of an error message that says how another engine could plan for the task."""
    if task.durative:
        return "to plan in it as it is, install a temporal engine of unified-planning and name it with --engine"
    return f"to plan in it as it is, {'' if find_spec('up_enhsp') else f'{_INSTALL} and '}pass --engine enhsp"


def plan_with_engine(task: Task, name: str, time_limit: float | None) -> PlanResult:
    """Solve a task with the named engine and return the validated result, or raise NoSolution."""
    asked, notes, metric = task, task.warnings, task.problem.metric
    if metric and Fluent("total-time") in list(walk(metric.expression))[1:]:
        asked = replace(task, problem=replace(task.problem, metric=None))
        notes += (f"unified-planning cannot mix total-time into a metric, so {name} plans without the metric",)
    with warnings.catch_warnings(action="ignore"):
        entries = _solve(asked, name, time_limit)
    replayed = replay_plan(task, entries)
    if not replayed.verdict.valid:
        raise NoSolution(f"{name} gave a plan that the domain rejects: {replayed.verdict.explanation}")
    return plan_result(
        replayed.in_parallel(), name, settings={"engine": name, "time_limit": time_limit}, warnings=notes
    )


def _solve(task: Task, name: str, time_limit: float | None) -> list[Entry]:
    """Run an engine of unified-planning, and return its plan sorted by time."""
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

    # unified-planning takes plain names only, so any other gets an alias.
    odd = [known for known in task.objects if not re.fullmatch(r"[a-z][a-z0-9_-]*", known)]
    alias = {known: unused_name(f"object{number}", task.objects) for number, known in enumerate(odd)}
    texts = [write_domain(_without_either(task.domain)), write_problem(task.problem)]
    texts = [re.sub(r"(?<=\s)[^\s()]+", lambda word: alias.get(word[0], word[0]), text) for text in texts]
    before, lacks = (environment.credits_stream, environment.error_used_name), ""
    environment.credits_stream, environment.error_used_name = None, False  # PDDL lets a type and an object share a name
    try:
        problem = PDDLReader().parse_problem_string(*texts)
        with factory.OneshotPlanner(name=name) as engine, _kill_children_on_error():
            if unsupported := sorted(problem.kind.features - engine.supported_kind().features):
                lacks = f"; it does not support {listing(unsupported).lower().replace('_', ' ')}"
            engine.error_on_failed_checks = False  # its list of features is a guess; the validator has the last word
            result = engine.solve(problem, timeout=time_limit)
    except Exception as error:  # whatever another project's reader, or a missing Java, raises
        cause = lacks or f": {str(error)[:300] or repr(error)}"
        raise InputError(f"unified-planning could not run {name} on this problem{cause}") from None
    finally:
        environment.credits_stream, environment.error_used_name = before
    if result.plan is None:
        reason = result.status.name.lower().replace("_", " ")
        if "unsolvable" not in reason and reason != "timeout" and not lacks:
            reason += f"; {' '.join(' '.join(log.message for log in result.log_messages or ()).split())[-300:]}"
        raise NoSolution(f"{name} found no plan: {reason}{lacks}")
    timed = getattr(result.plan, "timed_actions", None)
    if timed is None:
        timed = [(step, action, None) for step, action in enumerate(result.plan.actions)]
    real, entries = {used: known for known, used in alias.items()}, []
    for time, action, duration in timed:
        args = [parameter.object().name for parameter in action.actual_parameters]
        entries.append(Entry(Fraction(time), action.action.name, tuple(real.get(arg, arg) for arg in args), duration))
    return sorted(entries, key=lambda entry: entry.time)


@contextmanager
def _kill_children_on_error() -> Iterator[None]:
    """Kill the processes that the block started if it raises, since Ctrl-C does not reach an engine's session."""
    import psutil

    others = set(psutil.Process().children(recursive=True))
    try:
        yield
    except BaseException:
        for process in set(psutil.Process().children(recursive=True)) - others:
            with suppress(psutil.Error):
                process.kill()
        raise


def _without_either(domain: Domain) -> Domain:
    """Return the domain with each ``either`` in its predicates and functions widened to ``object``.

    unified-planning does not read ``either``, and a wider type in a declaration changes no plan.
    """

    def widen(signature: Signature) -> Signature:
        return Signature(signature.name, tuple(p if len(p.types) == 1 else Typed(p.name) for p in signature.parameters))

    predicates, functions = (tuple(map(widen, declared)) for declared in (domain.predicates, domain.functions))
    return replace(domain, predicates=predicates, functions=functions)
