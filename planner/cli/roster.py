"""The command `ambuplan roster`."""

from typing import Annotated

import typer

from planner.cli.common import (
    Columns,
    Crs,
    DayFirst,
    Decimal,
    Json,
    Seconds,
    Seed,
    Where,
    columns_of,
    emit_solved,
    option,
)
from planner.cli.simulate import Replications, Scheduler, saved
from planner.core.time_limit import whole_command


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO.toml")],
    unit_hours: Annotated[float | None, option("N", "Vehicle hours a week.  [default: today's]")] = None,
    late_share: Annotated[float | None, option("S", "Or find the fewest hours for this share, such as 0.1.")] = None,
    shift_hours: Annotated[
        list[float] | None, option("H", "A length of shift. May be repeated.  [default: today's, or 12]")
    ] = None,
    start: Annotated[
        list[str] | None,
        option("TIME", "When shifts may start: 07:30, or 06:00-22:00. May be repeated.  [default: any hour]"),
    ] = None,
    least_cover: Annotated[int, option("N", "The fewest vehicles on duty at any time.")] = 1,
    effort: Annotated[float, option("X", "Scales the calls that the search simulates.")] = 1,
    days: Annotated[float | None, option("N", "In each replication that scores the roster.")] = None,
    replications: Replications = None,
    output: Annotated[
        str | None, option("DIR", "For the roster, its scenario and the report.", "-o", "--output")
    ] = None,
    jobs: Annotated[int | None, option("N", "Local cores.  [default: all]")] = None,
    scheduler: Scheduler = None,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    day_first: DayFirst = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Choose the stations, start times and weekdays of shifts."""
    options = {name: value for name, value in dict(locals()).items() if name not in ("start", "column", "as_json")}
    with whole_command(saves=output is not None) as run:
        from planner.cli.progress import progress_bar
        from planner.simulation.rostering.api import design_roster
        from planner.simulation.rostering.result import roster_summary

        options |= {"shift_hours": shift_hours or (), "starts": start or (), "columns": columns_of(column)}
        with progress_bar("Searching") as progress:
            result = design_roster(**options, progress=progress)
    emit_solved(
        as_json, result, f"{roster_summary(result)}\n\n{saved(output, result.output, 'the roster and charts')}", run
    )
