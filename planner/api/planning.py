"""Dispatch planning, from files to a validated plan."""

from planner.api.run import Run
from planner.dispatch.settings import Settings
from planner.errors import InputError
from planner.inputs.arrivals import read_arrivals
from planner.inputs.text import FilePath
from planner.pddl.load import load_task
from planner.report.result import PlanResult
from planner.world.stop import Stop

SPAWN_LIMIT = 100


def plan(
    problem: FilePath,
    domain: FilePath | None = None,
    *,
    planner: str = "auto",
    strict_priority: bool = False,
    reposition: bool = True,
    arrivals: FilePath | None = None,
    spawn: float | None = None,
    spawn_limit: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> PlanResult:
    """Decide who fetches which patient. Without a domain, the standard one is used.

    Raises InputError for bad input, and NoSolution if there is no plan that the domain accepts.
    """
    settings = Settings(planner, strict_priority, reposition, seed)
    if arrivals is not None and spawn is not None:
        raise InputError("arrivals come from a file or are spawned, not both; leave out --arrivals or --spawn")
    if spawn is None and spawn_limit is not None:
        raise InputError("--spawn-limit needs --spawn CHANCE")
    if spawn is not None and not (spawn == 0 or 1e-6 <= spawn <= 1):
        raise InputError(f"the spawn chance is {spawn:g}; use 0, or a number from 0.000001 to 1")
    if spawn_limit is not None and spawn_limit < 0:
        raise InputError(f"the spawn limit is {spawn_limit}; use 0 or more")
    limit = SPAWN_LIMIT if spawn_limit is None else spawn_limit

    with Stop(time_limit) as stop:
        run = Run(load_task(problem, domain), settings, stop, expects_calls=arrivals is not None or bool(spawn))
        if arrivals is not None:
            run.executor.run(read_arrivals(arrivals, run.city.network, run.task.objects))
        else:
            run.executor.run(run.spawner.stream(spawn, limit) if spawn else ())
        return run.result(spawn=spawn, spawn_limit=limit if spawn else None, time_limit=time_limit)
