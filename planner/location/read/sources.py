"""Reads each of the five kinds of input of `locate` into a `LocationProblem`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.dispatch.paths import Paths
from planner.errors import InputError, counted, listing, suggestion
from planner.files.coordinates import POSITION
from planner.files.form import Format
from planner.files.headings import any_of
from planner.files.log_columns import INCIDENT
from planner.files.points import CAPACITY, Points, capacities, read_demand, read_places, to_points
from planner.files.table import Table
from planner.files.text import FilePath
from planner.location.costs.graph import path_costs
from planner.location.costs.matrix import MatrixCosts
from planner.location.costs.straight import StraightCosts
from planner.location.problem import LocationProblem, Places, VehiclePosition
from planner.location.read.fleet import read_fleet, vehicle_positions
from planner.location.read.gps_tracks import Fixes, read_tracks
from planner.location.read.loads import MAX_LOAD, read_limits
from planner.location.read.matrix import read_matrix
from planner.location.read.options import InputOptions
from planner.location.read.orlib import read_orlib
from planner.location.read.stops import find_stops
from planner.location.read.track_demand import demand_from_stops
from planner.roads.load import Roads, load_roads
from planner.roads.read.line_columns import LINE_ROLES
from planner.roads.travel import door_to_door
from planner.world.load import load_task
from planner.world.network import Network
from planner.world.recognition.model import RoutingModel

FILE_UNIT = "file units"
ROLES = (*any_of("id weight capacity site point cost vehicle vehicles"), "max_load", *POSITION, *INCIDENT, *LINE_ROLES)
"""What `--column` may name in the tables of `locate`."""


@dataclass
class InputData:
    """A location problem, with all else that its files held."""

    problem: LocationProblem
    about: list[str]
    """How the files were understood, in lines for the summary."""
    notes: list[str]
    """Warnings about what was assumed or left out."""
    p: int | None = None
    """The number of vehicles, if the input has one."""
    fleet: list[VehiclePosition] = field(default_factory=list)
    skipped: int = 0
    """The number of rows that could not be used."""
    tracks: dict[str, Any] | None = None
    """The counts of fixes, vehicles and stops, if the demand comes from GPS tracks."""
    roads: Roads | None = None
    load_limits: Floats | None = None
    """For each site, its `max_load` or NaN, if the table has that column."""


def read_inputs(inputs: InputOptions, form: Format) -> InputData:
    """Read the files with the reader for their kind of input."""
    roads = None if inputs.roads is None else load_roads(inputs.roads, None, form=form, **inputs.road_speeds)
    if inputs.matrix is not None:
        data = _from_matrix(inputs.matrix, inputs, form)
    elif inputs.demand is not None:
        data = _from_tables(inputs.demand, inputs, form, roads)
    elif inputs.tracks:
        data = _from_tracks(inputs.tracks, inputs, form, roads)
    else:
        data = _from_graph(inputs.problem or inputs.orlib or "", inputs, form)
    form.warnings.extend(data.notes)
    form.check_used()
    return data


def _describe_table(points: Points, what: str) -> str:
    return f"{counted(len(points.ids), what)} from {points.table.file} ({points.describe()})"


def _read_tables(inputs: InputOptions, form: Format, need_positions: bool) -> dict[str, Table]:
    """Return those of the tables "demand", "sites" and "fleet" that are given."""
    also = [] if need_positions else [("id",)]
    tables = (
        {}
        if inputs.demand is None
        else {"demand": read_demand(inputs.demand, form, also, more={} if inputs.sites or inputs.matrix else MAX_LOAD)}
    )
    if inputs.sites is not None:
        tables["sites"] = read_places(
            inputs.sites, form, {"capacity": CAPACITY, **MAX_LOAD}, also, ("site", "station", "post", "base")
        )
    return tables if inputs.fleet is None else tables | {"fleet": read_fleet(inputs.fleet, form)}


def _to_points(tables: dict[str, Table], form: Format, beside: tuple[str, Floats] | None = None) -> dict[str, Points]:
    read = dict(zip(tables, to_points(list(tables.values()), form, beside), strict=True))
    return read | ({"sites": _with_room(read["sites"])} if "sites" in read else {})


def _with_room(sites: Points) -> Points:
    """Return the sites that have a bay. A capacity that is no number of vehicles is ignored, with a warning."""
    try:
        room = np.flatnonzero(capacities(sites))
    except InputError as error:
        note = f"{error.file}:{error.line}: the capacity is no number of bays, so no site is limited by it"
        return replace(sites, table=sites.table.without("capacity"), notes=(*sites.notes, note))
    if not len(room):
        raise InputError("every site has a capacity of 0; give one room for a vehicle", sites.table.file)
    return sites.only(room, "with a capacity of 0")


def _complete(data: InputData, read: dict[str, Points], roads: Roads | None = None) -> InputData:
    """Add the fleet, the road map and the readers' notes to the data, and check that there is some demand."""
    data.roads = roads
    if roads:
        for key in ("demand", "sites", "fleet"):
            if key in read and read[key].xy is not None:
                roads.spots(read[key])  # for its warnings
        data.about.append(roads.about)
        data.notes += roads.notes
    data.notes += [note for points in read.values() for note in points.notes]
    data.skipped += sum(points.skipped for points in read.values())
    if "fleet" in read:
        data.fleet = vehicle_positions(read["fleet"], data.problem)
        data.p = len(data.fleet)
        data.about.append(_describe_table(read["fleet"], "row") + " for today's fleet")
    if "sites" in read and read["sites"].table.has("capacity"):
        bays = dict(zip(read["sites"].ids, capacities(read["sites"]).tolist(), strict=True))
        data.problem = replace(data.problem, bays=np.array([bays[name] for name in data.problem.sites.ids]))
    if (own := read.get("sites", read.get("demand"))) and own.table.has("max_load"):
        limits = dict(zip(own.ids, read_limits(own.table, data.notes).tolist(), strict=True))
        data.load_limits = np.array([limits[name] for name in data.problem.sites.ids])
    if not data.problem.weight.any():
        advice = "give some point a weight"
        raise InputError(f"all weights are 0, so there is no demand to serve; {advice}", data.problem.name)
    return data


