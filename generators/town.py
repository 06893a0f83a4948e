"""A made-up town with villages around it: a road map, a service's tables, and a scenario that ties them together."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from planner.core.arrays import Floats, Ints
from planner.core.geometry import km_to_degrees
from planner.errors import InputError
from planner.files.csv_output import csv_text

_ORIGIN = np.array([-20.0, 47.0])
"""The town's longitude and latitude. It lies in the open Atlantic, so that nobody takes it for a real one."""
_HOURLY_PROFILE = (6, 5, 4, 4, 3, 4, 6, 9, 12, 13, 13, 13, 13, 12, 12, 12, 12, 13, 13, 12, 11, 10, 9, 7)
_PRIORITY_SHARES = {3: 0.3, 2: 0.45, 1: 0.25}
_TARGET_MIN = {3: 8, 2: 12, 1: 20}
_DAILY_CALLS_PER_AMBULANCE = 12
_LOG_DAYS = 7
_LOGGED_CALLS = 10_000


def generate_town(
    junctions: int = 200, stations: int = 8, ambulances: int = 6, seed: int = 0, log_days: int | None = None
) -> dict[str, str]:
    """Return the text of a made-up town's road map, tables, call logs and scenario, by file name.

    `log_days` is the length of the dispatch log, which has time stamps. By default it has some 10,000 calls.
    """
    if not (
        20 <= junctions <= 20_000
        and 1 <= stations <= min(junctions // 5, 500)
        and 1 <= ambulances <= 1000
        and seed >= 0
    ):
        raise InputError(
            "give 20 to 20,000 junctions, at most a station for five of them and 500 in all, "
            "1 to 1,000 ambulances, and a seed of 0 or more"
        )
    if log_days is not None and not 0 <= log_days * ambulances * _DAILY_CALLS_PER_AMBULANCE <= 2_000_000:
        raise InputError(f"--log-days is {log_days}; give 0 or more, for a log of up to 2 million calls")
    rng, radius_km = np.random.default_rng(seed), 0.5 * np.sqrt(junctions)
    angles = (np.arange(5) + rng.uniform(-0.3, 0.3, 5)) * 2 * np.pi / 5
    centres = np.vstack(
        [[0, 0], radius_km * rng.uniform(0.65, 1, (5, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])]
    )
    xy = _random_junctions(centres, radius_km, junctions, rng)
    hubs = np.array(KDTree(xy).query(centres)[1], np.int64)
    people = (
        np.exp(-((xy[:, None] - centres) ** 2).sum(axis=2) / (0.25 * radius_km) ** 2) @ (3, 1.5, 1.5, 1, 1, 1) + 0.08
    )
    weight, homes = np.ceil(100 * people * rng.uniform(0.6, 1.4, junctions)), xy + rng.normal(0, 0.05, xy.shape)
    sites = _choose_stations(xy, weight, hubs[0], stations)
    calls_per_day = _DAILY_CALLS_PER_AMBULANCE * ambulances

    def table(heading: tuple[str, ...], places: Floats, *columns: list[object]) -> str:
        latitudes, longitudes = km_to_degrees(places, _ORIGIN).round(5).T[::-1].tolist()
        return csv_text([(*heading, "latitude", "longitude"), *zip(*columns, latitudes, longitudes, strict=True)])

    when, where, levels = _random_calls(weight, calls_per_day, rng)
    files = {
        "roads.osm": _road_map_osm(xy, hubs, rng),
        "stations.csv": table(("id",), xy[sites] + 0.03, [f"s{number + 1}" for number in range(stations)]),
        "hospitals.csv": table(("id",), xy[hubs[:2]] - 0.08, ["general", "cottage"]),
        "demand.csv": table(
            ("id", "weight"), homes, [f"d{number + 1}" for number in range(junctions)], weight.astype(int).tolist()
        ),
        "ambulances.csv": csv_text(
            [("id", "station"), *((f"a{a + 1}", f"s{a % stations + 1}") for a in range(ambulances))]
        ),
        "calls.csv": table(
            ("id", "time", "priority"), homes[where], [f"c{number + 1}" for number in range(len(when))], when, levels
        ),
        "scenario.toml": _scenario_toml(calls_per_day),
    }
    days = 7 * int(np.clip(round(_LOGGED_CALLS / 7 / calls_per_day), 1, 52)) if log_days is None else log_days
    if days:
        from generators.town_log import town_log

        files |= town_log(files, stations, ambulances, days, seed)
    return files


def _random_junctions(centres: Floats, radius_km: float, count: int, rng: np.random.Generator) -> Floats:
    """Return positions in km, dense around the centres. A grid cell holds at most one, so that none are very close."""
    around = rng.choice(len(centres), 8 * count, p=(0.45, 0.13, 0.12, 0.1, 0.1, 0.1))
    spread = np.where(rng.random(8 * count) < 0.15, 0.33, np.where(around, 0.11, 0.2)) * radius_km
    cells = np.rint((centres[around] + rng.normal(size=(8 * count, 2)) * spread[:, None]) / 0.4)
    chosen = np.sort(np.unique(cells, axis=0, return_index=True)[1])[:count]
    extra = np.column_stack([np.arange(count - len(chosen)), np.full(count - len(chosen), cells[:, 1].max() + 1)])
    places: Floats = (np.vstack([cells[chosen], extra]) + rng.uniform(-0.28, 0.28, (count, 2))) * 0.4
    return places


def _choose_stations(xy: Floats, weight: Floats, first: int, count: int) -> list[int]:
    """Choose junctions for the stations greedily: each further one goes where many people are far from the others."""
    sites, km = [first], np.hypot(*(xy - xy[first]).T)
    while len(sites) < count:
        sites.append(int((km * np.sqrt(weight)).argmax()))
        km = np.minimum(km, np.hypot(*(xy - xy[sites[-1]]).T))
    return sites


def _road_map_osm(xy: Floats, hubs: Ints, rng: np.random.Generator) -> str:
    """Return OpenStreetMap XML. The streets are a Gabriel graph, and the shortest paths between hubs are main roads."""
    triangles = Delaunay(xy).simplices
    ends = np.unique(np.sort(np.vstack([triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])), axis=0)
    step = xy[ends[:, 1]] - xy[ends[:, 0]]
    middle, km = xy[ends[:, 0]] + step / 2, np.hypot(*step.T)
    kept = KDTree(xy).query(middle)[0] > 0.4999 * km
    ends, middle, step, km = ends[kept], middle[kept], step[kept], km[kept]
    graph = csr_array((km, tuple(ends.T.astype(np.int32))), (len(xy), len(xy)))
    before = dijkstra(graph, directed=False, indices=hubs, return_predecessors=True)[1]
    classes: dict[frozenset[int], str] = {}
    for start, goal in [*pairwise([1, 2, 3, 4, 5, 1]), *((0, other) for other in range(1, len(hubs)))]:
        node = hubs[goal]
        while node != hubs[start]:
            classes[frozenset((node, node := before[start, node]))] = "secondary" if start else "primary"
    tree = minimum_spanning_tree(graph).tocoo()
    needed = set(map(frozenset, zip(tree.row.tolist(), tree.col.tolist(), strict=True)))
    bends = middle + step[:, ::-1] * (1, -1) * rng.normal(0, 0.06, (len(km), 1))

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6" generator="ambuplan">']
    lines += [
        f'<node id="{n}" lat="{y:.5f}" lon="{x:.5f}"/>'
        for n, (x, y) in enumerate(km_to_degrees(np.vstack([xy, bends]), _ORIGIN).tolist(), 1)
    ]
    for way, (pair, length) in enumerate(zip(ends.tolist(), km.tolist(), strict=True)):
        tags = {"highway": classes.get(frozenset(pair), "unclassified" if length > 0.8 else "residential")}
        if tags["highway"] in ("primary", "secondary"):
            tags["maxspeed"] = "80" if length > 0.7 else "50"
        elif tags["highway"] == "residential" and frozenset(pair) not in needed and rng.random() < 0.15:
            tags["oneway"] = "yes"
        refs = "".join(f'<nd ref="{node + 1}"/>' for node in (pair[0], len(xy) + way, pair[1]))
        lines.append(
            f'<way id="{way + 1}">{refs}' + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</way>"
        )
    return "\n".join([*lines, "</osm>\n"])


def _random_calls(
    weight: Floats, calls_per_day: int, rng: np.random.Generator
) -> tuple[list[object], Ints, list[object]]:
    """Draw a week of Poisson calls, and return their times, their demand points and their priorities."""
    rates = np.tile(_HOURLY_PROFILE, _LOG_DAYS) * calls_per_day / sum(_HOURLY_PROFILE)
    hours = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    times = (datetime(2024, 1, 1) + timedelta(hours=hour) for hour in np.sort(hours + rng.random(len(hours))).tolist())
    levels = rng.choice(list(_PRIORITY_SHARES), len(hours), p=list(_PRIORITY_SHARES.values())).tolist()
    return (
        [f"{time:%Y-%m-%d %H:%M:%S}" for time in times],
        rng.choice(len(weight), len(hours), p=weight / weight.sum()),
        levels,
    )


def _scenario_toml(calls_per_day: int) -> str:
    priorities = (
        f"\n[[priority]]\nlevel = {level}\nshare = {share}\ntarget_min = {_TARGET_MIN[level]}\n"
        for level, share in _PRIORITY_SHARES.items()
    )
    return f"""roads = "roads.osm"
stations = "stations.csv"
hospitals = "hospitals.csv"
demand = "demand.csv"
fleet = "ambulances.csv"

calls_per_day = {calls_per_day}
weekly_profile = {list(_HOURLY_PROFILE)}  # each hour of the day
dispatch_delay_min = 1
on_scene_min = 15
transport_share = 0.7
handover_min = 15
{"".join(priorities)}"""
