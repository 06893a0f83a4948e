"""The command `ambuplan calibrate`."""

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
)
from planner.core.time_limit import whole_command
from planner.errors import InputError


def command(
    log: Annotated[str, typer.Argument(metavar="LOG", help="The export of a dispatch system.")],
    output: Annotated[str, option("DIR", "For the scenario, its tables and the report.", "-o", "--output")],
    stations: Annotated[str | None, option("FILE", "[default: placed from the log]")] = None,
    hospitals: Annotated[str | None, option("FILE", "[default: placed from the log, if it has their times]")] = None,
    roads: Annotated[str | None, option("FILE", "A road map.  [default: straight lines]")] = None,
    roster: Annotated[str | None, option("FILE", "The real roster.  [default: found from the log]")] = None,
    target: Annotated[
        list[str] | None, option("PRIORITY=MINUTES", "May be repeated. Plain minutes hold for all other priorities.")
    ] = None,
    check: Annotated[bool, typer.Option(help="First fit on the earlier part, and check on the later.")] = True,
    check_from: Annotated[str | None, option("DATE", "Where the later part starts.  [default: its last third]")] = None,
    column: Columns = None,
    decimal: Decimal = None,
    where: Where = None,
    crs: Crs = None,
    day_first: DayFirst = None,
    seed: Seed = 0,
    time_limit: Seconds = None,
    as_json: Json = False,
) -> None:
    """Fit a scenario to a service's own log, and check it on later calls."""
    options = {name: value for name, value in dict(locals()).items() if name not in ("target", "column", "as_json")}
    with whole_command(saves=True) as run:
        from planner.cli.progress import progress_bar
        from planner.simulation.calibration.api import calibrate
        from planner.simulation.calibration.result import calibration_summary

        with progress_bar("Calibrating") as progress:
            result = calibrate(**options, targets=_targets(target or []), columns=columns_of(column), progress=progress)
    saved = f"Wrote {result.scenario}; open {Path(output) / 'report.html'}"
    emit_solved(as_json, result, f"{calibration_summary(result)}\n\n{saved}", run)


def _targets(texts: list[str]) -> dict[str, float]:
    """Parse the values of --target. Minutes may be written as 7.5 or 7:30."""
    found: dict[str, float] = {}
    for text in texts:
        name, _, time = text.rpartition("=")
        try:
            minutes, seconds = map(float, time.split(":") if ":" in time else (time.replace(",", "."), "0"))
        except ValueError:
            raise InputError(f"--target is '{text}'; write PRIORITY=MINUTES, such as 1=8, once for each") from None
        if found.setdefault(name.strip(), minutes + seconds / 60) != minutes + seconds / 60:
            raise InputError(f"--target {text}: that priority has another target too; give one")
    return found