def _problem_from_positions(
    name: str,
    points: Places,
    weight: Floats,
    sites: Points | None,
    geographic: bool,
    speed: float | None,
    roads: Roads | None,
) -> LocationProblem:
    """Return the problem whose costs are minutes on the roads, or else straight lines in km or minutes."""
    candidates = points if sites is None else Places(sites.ids, sites.xy)
    assert candidates.xy is not None and points.xy is not None
    if roads:
        minutes = path_costs(*door_to_door(roads.streets, roads.off_road_kmh, candidates.xy, points.xy))
        return LocationProblem(name, points, weight, candidates, minutes, "min", True, road_map=roads)
    per_km = 1.0 if speed is None else 60 / speed
    cost = StraightCosts(candidates.xy, points.xy, geographic, per_km)
    return LocationProblem(name, points, weight, candidates, cost, "km" if speed is None else "min", geographic, per_km)


def _describe_sites(sites: Points | None) -> str:
    return "the demand points are the sites" if sites is None else _describe_table(sites, "site")


def _from_tables(demand: FilePath, inputs: InputOptions, form: Format, roads: Roads | None) -> InputData:
    """Read demand points and sites that have positions."""
    read = _to_points(_read_tables(inputs, form, need_positions=True), form, roads.beside if roads else None)
    calls, sites = read["demand"], read.get("sites")
    points, weight = Places(calls.ids, calls.xy), calls.weights()
    problem = _problem_from_positions(Path(demand).name, points, weight, sites, calls.geographic, inputs.speed, roads)
    remark = "" if calls.table.has("weight") else "; each counts 1, as no weight was found (see --column)"
    about = [_describe_table(calls, "point") + remark, _describe_sites(sites)]
    return _complete(InputData(problem, about, []), read, roads)


def _from_tracks(paths: Sequence[FilePath], inputs: InputOptions, form: Format, roads: Roads | None) -> InputData:
    """Read GPS tracks, and take the stops at calls for the demand."""
    tables, options = _read_tables(inputs, form, need_positions=True), inputs.track_options
    tables |= {f"exclude {number}": read_places(path, form) for number, path in enumerate(options.exclude)}
    fixes, notes, reading, form = read_tracks(paths, form, list(tables.values()))
    read = _to_points(tables, form, (str(paths[0]), fixes.xy))
    last = fixes.seconds.max()
    recent = fixes.seconds >= last - options.days * 86400
    first = fixes.seconds[recent].min()
    window = " to ".join(datetime.fromtimestamp(t, UTC).strftime("%Y-%m-%d") for t in (first, last))
    if not recent.all():
        notes.append(
            f"{(~recent).sum():,} of {len(recent):,} fixes are older than the last {options.days:g} days; see --days"
        )
    inside = Fixes(fixes.vehicle[recent], fixes.seconds[recent], fixes.xy[recent], fixes.geographic)
    stops = find_stops(inside, options.stop_radius / 1000, options.dwell * 60)
    named = np.vstack([np.empty((0, 2)), *(p.xy for key, p in read.items() if "exclude" in key and p.xy is not None)])
    demand = demand_from_stops(stops, fixes.geographic, named, options.auto_exclude and len(stops.xy) > 0)
    if not len(demand.weight):
        found = f"no vehicle stood for {options.dwell:g} minutes"
        if len(stops.xy):
            found = f"all {len(stops.xy)} stops are at garages or hospitals"
        raise InputError(
            f"from {window} {found}; see --days, --dwell, --stop-radius and --no-auto-exclude", str(paths[0])
        )

    if (most := demand.weight.max()) >= max(20, 0.05 * demand.weight.sum()):
        busiest = demand.xy[demand.weight.argmax()]
        where = ", ".join(f"{value:.5f}" for value in (busiest[::-1] if fixes.geographic else busiest))
        notes.append(f"{most:.0f} stops are at one point ({where}); if that is a garage or hospital, pass --exclude")
    points = Places(tuple(f"s{number + 1}" for number in range(len(demand.weight))), demand.xy)
    if roads:
        roads.spots_of(demand.xy, points.ids, str(paths[0]))
    name, sites = Path(paths[0]).name, read.get("sites")
    problem = _problem_from_positions(name, points, demand.weight, sites, fixes.geographic, inputs.speed, roads)
    vehicles, calls = len(np.unique(inside.vehicle)), int(demand.calls.sum())
    counts = f"{counted(calls, 'stop')} at {counted(len(points), 'point')}"
    about = [f"{len(inside.seconds):,} fixes of {counted(vehicles, 'vehicle')}, {window}: {counts}", reading]
    axes = ("longitude", "latitude") if fixes.geographic else ("x", "y")
    for kind, x, y, count in demand.left_out:
        about.append(f"left out: {counted(count, 'stop')} at a {kind} ({axes[1]} {y:.5f}, {axes[0]} {x:.5f})")
    left_out = [dict(zip(("kind", *axes, "stops"), place, strict=True)) for place in demand.left_out]
    facts = {"fixes": len(inside.seconds), "vehicles": vehicles, "stops": calls, "left_out": left_out}
    about.append(_describe_sites(sites))
    return _complete(InputData(problem, about, notes, skipped=fixes.skipped, tracks=facts), read, roads)


