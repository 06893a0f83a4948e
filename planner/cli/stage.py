"""The command `ambuplan stage`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.common import (
    Columns,
    Crs,
    Decimal,
    Json,
    OutFolder,
    Seconds,
    Seed,
    Where,
    columns_of,
    emit_solved,
    option,
)
from planner.cli.progress import search_progress
from planner.core.time_limit import whole_command
from planner.staging.options import METHODS


def command(
    bases: Annotated[str, typer.Option(metavar="FILE", help="Aerodromes and heliports.")],
    missions: Annotated[str, typer.Option(metavar="FILE", help="Pickups and deliveries.")],
    helicopters: Annotated[int, typer.Option(metavar="N")],
    planes: Annotated[int, typer.Option(metavar="N")],
    method: Annotated[str, option("NAME", f"{', '.join(METHODS[:-1])} or {METHODS[-1]}.")] = "auto",
    device: Annotated[str, typer.Option(metavar="NAME", help="auto, cpu or cuda. auto is the CPU.")] = "auto",
    fleet: Annotated[str | None, typer.Option(metavar="FILE", help="Where the aircraft stand today.")] = None,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    output: OutFolder = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Decide which bases get a helicopter, and which a plane."""
    options = {name: value for name, value in locals().items() if name not in ("column", "output", "as_json")}
    with whole_command(saves=output is not None) as run:
        from planner.staging.api import stage
        from planner.staging.report.result import TABLES, stage_summary
        from planner.viewer.run_folder import USUAL_FILES, check_run_folder

        if output is not None:
            check_run_folder(output, USUAL_FILES + TABLES)
        with search_progress("Searching") as progress:
            result = stage(**options, columns=columns_of(column), progress=progress)
        summary = stage_summary(result)
        if output is not None:
            result.save(output)
            summary += f"\nSaved in   {output}, with a valid plan; see map.png and {Path(output) / 'replay.html'}"
    emit_solved(as_json, result, summary, run)
