"""Where vehicles should wait, from files to a checked result."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from typing import Any

import numpy as np

from planner.core.arrays import Ints
from planner.core.time_limit import TimeLimit
from planner.errors import InputError, NoSolution, listing, suggestion
from planner.files.table import Format, any_of
from planner.files.text import FilePath
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem
from planner.location.read import sources as inputs
from planner.location.read.fleet import site_number
from planner.location.relocation_plan import plan_relocation
from planner.location.report.result import LocateResult, SitingRecord, posts_of
from planner.location.solvers.measures import service, vehicle_costs
from planner.location.solvers.placement import Placement
from planner.location.solvers.solve import solve
from planner.roads.load import load_roads

ROLES = any_of("id latitude longitude x y weight site point cost vehicle vehicles time date")


def locate(
    model: str,
    *,
    demand: FilePath | None = None,
    sites: FilePath | None = None,
    roads: FilePath | None = None,
    matrix: FilePath | None = None,
    orlib: FilePath | None = None,
    problem: FilePath | None = None,
    tracks: FilePath | Sequence[FilePath] = (),
    fleet: FilePath | None = None,
    p: int | Sequence[int] | None = None,
    method: str = "auto",
    speed: float | None = None,
    speed_factor: float | None = None,
    off_road_speed: float | None = None,
    radius: float | None = None,
    r1: float | None = None,
    r2: float | None = None,
    alpha: float | None = None,
    busy: float | None = None,
    keep: str | Sequence[str] = (),
    max_per_site: int | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    geographic: bool = False,
    sites_in_rows: bool = False,
    day_first: bool | None = None,
    days: float = 30,
    dwell: float = 5,
    stop_radius: float = 60,
    exclude: FilePath | Sequence[FilePath] = (),
    auto_exclude: bool = True,
    seed: int = 0,
    time_limit: float | None = None,
) -> LocateResult:
    """Choose posts for p vehicles. Given several values of p, the result is that of the largest, with all in `sweep`.

    Raises InputError for bad input, and NoSolution, with what would mend it, if the model's standards cannot be met.
    """
    aim = ModelOptions(
        model=model,
        method=method,
        radius=radius,
        r1=r1,
        r2=r2,
        alpha=alpha,
        busy=busy,
        max_per_site=max_per_site,
        seed=seed,
    )
    stop, form, track_files = (
        TimeLimit(time_limit),
        Format.of(columns or {}, ROLES, decimal, geographic or roads is not None, day_first),
        _several(tracks),
    )
    options = inputs.TrackOptions(
        days=days, dwell_min=dwell, radius_m=stop_radius, exclude=_several(exclude), detect=auto_exclude
    )
    kinds = {"--matrix": matrix, "--orlib": orlib, "--problem": problem, "--tracks": track_files or None}
    given = [flag for flag, value in (kinds | {"--demand": None if matrix else demand}).items() if value is not None]
    if len(given) != 1:
        raise InputError(f"give one input: {'not ' + ' and '.join(given) if given else '--demand, ' + listing(kinds)}")
    if speed is not None and (given[0] not in ("--demand", "--tracks") or not 0 < speed < 1e6):
        raise InputError(
            "--speed is in km/h, more than 0, and for --demand or --tracks; other inputs have their own unit"
        )
    if (sites is not None and (orlib or problem)) or (not track_files and options != inputs.TrackOptions(exclude=[])):
        raise InputError("--sites is not for --orlib or --problem, and --days, --dwell and --exclude are for --tracks")
    if roads is not None and (speed is not None or given[0] not in ("--demand", "--tracks")):
        raise InputError("--roads is for --demand or --tracks, and takes the place of --speed; see --speed-factor")
    speeds = {
        key: v for key, v in {"speed_factor": speed_factor, "off_road_kmh": off_road_speed}.items() if v is not None
    }
    if speeds and roads is None:
        raise InputError("--speed-factor and --off-road-speed are for --roads; for straight lines, give --speed")

    road_map = None if roads is None else load_roads(roads, None, **speeds)
    if matrix is not None:
        loaded = inputs.from_matrix(matrix, demand, sites, fleet, form, sites_in_rows)
    elif demand is not None:
        loaded = inputs.from_tables(demand, sites, fleet, form, speed, road_map)
    elif track_files:
        loaded = inputs.from_tracks(track_files, sites, fleet, form, speed, road_map, options)
    else:
        loaded = inputs.from_graph(problem or orlib or "", problem is not None, fleet, form)
    form.check_used()
    siting, kept = loaded.siting, _kept(_several(keep), loaded.siting, aim)
    with stop:
        placement, sweep = _swept(siting, aim, _fleet_sizes(aim, p, loaded.p), kept, stop)

    served = service(siting.cost[placement.sites], siting.weight, aim)
    objective = served.figures["objective"]
    assert objective is not None and abs(objective - placement.objective) <= 1e-9 * objective, "a solver miscounted"
    move = plan_relocation(siting, loaded.fleet, placement.sites, kept)
    files = [file for file in (demand, sites, roads, matrix, fleet, *track_files) if file is not None]
    return LocateResult(
        model=model,
        method=method,
        **_outcome(siting, Placement(placement.sites, objective, placement.bound)),
        unit=siting.unit,
        measures=served.figures,
        today=service(vehicle_costs(siting, loaded.fleet), siting.weight, aim).figures if loaded.fleet else None,
        posts=posts_of(siting, placement.sites, kept, served.nearest, served.cost),
        relocation=move.to_json(),
        sweep=sweep,
        inputs={
            "points": len(siting.points),
            "sites": len(siting.sites),
            "skipped_rows": loaded.skipped,
            "about": loaded.about,
            "roads": road_map and road_map.facts,
        },
        tracks=loaded.tracks,
        cut_short=stop.cut_short,
        settings=asdict(aim)
        | {
            "alpha": None if r2 is None else aim.share,
            "speed": speed,
            "speed_factor": road_map and (speed_factor or 1),
            "off_road_speed": road_map and road_map.off_road_kmh,
            "keep": [siting.sites.ids[site] for site in kept],
            "time_limit": time_limit,
        },
        warnings=(*loaded.notes, *["the search was cut short; this is its best placement so far"] * stop.cut_short),
        _record=SitingRecord(
            siting, placement.sites, served.nearest, served.cost, served.within, move.files, move.scene, files
        ),
    )


def _several(items: Any) -> list[Any]:
    return [items] if isinstance(items, str | PathLike) else list(items)


def _kept(names: Sequence[str], siting: LocationProblem, aim: ModelOptions) -> Ints:
    """A site that is named twice keeps two vehicles, in the models that count them."""
    index, sites = siting.sites.index, []
    for name in (part.strip() for text in map(str, names) for part in ([text] if text in index else text.split(","))):
        if (site := site_number(name, index)) is None:
            raise InputError(
                f"--keep: unknown site '{name}'{suggestion(name, index, f'the sites are {listing(index, 6)}')}"
            )
        sites.append(site)
    kept = np.sort(np.array(sites, np.int64))
    if aim.counts_vehicles and sites and np.bincount(kept).max() > aim.per_site(len(sites)):
        raise InputError(f"--keep names a site more than {aim.per_site(len(sites))} times; raise --max-per-site")
    return kept if aim.counts_vehicles else np.unique(kept)


def _fleet_sizes(aim: ModelOptions, p: int | Sequence[int] | None, known: int | None) -> list[int]:
    if aim.model == "lscp":
        if p is not None:
            raise InputError("lscp finds the least p itself; leave out -p, or use mclp")
        return [0]
    if p is None and known is None:
        raise InputError("give the number of vehicles with -p N, or a range with -p N..M")
    sizes = [known or 0] if p is None else list(p[:1001]) if isinstance(p, Sequence) else [p]
    if not 1 <= len(sizes) <= 1000 or max(sizes) > 100_000:
        raise InputError(
            "-p takes up to 100,000 vehicles, and a range of up to 1,000 values from the smaller to the larger"
        )
    return sorted({int(size) for size in sizes})


def _outcome(siting: LocationProblem, placement: Placement) -> dict[str, Any]:
    objective, bound = placement.objective, placement.objective if placement.optimal else placement.bound
    return {
        "p": len(placement.sites),
        "objective": objective,
        "bound": bound,
        "optimal": placement.optimal,
        "gap": None if bound is None else abs(objective - bound) / (max(objective, bound) or 1),
        "sites": [siting.sites.ids[site] for site in placement.sites],
    }


def _swept(
    siting: LocationProblem, aim: ModelOptions, sizes: list[int], kept: Ints, stop: TimeLimit
) -> tuple[Placement, list[dict[str, Any]]]:
    """The largest fleet goes first, as its result is the main one. Each gets an equal share of the time left."""
    first, rows = None, []
    for turn, size in enumerate(reversed(sizes)):
        part = stop.share(1 / (len(sizes) - turn))
        try:
            placement = solve(siting, aim, size, kept, part)
        except NoSolution as error:
            if first is None:
                raise
            rows.append({"p": size, "objective": None, "reason": str(error)})
        else:
            first = first or placement
            rows.append(
                _outcome(siting, placement)
                | {"measures": service(siting.cost[placement.sites], siting.weight, aim).figures}
            )
        stop.cut_short |= part.cut_short
    assert first is not None
    return first, rows[::-1] if len(sizes) > 1 else []
