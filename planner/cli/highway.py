"""ambuplan highway"""

from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli.common import Columns, DayFirst, Decimal, Json, OutFolder, Seconds, Seed, columns_of, emit, option

app = typer.Typer(help="Bases and districts along a highway.", rich_markup_mode=None)

Case = Annotated[str, typer.Argument(metavar="CASE.toml")]
Model = Annotated[str, option("NAME", "exact, approximate, or auto: exact up to 20 ambulances.")]
Incidents = Annotated[str | None, option("FILE", "Take the demand from a table of kilometre posts and times.")]
Districts = Annotated[bool, typer.Option("--districts", help="Also choose the splits, from 0.2 to 0.8.")]
FixedBases = Annotated[bool, typer.Option("--fixed-bases", help="Choose only the splits.")]
Method = Annotated[str, option("NAME", "auto, genetic or enumerate.")]
Nc = Annotated[int, option("N", "genetic: district the N best locations.")]
Grid = Annotated[float | None, option("SHARE", "The step for bases, of the stretch's length.  [default: 0.01]")]
SplitStep = Annotated[float, option("X", "The step for splits.")]
Fleet = Annotated[str | None, option("FILE", "Where the vehicles stand.  [default: the case's bases]")]


def _carry_out(function: str, options: dict[str, Any]) -> None:
    from planner.highway import api as highways
    from planner.highway.report.result import FILES, FRONTIER_FILES
    from planner.highway.report.summary import highway_summary

    output, as_json, plotted = options.pop("output"), options.pop("as_json"), "points" in options
    if output is not None:
        from planner.viewer.run_folder import USUAL_FILES, check_run_folder

        check_run_folder(output, USUAL_FILES + FILES + FRONTIER_FILES * plotted)
    result = getattr(highways, function)(columns=columns_of(options.pop("column")), **options)
    summary = highway_summary(result)
    if output is not None:
        result.save(output)
        summary += f"\nSaved in {output}; see {'frontier.png, ' * plotted}map.png and {Path(output) / 'replay.html'}"
    elif plotted:
        summary += "\n-o DIR saves the plot"
    if output is None and options.get("fleet") is not None:
        summary += "\n-o DIR saves the plan that moves the fleet"
    emit(as_json, result.to_json(), summary, result.warnings)


@app.command()
def evaluate(
    case: Case,
    model: Model = "auto",
    incidents: Incidents = None,
    column: Columns = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Travel times, workloads, late and lost calls for the bases and splits of the case."""
    _carry_out("evaluate_highway", dict(locals()))


@app.command()
def optimize(
    case: Case,
    objective: Annotated[str, option("NAME", "travel, balance or late.")] = "travel",
    districts: Districts = False,
    fixed_bases: FixedBases = False,
    method: Method = "auto",
    nc: Nc = 1,
    grid: Grid = None,
    split_step: SplitStep = 0.01,
    fleet: Fleet = None,
    model: Model = "auto",
    incidents: Incidents = None,
    column: Columns = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Choose the bases, the districts, or both."""
    _carry_out("optimize_highway", dict(locals()))


@app.command()
def tradeoff(
    case: Case,
    points: Annotated[int, option("N", "How many limits on the workloads' spread to try.")] = 12,
    epsilon: Annotated[list[float] | None, option("X", "A limit of your own; may be repeated.")] = None,
    districts: Districts = False,
    fixed_bases: FixedBases = False,
    method: Method = "auto",
    nc: Nc = 1,
    grid: Grid = None,
    split_step: SplitStep = 0.01,
    fleet: Fleet = None,
    model: Model = "auto",
    incidents: Incidents = None,
    column: Columns = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """What more even workloads cost in travel time."""
    _carry_out("highway_tradeoff", locals() | {"epsilon": epsilon or ()})


@app.command()
def simulate(
    case: Case,
    service: Annotated[str, option("NAME", "Service times: exponential, erlang or lognormal.")] = "exponential",
    shape: Annotated[int, option("K", "erlang: the number of phases.")] = 3,
    cv: Annotated[float, option("X", "lognormal: the standard deviation over the mean.")] = 1.0,
    calls: Annotated[int, option("N", "In each replication, after a warm-up.")] = 100_000,
    replications: Annotated[int, option("N", "Independent runs.")] = 20,
    model: Model = "auto",
    incidents: Incidents = None,
    column: Columns = None,
    decimal: Decimal = None,
    day_first: DayFirst = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Check the model against a discrete-event simulation."""
    _carry_out("simulate_highway", dict(locals()))
