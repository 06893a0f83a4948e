"""The `ambuplan generate` commands, one for each kind of input."""

from dataclasses import asdict
from os.path import realpath
from pathlib import Path
from typing import Annotated, Any

import typer

from planner.cli.common import Crs, IdleSeconds, Json, OutFile, Seed, Where, emit, emit_text, option
from planner.errors import InputError, counted
from planner.files.writing import write_file, writing

app = typer.Typer(help="Make seeded example inputs.", rich_markup_mode=None)

_RULE_HELP = (
    "Add a rule, and write a domain that has it. May be repeated: seats, seat-chain, sizes, destinations, crews, "
    "specialties, beds, speeds, costs, roads, fuel, refuel, releases, deadlines, clock, makespan, weighted."
)
_DOMAIN_MARK = "; Written by ambuplan generate city.\n"


def _count(text: str) -> Any:
    return typer.Option(metavar="N", help=text)


def _write_and_emit(
    as_json: bool, data: dict[str, Any], summary: str, text: str, output: str | None, source: str | None = None
) -> None:
    """Write the generated text to the output, if there is one, and report it. The `source` file is never replaced."""
    if output is not None:
        write_file(output, text, inputs=[source] if source else [])
    emit_text(as_json, data, summary, text, output)


def _domain_beside(problem: str | None) -> str:
    """Return the default file for a generated domain. Only a domain that was generated before is replaced."""
    if problem is None or not Path(problem).name:
        raise InputError("this city needs a domain of its own; name the files with -o FILE or --domain FILE")
    path = Path(problem).with_name(f"{Path(problem).stem}-domain.pddl")
    with writing(path):
        if path.is_file() and not path.read_bytes().startswith(_DOMAIN_MARK.encode()):
            raise InputError(f"this exists already; pass --domain {path} to replace it, or name another", str(path))
    return str(path)


def _check_distinct(*files: str | None) -> None:
    """Refuse to write one file over another of the same command."""
    named = [file for file in files if file is not None]
    paths = [realpath(file) for file in named]
    for file, path in zip(named, paths, strict=True):
        if paths.count(path) > 1:
            raise InputError("this is named for two files, so one would be lost; give each its own name", file)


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
    rules: Annotated[list[str] | None, option("NAME[=VALUE]", _RULE_HELP, "--rule")] = None,
    scramble: Annotated[
        bool, typer.Option("--scramble", help="Turn every name into gibberish, and shuffle every order.")
    ] = False,
    domain: Annotated[
        str | None, option("FILE", "For the domain.  [default: NAME-domain.pddl for -o NAME.pddl]")
    ] = None,
    witness: Annotated[str | None, option("FILE", "For the greedy plan that shows the task to be solvable.")] = None,
    seed: Annotated[int | None, _count("Makes the city repeatable.  [default: 0]")] = None,
    output: OutFile = None,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """A connected random city with ambulances, hospitals and patients, as a PDDL problem."""
    from generators.city import CitySettings, generate_city
    from generators.city_file import read_city_settings
    from generators.rules.options import read_rules
    from generators.rules.task import generate_task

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
    data = asdict(chosen) | {"roads": chosen.road_count}
    summary = ", ".join(counted(data[key], key[:-1]) for key in counts) + "."
    if not (rules or scramble or domain or witness):
        _write_and_emit(as_json, data, summary, generate_city(chosen), output, settings)
        return
    task = generate_task(chosen, rules or (), scramble=scramble)
    domain = domain or _domain_beside(output)
    _check_distinct(settings, output, domain, witness)
    write_file(domain, _DOMAIN_MARK + task.domain)
    summary += f"\nWrote {domain}: its domain."
    if witness is not None:
        write_file(witness, task.witness)
        summary += f"\nWrote {witness}: a plan for it."
    data |= {"rules": read_rules(rules or ()), "scramble": scramble, "domain": domain, "witness": witness}
    _write_and_emit(as_json, data, summary, task.problem, output)


