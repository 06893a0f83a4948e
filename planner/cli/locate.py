"""The command `ambuplan locate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from planner.cli.common import (
    Columns,
    Crs,
    DayFirst,
    Decimal,
    Geographic,
    Json,
    OutFolder,
    Seconds,
    Seed,
    Where,
    columns_of,
    emit_solved,
    option,
    sizes_of,
)
from planner.cli.progress import search_progress
from planner.core.time_limit import whole_command
from planner.location.options import METHODS, MODELS

_TAKE_SEVERAL = ("--keep", "--tracks", "--exclude")
_COMMAND_ONLY = ("column", "output", "as_json")
"""The arguments of the command that `locate` does not have."""


def spelled_out(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with ``--keep a b`` as ``--keep a --keep b``, since typer gives an option one value."""
    spelled: list[str] = []
    for word in arguments:
        listing = spelled[:1] == ["locate"] and len(spelled) > 2 and spelled[-2] in _TAKE_SEVERAL
        if listing and not word.startswith("-") and (word not in MODELS or any(model in spelled for model in MODELS)):
            spelled.append(spelled[-2])
        spelled.append(word)
    return spelled


def _method_help() -> str:
    """Return the names of the methods, grouped by the models that they solve."""
    groups: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        groups.setdefault("" if method.models == MODELS else f" ({', '.join(method.models)})", []).append(name)
    return "; ".join(", ".join(names) + models for models, names in groups.items()) + "."


def command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=f"{', '.join(MODELS)}.")],
    demand: Annotated[str | None, option("FILE", "Demand points or a dispatch log: a table or a GIS file.")] = None,
    sites: Annotated[str | None, option("FILE", "Candidate sites.  [default: the demand points]")] = None,
    roads: Annotated[str | None, option("FILE", "A road map; costs and radii are then minutes along it.")] = None,
    speed_factor: Annotated[float | None, option("X", "Multiplies all road speeds.  [default: 1]")] = None,
    off_road_speed: Annotated[float | None, option("KMH", "Between a place and its road.  [default: 40]")] = None,
    matrix: Annotated[str | None, option("FILE", "Costs from sites to points, wide or long.")] = None,
    orlib: Annotated[str | None, option("FILE", "An OR-Library p-median problem.")] = None,
    problem: Annotated[str | None, option("FILE", "A PDDL problem, for its roads and demand.")] = None,
    tracks: Annotated[list[str] | None, option("FILE...", "GPS tracks, CSV or GPX.")] = None,
    fleet: Annotated[str | None, option("FILE", "Where the vehicles stand today.")] = None,
    p: Annotated[str | None, option("N", "Vehicles, kept ones included; or a range such as 4..12.", "-p")] = None,
    method: Annotated[str, option("NAME", _method_help())] = "auto",
    speed: Annotated[float | None, option("KMH", "Makes costs and radii minutes instead of km.")] = None,
    radius: Annotated[float | None, option("R", "How far a vehicle covers.")] = None,
    r1: Annotated[float | None, option("R", "Double standard: the small radius.")] = None,
    r2: Annotated[float | None, option("R", "Double standard: the large radius.")] = None,
    alpha: Annotated[float | None, option("A", "Double standard: the share within r1.  [default: 0.9]")] = None,
    busy: Annotated[float | None, option("Q", "MEXCLP: the share of the time that a vehicle is busy.")] = None,
    keep: Annotated[list[str] | None, option("ID...", "Sites that must stay in use.")] = None,
    max_per_site: Annotated[int | None, option("N", "[default: 2 for double-standard, any for mexclp]")] = None,
    max_load: Annotated[float | None, option("W", "p-median, lscp: the most demand that one post serves.")] = None,
    backup: Annotated[bool, typer.Option("--backup", help="lscp: cover the most demand twice.")] = False,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    geographic: Geographic = False,
    sites_in_rows: Annotated[
        bool, typer.Option("--sites-in-rows", help="A wide matrix has a row for each site.")
    ] = False,
    day_first: DayFirst = None,
    days: Annotated[float, option("N", "Tracks: use so many days before the last fix.")] = 30,
    dwell: Annotated[float, option("MINUTES", "Tracks: the shortest stop.")] = 5,
    stop_radius: Annotated[float, option("METRES", "Tracks: how far a standing vehicle's fixes stray.")] = 60,
    exclude: Annotated[list[str] | None, option("FILE...", "Tracks: garages, hospitals and the like.")] = None,
    auto_exclude: Annotated[bool, typer.Option(help="Tracks: whether to find garages and hospitals.")] = True,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Decide where vehicles should wait."""
    options = {name: value for name, value in locals().items() if value is not None and name not in _COMMAND_ONLY}
    with whole_command(saves=output is not None) as run:
        from planner.location.api import locate
        from planner.location.report.result import TABLES
        from planner.location.report.summary import locate_summary
        from planner.viewer.run_folder import USUAL_FILES, check_run_folder

        options |= {"p": sizes_of(p, "-p"), "columns": columns_of(column)}
        if output is not None:
            check_run_folder(output, USUAL_FILES + TABLES)
        with search_progress("Searching") as progress:
            result = locate(**options, progress=progress)
        summary = locate_summary(result)
        if output is not None:
            result.save(output)
            pictures = "map.png, curve.png" if result.sweep else "map.png"
            summary += f"\nSaved in   {output}; see {pictures} and {Path(output) / 'replay.html'}"
        elif result.sweep:
            summary += "\n-o DIR saves the plot of what each further vehicle buys"
    emit_solved(as_json, result, summary, run)
