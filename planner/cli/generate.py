"""ambuplan generate"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli.common import IdleTimeLimit, Json, OutFile, emit_pddl
from planner.errors import InputError, counted

app = typer.Typer(help="Make seeded example inputs.", rich_markup_mode=None)


def _count(text: str) -> Any:
    return typer.Option(metavar="N", help=text)


@app.command()
def city(
    settings: Annotated[
        str | None, typer.Argument(metavar="[SETTINGS.json]", help="Settings, which the options override.")
    ] = None,
    nodes: Annotated[int | None, _count("Locations.  [default: 20]")] = None,
    roads: Annotated[int | None, _count("Roads, no two between the same locations.  [default: 2 a node]")] = None,
    ambulances: Annotated[int | None, _count("[default: 3]")] = None,
    hospitals: Annotated[int | None, _count("[default: 2]")] = None,
    patients: Annotated[int | None, _count("[default: 6]")] = None,
    noise: Annotated[
        float | None, typer.Option(metavar="X", help="The most that a road exceeds the straight line.  [default: 1]")
    ] = None,
    demand: Annotated[int | None, _count("The highest demand of a location.  [default: 50]")] = None,
    severity: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="S1 S2 S3", help="Shares of priority 1, 2 and 3.  [default: equal]"),
    ] = None,
    one_way: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of roads to make one-way.  [default: 0]")
    ] = None,
    seed: Annotated[int | None, _count("Makes the city repeatable.  [default: 0]")] = None,
    output: OutFile = None,
    as_json: Json = False,
    time_limit: IdleTimeLimit = None,
) -> None:
    """A connected random city with ambulances, hospitals and patients, as a PDDL problem."""
    from generators.city import CitySettings, generate_city
    from generators.city_file import read_city_settings
    from planner.report.files import write_file

    values, named = ({}, None) if settings is None else read_city_settings(settings)
    counts = {"nodes": nodes, "roads": roads, "ambulances": ambulances, "hospitals": hospitals, "patients": patients}
    flags = counts | {"noise": noise, "demand": demand, "severity": severity, "one_way": one_way, "seed": seed}
    values.update((key, value) for key, value in flags.items() if value is not None)
    try:
        chosen = CitySettings(**values)
    except InputError as error:
        raise InputError(error.message, settings) from None
    if output is None and named is not None:
        if Path(named).exists():
            raise InputError(f"its output {named} exists already; pass -o {named} to replace that", settings)
        output = named
    text = generate_city(chosen)
    if output is not None:
        write_file(output, text, inputs=[settings] if settings else [])
    data = asdict(chosen) | {"roads": chosen.road_count}
    emit_pddl(as_json, data, ", ".join(counted(data[key], key[:-1]) for key in counts) + ".", text, output)
