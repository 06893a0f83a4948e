"""ambuplan plan"""

from typing import Annotated

import typer

from planner.cli.common import Json, OutFolder, Seed, TimeLimit, emit
from planner.errors import InputError

_FEW_ACTIONS = 120


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="[DOMAIN] PROBLEM", help="Without a domain, the standard one is used.")
    ],
    planner: Annotated[str, typer.Option(metavar="NAME", help="auto, hungarian or pso.")] = "auto",
    strict_priority: Annotated[
        bool, typer.Option("--strict-priority", help="No ambulance serves a patient ahead of a more severe one.")
    ] = False,
    reposition: Annotated[bool, typer.Option(help="Whether idle ambulances spread out to cover demand.")] = True,
    arrivals: Annotated[
        str | None, typer.Option(metavar="FILE", help="Later patients: a table step,patient,location,priority.")
    ] = None,
    spawn: Annotated[
        float | None, typer.Option(metavar="CHANCE", help="The chance of a new patient after each step.")
    ] = None,
    spawn_limit: Annotated[int | None, typer.Option(metavar="N", help="How many to spawn.  [default: 100]")] = None,
    steps: Annotated[
        bool | None, typer.Option(help="Print the steps.  [default: if they are few, and there is no -o]")
    ] = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: Json = False,
) -> None:
    """Decide who fetches which patient, and give a validated step plan."""
    if len(files) > 2:
        raise InputError(f"{len(files)} files are given; name a problem, or a domain and then a problem")
    from planner.api.planning import plan
    from planner.report.run_folder import check_run_folder
    from planner.report.summary import plan_summary, steps_text

    if output is not None:
        check_run_folder(output)
    result = plan(
        files[-1],
        files[0] if len(files) == 2 else None,
        planner=planner,
        strict_priority=strict_priority,
        reposition=reposition,
        arrivals=arrivals,
        spawn=spawn,
        spawn_limit=spawn_limit,
        seed=seed,
        time_limit=time_limit,
    )
    summary = plan_summary(result)
    if steps is None:
        steps = output is None and len(result.plan) <= _FEW_ACTIONS
    if steps and result.plan:
        summary = f"Steps\n{steps_text(result)}\n\n{summary}"
    elif output is None and result.plan:
        summary += "; --steps prints it, and -o DIR saves it"
    if output is not None:
        result.save(output)
        summary += f"\nSaved in   {output}"
    emit(as_json, result.to_json(), summary, result.warnings)