@app.command()
def coverage(
    output: Annotated[str, typer.Option("-o", "--output", metavar="DIR", help="For demand.csv and sites.csv.")],
    points: Annotated[int, _count("Demand points.")] = 200,
    sites: Annotated[int, _count("Candidate sites.")] = 50,
    seed: Seed = 0,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """Demand points and sites in a square of 30 km, by the recipe of the double standard paper."""
    from generators.coverage import generate_coverage
    from planner.viewer.run_folder import write_run_folder

    data = {"points": points, "sites": sites, "seed": seed, "output": output}
    demand_table, site_table = generate_coverage(points, sites, seed)
    write_run_folder(output, data, {"demand.csv": demand_table, "sites.csv": site_table})
    summary = f"Wrote {output}: demand.csv with {counted(points, 'point')}, sites.csv with {counted(sites, 'site')}."
    emit(as_json, data, summary)


@app.command()
def tracks(
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="For the fixes, as CSV.")],
    stops: Annotated[
        str | None, typer.Option(metavar="FILE", help="For the true stops.  [default: beside the fixes]")
    ] = None,
    vehicles: Annotated[int, _count("Vehicles.")] = 4,
    days: Annotated[int, _count("Days.")] = 30,
    calls_per_day: Annotated[float, typer.Option(metavar="X", help="For each vehicle.")] = 8,
    interval: Annotated[float, typer.Option(metavar="SECONDS", help="Between fixes.")] = 30,
    jitter: Annotated[float, typer.Option(metavar="METRES", help="The standard deviation of a fix.")] = 8,
    seed: Seed = 0,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """GPS tracks with jitter and gaps, and a table of the true stops to test against."""
    from generators.tracks import TrackSettings, generate_tracks

    chosen = TrackSettings(
        vehicles=vehicles, days=days, calls_per_day=calls_per_day, interval=interval, jitter=jitter, seed=seed
    )
    fixes, truth = generate_tracks(chosen)
    stops = stops or str(Path(output).with_name(f"{Path(output).stem}.stops.csv"))
    write_file(output, fixes)
    write_file(stops, truth, inputs=[output])
    counts = {"fixes": fixes.count("\n") - 1, "calls": truth.count(",call,")}
    summary = f"Wrote {output} with {counts['fixes']:,} fixes, and {stops} with {counted(counts['calls'], 'call')}."
    emit(as_json, asdict(chosen) | counts | {"output": output, "stops": stops}, summary)


@app.command()
def missions(
    bases: Annotated[str, typer.Option(metavar="FILE", help="Hospitals and scenes lie near these.")],
    missions: Annotated[int, _count("Missions.")] = 100,
    rotary_share: Annotated[float, typer.Option(metavar="SHARE", help="Of missions that need a helicopter.")] = 0.25,
    where: Where = None,
    crs: Crs = None,
    seed: Seed = 0,
    output: OutFile = None,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """Air ambulance missions, as CSV."""
    from generators.missions import generate_missions

    text = generate_missions(bases, missions, rotary_share, seed, where=where, crs=crs)
    _write_and_emit(
        as_json, {"missions": missions, "seed": seed}, f"{counted(missions, 'mission')}.", text, output, bases
    )


@app.command()
def bases(
    aerodromes: Annotated[int, _count("Aerodromes.")] = 30,
    heliports: Annotated[int, _count("Heliports.")] = 12,
    seed: Seed = 0,
    output: OutFile = None,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """Made-up air bases, as CSV."""
    from generators.missions import generate_bases

    text = generate_bases(aerodromes, heliports, seed)
    data = {"aerodromes": aerodromes, "heliports": heliports, "seed": seed}
    _write_and_emit(as_json, data, f"{counted(aerodromes + heliports, 'base')}.", text, output)


@app.command()
def highway(
    ambulances: Annotated[int, _count("Ambulances, each with a base.")] = 6,
    stretches: Annotated[int, _count("Stretches, each branching off the one before.")] = 1,
    double_share: Annotated[float, option("SHARE", "The share of calls that need two ambulances.")] = 0,
    seed: Seed = 0,
    output: OutFile = None,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """A highway case with random rates, by the recipe of the hypercube paper."""
    from generators.highway import generate_highway

    text = generate_highway(ambulances, stretches, double_share, seed)
    data = {"ambulances": ambulances, "stretches": stretches, "double_share": double_share, "seed": seed}
    _write_and_emit(as_json, data, f"a highway with {counted(ambulances, 'ambulance')}.", text, output)


@app.command()
def town(
    output: Annotated[str, option("DIR", "For the map, the tables and the scenario.", "-o", "--output")],
    junctions: Annotated[int, _count("Junctions, each with a demand point.")] = 200,
    stations: Annotated[int, _count("Stations.")] = 8,
    ambulances: Annotated[int, _count("Ambulances, each with 12 calls a day.")] = 6,
    log_days: Annotated[int | None, _count("Days in the dispatch log.  [default: for some 10,000 calls]")] = None,
    seed: Seed = 0,
    as_json: Json = False,
    time_limit: IdleSeconds = None,
) -> None:
    """A made-up town to simulate: an OpenStreetMap file, tables, call logs and a scenario."""
    from generators.town import generate_town
    from planner.viewer.run_folder import write_run_folder

    data = {"junctions": junctions, "stations": stations, "ambulances": ambulances, "seed": seed, "output": output}
    write_run_folder(output, data, files := generate_town(junctions, stations, ambulances, seed, log_days))
    emit(as_json, data, f"Wrote {output}: {', '.join(files)}.")
