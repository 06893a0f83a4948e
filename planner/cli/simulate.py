"""The commands `ambuplan simulate` and `ambuplan compare`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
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
    sizes_of,
)
from planner.core.time_limit import whole_command
from planner.simulation.options import DEFAULT_POLICIES, POLICIES

_POLICY_HELP = (
    "".join(f"{name}, " + "".join(f"{name}:{more}, " for more in kind.variants) for name, kind in POLICIES.items())
    + "or your own FILE.py. May be repeated.  [default: static, dmexclp and auto]"
)
Days = Annotated[float | None, option("N", "In each replication.  [default: 30, or the whole call log]")]
Replications = Annotated[int | None, option("N", "[default: 10]")]
WarmUp = Annotated[float | None, option("N", "Simulated first, and not counted.  [default: 1; 0 for a log]")]
Calls = Annotated[str | None, option("FILE", "Replay this call log.")]
Jobs = Annotated[int | None, option("N", "Local processes.  [default: one a core, if the study is long]")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")]


def command(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO.toml")],
    policy: Annotated[list[str] | None, option("NAME", _POLICY_HELP)] = None,
    days: Days = None,
    replications: Replications = None,
    warm_up_days: WarmUp = None,
    fleet_sizes: Annotated[
        str | None, option("N..M", "Also try these.  [default: with -o, five around today's]")
    ] = None,
    calls: Calls = None,
    fleet: Annotated[str | None, option("FILE", "Use this fleet instead of the scenario's.")] = None,
    output: Annotated[
        str | None, option("DIR", "Write the report here. An interrupted study resumes from it.", "-o", "--output")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    day_first: DayFirst = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> int:
    """Simulate a city's calls, and compare policies for where ambulances wait."""
    options = {name: value for name, value in dict(locals()).items() if name not in ("policy", "column", "as_json")}
    with whole_command(saves=output is not None) as run:
        from planner.cli.progress import progress_bar
        from planner.simulation.api import simulate
        from planner.simulation.report.result import simulation_summary

        options |= {
            "policies": policy or DEFAULT_POLICIES,
            "columns": columns_of(column),
            "fleet_sizes": sizes_of(fleet_sizes, "--fleet-sizes"),
        }
        with progress_bar("Simulating") as progress, redirect_stdout(sys.stderr):  # a user's policy may print
            result = simulate(**options, progress=progress)
    emit_solved(
        as_json, result, f"{simulation_summary(result)}\n\n{saved(output, result.output, 'maps and a replay')}", run
    )
    return 2 if result.scheduler_lost else 0


def compare(
    base: Annotated[str, typer.Argument(metavar="BASE.toml")],
    others: Annotated[list[str], typer.Argument(metavar="OTHER.toml...")],
    policy: Annotated[str, option("NAME", "A policy of simulate, for all scenarios.")] = "static",
    days: Days = None,
    replications: Replications = None,
    warm_up_days: WarmUp = None,
    calls: Calls = None,
    areas: Annotated[str | None, option("FILE", "Polygons to compare by, such as districts.")] = None,
    grid_km: Annotated[float | None, option("KM", "Or squares of this side.  [default: to suit the area]")] = None,
    output: Annotated[str | None, option("DIR", "Write the report here.", "-o", "--output")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    day_first: DayFirst = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> int:
    """Run what-if scenarios on the same random numbers as a base, and give the differences."""
    options = {name: value for name, value in dict(locals()).items() if name not in ("column", "as_json")}
    with whole_command(saves=output is not None) as run:
        from planner.cli.progress import progress_bar
        from planner.simulation.comparison import api
        from planner.simulation.comparison.result import comparison_summary

        with progress_bar("Simulating") as progress, redirect_stdout(sys.stderr):
            result = api.compare(**options, columns=columns_of(column), progress=progress)
    emit_solved(
        as_json, result, f"{comparison_summary(result)}\n\n{saved(output, result.output, 'hours and a map')}", run
    )
    return 2 if result.scheduler_lost else 0


def saved(asked: str | None, written: str | None, contents: str) -> str:
    """Return the last line of a summary, which says where the report is."""
    if written:
        return f"Saved in {written}; open {Path(written) / 'report.html'}"
    return f"Nothing in {asked} was replaced" if asked else f"-o DIR writes the report, with {contents}"
