"""The five kinds of input of `locate`, each to a `LocationProblem`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planner.core.arrays import Floats
from planner.core.geometry import distances_km
from planner.dispatch.paths import Paths
from planner.errors import InputError, counted, listing, suggestion
from planner.files.points import WEIGHT, Points, read_places, to_points
from planner.files.table import Format, Table
from planner.files.text import FilePath
from planner.location.problem import LocationProblem, Places, Stand
from planner.location.read.fixes import Fixes
from planner.location.read.fleet import read_fleet, stands_of
from planner.location.read.gps_tracks import read_tracks
from planner.location.read.matrix import check_size, read_matrix
from planner.location.read.orlib import read_orlib
from planner.location.read.stops import find_stops
from planner.location.read.track_demand import demand_of
from planner.roads.load import Roads
from planner.world.from_pddl import read_city
from planner.world.load import load_task
from planner.world.network import Network
from planner.world.vocabulary import Vocabulary

FILE_UNIT = "file units"


@dataclass(frozen=True, kw_only=True)
class TrackOptions:
    days: float = 30
    dwell_min: float = 5
    radius_m: float = 60
    exclude: Sequence[FilePath] = ()
    detect: bool = True

    def __post_init__(self) -> None:
        if not all(0 < value < 1e9 for value in (self.days, self.dwell_min, self.radius_m)):
            raise InputError("--days, --dwell and --stop-radius must each be more than 0")


@dataclass
class Loaded:
    siting: LocationProblem
    about: list[str]
    """How the files were understood."""
    notes: list[str]
    p: int | None = None
    """If the input has one."""
    fleet: list[Stand] = field(default_factory=list)
    skipped: int = 0
    tracks: dict[str, Any] | None = None


def _about(points: Points, what: str) -> str:
    columns = ", ".join(
        f"{role} '{heading}'" for role, heading in points.table.headings.items() if role in ("id", "weight")
    )
    return f"{counted(len(points.ids), what)} from {points.table.file}{f' ({columns})' if columns else ''}"


def _read_all(
    form: Format, demand: FilePath | None, sites: FilePath | None, fleet: FilePath | None, placed: bool
) -> dict[str, Table]:
    also = [] if placed else [("id",)]
    tables = {} if demand is None else {"demand": read_places(demand, form, {"weight": WEIGHT}, also)}
    if sites is not None:
        tables["sites"] = read_places(sites, form, also=also)
    return tables if fleet is None else tables | {"fleet": read_fleet(fleet, form)}


def _finished(loaded: Loaded, read: dict[str, Points], roads: Roads | None = None) -> Loaded:
    if roads:
        for key in ("demand", "sites", "fleet"):
            if key in read and read[key].xy is not None:
                roads.spots(read[key])  # for its warnings
        loaded.about.append(roads.about)
        loaded.notes += roads.notes
    loaded.notes += [note for points in read.values() for note in points.notes]
    loaded.skipped += sum(points.skipped for points in read.values())
    if "fleet" in read:
        loaded.fleet = stands_of(read["fleet"], loaded.siting)
        loaded.p = len(loaded.fleet)
    if not loaded.siting.weight.any():
        raise InputError(
            "all weights are 0, so there is no demand to serve; give some point a weight", loaded.siting.name
        )
    return loaded


def _by_positions(
    name: str,
    points: Places,
    weight: Floats,
    sites: Points | None,
    geographic: bool,
    speed: float | None,
    roads: Roads | None,
) -> LocationProblem:
    candidates = points if sites is None else Places(sites.ids, sites.xy)
    check_size(len(candidates), len(points), name)
    assert candidates.xy is not None and points.xy is not None
    if roads:
        return LocationProblem(
            name, points, weight, candidates, roads.travel(candidates.xy, points.xy), "min", True, road_map=roads
        )
    cost, per_km = distances_km(candidates.xy, points.xy, geographic), 1.0 if speed is None else 60 / speed
    cost *= per_km
    return LocationProblem(name, points, weight, candidates, cost, "km" if speed is None else "min", geographic, per_km)


def _sites_about(sites: Points | None) -> str:
    return "the demand points are the sites" if sites is None else _about(sites, "site")


def from_tables(
    demand: FilePath,
    sites: FilePath | None,
    fleet: FilePath | None,
    form: Format,
    speed: float | None,
    roads: Roads | None,
) -> Loaded:
    tables = _read_all(form, demand, sites, fleet, placed=True)
    read = dict(zip(tables, to_points(list(tables.values()), form, roads.beside if roads else None), strict=True))
    calls = read["demand"]
    siting = _by_positions(
        Path(demand).name,
        Places(calls.ids, calls.xy),
        calls.weights(),
        read.get("sites"),
        calls.geographic,
        speed,
        roads,
    )
    weights = "" if calls.table.has("weight") else "; each counts 1, as no weight was found (see --column)"
    return _finished(
        Loaded(siting, [_about(calls, "point") + weights, _sites_about(read.get("sites"))], []), read, roads
    )


def from_tracks(
    paths: Sequence[FilePath],
    sites: FilePath | None,
    fleet: FilePath | None,
    form: Format,
    speed: float | None,
    roads: Roads | None,
    options: TrackOptions,
) -> Loaded:
    tables = _read_all(form, None, sites, fleet, placed=True)
    tables |= {f"exclude {number}": read_places(path, form) for number, path in enumerate(options.exclude)}
    if any(table.has("latitude", "longitude") for table in tables.values()):
        form = replace(form, geographic=True)
    fixes, notes = read_tracks(paths, form)
    read = dict(
        zip(
            tables,
            to_points(list(tables.values()), replace(form, geographic=fixes.geographic), (str(paths[0]), fixes.xy)),
            strict=True,
        )
    )
    last = fixes.seconds.max()
    recent = fixes.seconds >= last - options.days * 86400
    window = " to ".join(
        datetime.fromtimestamp(t, UTC).strftime("%Y-%m-%d") for t in (fixes.seconds[recent].min(), last)
    )
    if not recent.all():
        notes.append(
            f"{(~recent).sum():,} of {len(recent):,} fixes are older than the last {options.days:g} days; see --days"
        )
    inside = Fixes(fixes.vehicle[recent], fixes.seconds[recent], fixes.xy[recent], fixes.geographic)
    stops = find_stops(inside, options.radius_m / 1000, options.dwell_min * 60)
    named = np.vstack([np.empty((0, 2)), *(p.xy for key, p in read.items() if "exclude" in key and p.xy is not None)])
    demand = demand_of(stops, fixes.geographic, named, options.detect and len(stops.xy) > 0)
    if not len(demand.weight):
        found = (
            f"all {len(stops.xy)} stops are at garages or hospitals"
            if len(stops.xy)
            else f"no vehicle stood for {options.dwell_min:g} minutes"
        )
        raise InputError(
            f"from {window} {found}; see --days, --dwell, --stop-radius and --no-auto-exclude", str(paths[0])
        )

    if (most := demand.weight.max()) >= max(20, 0.05 * demand.weight.sum()):
        where = ", ".join(
            f"{value:.5f}" for value in demand.xy[demand.weight.argmax()][:: -1 if fixes.geographic else 1]
        )
        notes.append(f"{most:.0f} stops are at one point ({where}); if that is a garage or hospital, pass --exclude")
    points = Places(tuple(f"s{number + 1}" for number in range(len(demand.weight))), demand.xy)
    if roads:
        roads.spots_of(demand.xy, points.ids, str(paths[0]))
    siting = _by_positions(
        Path(paths[0]).name, points, demand.weight, read.get("sites"), fixes.geographic, speed, roads
    )
    vehicles, calls = len(np.unique(inside.vehicle)), int(demand.calls.sum())
    counts = f"{counted(calls, 'stop')} at {counted(len(points), 'point')}"
    about = [f"{len(inside.seconds):,} fixes of {counted(vehicles, 'vehicle')}, {window}: {counts}"]
    axes = ("longitude", "latitude") if fixes.geographic else ("x", "y")
    for kind, x, y, count in demand.left_out:
        about.append(f"left out: {counted(count, 'stop')} at a {kind} ({axes[1]} {y:.5f}, {axes[0]} {x:.5f})")
    left_out = [dict(zip(("kind", *axes, "stops"), place, strict=True)) for place in demand.left_out]
    facts = {"fixes": len(inside.seconds), "vehicles": vehicles, "stops": calls, "left_out": left_out}
    return _finished(
        Loaded(siting, [*about, _sites_about(read.get("sites"))], notes, skipped=fixes.skipped, tracks=facts),
        read,
        roads,
    )


def from_matrix(
    path: FilePath,
    demand: FilePath | None,
    sites: FilePath | None,
    fleet: FilePath | None,
    form: Format,
    sites_in_rows: bool,
) -> Loaded:
    """Tables of demand and sites add weights and positions, by id."""
    matrix, tables = read_matrix(path, form, sites_in_rows), _read_all(form, demand, sites, fleet, placed=False)
    read = dict(zip(tables, to_points(list(tables.values()), form), strict=True))
    if "sites" in read and set(read["sites"].ids) < set(matrix.sites):  # a shortlist
        listed = [site for site, name in enumerate(matrix.sites) if name in set(read["sites"].ids)]
        matrix = replace(matrix, sites=tuple(matrix.sites[site] for site in listed), cost=matrix.cost[listed])
    notes, weight = list(matrix.notes), matrix.weight

    def joined(ids: tuple[str, ...], table: Points | None) -> tuple[Places, list[int]]:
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

    (points, rows), (candidates, _) = joined(matrix.points, read.get("demand")), joined(matrix.sites, read.get("sites"))
    if "demand" in read and read["demand"].table.has("weight"):
        weight = read["demand"].weights()[rows]
    about = f"{counted(len(points), 'point')} and {counted(len(candidates), 'site')} from {path} ({matrix.reading})"
    about += "; no weights, so each point counts 1" * (weight is None)
    geographic = any(table.geographic for table in read.values())
    siting = LocationProblem(
        Path(path).name,
        points,
        np.ones(len(points)) if weight is None else weight,
        candidates,
        matrix.cost,
        FILE_UNIT,
        geographic,
    )
    return _finished(Loaded(siting, [about], notes), read)


def from_graph(path: FilePath, pddl: bool, fleet: FilePath | None, form: Format) -> Loaded:
    """A PDDL problem brings its ambulances as the fleet, and an OR-Library file its p."""
    stands, notes = list[Stand](), list[str]()
    if pddl:
        task = load_task(path)
        city, assumed = read_city(Vocabulary(task), any_goal=True)
        network, p, notes = city.network, len(city.ambulances), [*task.warnings, *(n for n in assumed if "demand" in n)]
        stands = [Stand(ambulance.name, ambulance.node) for ambulance in city.ambulances]
    else:
        network, p = read_orlib(path)
    tables = _read_all(form, None, None, fleet, placed=False)
    read = dict(zip(tables, to_points(list(tables.values()), form), strict=True))
    about = f"{counted(len(network), 'node')} from {path}, each a point and a site"
    return _finished(Loaded(_by_paths(network, path), [about], notes, p or None, stands), read)


def _by_paths(network: Network, path: FilePath) -> LocationProblem:
    check_size(len(network), len(network), str(path))
    nodes = Places(network.names, None if np.isnan(network.xy).any() else network.xy)
    return LocationProblem(
        Path(path).name, nodes, network.demand, nodes, dijkstra(Paths(network).graph), FILE_UNIT, network=network
    )