def _from_matrix(path: FilePath, inputs: InputOptions, form: Format) -> InputData:
    """Read a cost matrix. Tables of demand and sites add weights and positions to it, by id."""
    matrix = read_matrix(path, form, inputs.sites_in_rows)
    read = _to_points(_read_tables(inputs, form, need_positions=False), form)
    if "sites" in read and set(read["sites"].ids) < set(matrix.sites):  # the table picks some of the sites
        listed = [site for site, name in enumerate(matrix.sites) if name in set(read["sites"].ids)]
        matrix = replace(matrix, sites=tuple(matrix.sites[site] for site in listed), cost=matrix.cost[listed])
    notes, weight = list(matrix.notes), matrix.weight
    form.warnings.extend(notes)

    def join_table(ids: tuple[str, ...], table: Points | None) -> tuple[Places, list[int]]:
        if table is None:
            return Places(ids), []
        index = Places(table.ids).index
        if missing := [name for name in ids if name not in index]:
            hint = suggestion(missing[0], index, "ids must be written alike in both files")
            if set(table.ids) == set(matrix.sites if ids is matrix.points else matrix.points):
                hint = "; the matrix seems to be the other way round, so see --sites-in-rows"
            raise InputError(f"there is no usable row for {listing(missing, 5)} of {path}{hint}", table.table.file)
        if unused := len(index) - len(ids):
            notes.append(f"{table.table.file}: left out {counted(unused, 'row')} that the matrix has no costs for")
        rows = [index[name] for name in ids]
        return Places(ids, None if table.xy is None else table.xy[rows]), rows

    points, rows = join_table(matrix.points, read.get("demand"))
    candidates, _ = join_table(matrix.sites, read.get("sites"))
    if "demand" in read and read["demand"].table.has("weight"):
        weight = read["demand"].weights()[rows]
    about = f"{counted(len(points), 'point')} and {counted(len(candidates), 'site')} from {path} ({matrix.reading})"
    about += "; no weights, so each point counts 1" * (weight is None)
    geographic = any(table.geographic for table in read.values())
    weight = np.ones(len(points)) if weight is None else weight
    problem = LocationProblem(
        Path(path).name, points, weight, candidates, MatrixCosts(matrix.cost), FILE_UNIT, geographic
    )
    tables = [_describe_table(read[key], what) for key, what in (("demand", "point"), ("sites", "site")) if key in read]
    return _complete(InputData(problem, [about, *tables], notes), read)


def _from_graph(path: FilePath, inputs: InputOptions, form: Format) -> InputData:
    """Read a PDDL problem, whose ambulances become the fleet, or an OR-Library file, which brings its p."""
    stands, notes = list[VehiclePosition](), list[str]()
    if inputs.problem is not None:
        task = load_task(path)
        model = RoutingModel(task, any_goal=True)
        city, assumed = model.city, model.warnings
        network, p, notes = city.network, len(city.ambulances), [*task.warnings, *(n for n in assumed if "demand" in n)]
        stands = [VehiclePosition(ambulance.name, ambulance.node) for ambulance in city.ambulances]
    else:
        network, p = read_orlib(path)
    read = _to_points(_read_tables(inputs, form, need_positions=False), form)
    about = f"{counted(len(network), 'node')} from {path}, each a point and a site"
    return _complete(InputData(_problem_from_network(network, path), [about], notes, p or None, stands), read)


def _problem_from_network(network: Network, path: FilePath) -> LocationProblem:
    nodes = Places(network.names, None if np.isnan(network.xy).any() else network.xy)
    cost = path_costs(Paths(network).graph, *[np.arange(len(network))] * 2)
    return LocationProblem(Path(path).name, nodes, network.demand, nodes, cost, FILE_UNIT, network=network)
