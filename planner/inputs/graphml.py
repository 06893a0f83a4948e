"""Street networks as OSMnx saves them. Its edges are one-way, and all their attributes are text."""

import re
from collections.abc import Mapping
from math import dist, isfinite, nan
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from planner.errors import InputError, counted
from planner.inputs.road_tags import maxspeed_kmh
from planner.inputs.ways import Ways


def read_graphml(path: Path, ways: Ways) -> None:
    try:
        with path.open("rb") as stream:
            graph = nx.read_graphml(stream, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        line = getattr(error, "position", (None,))[0]
        raise InputError(f"cannot read this as GraphML ({str(error)[:120]}); save it again", str(path), line) from None
    projected = any(
        "lon" in values and _number(values, "lon") != _number(values, "x") for _, values in graph.nodes(data=True)
    )
    places = {name: _place(name, values, projected, path) for name, values in graph.nodes(data=True)}
    others = 0
    for tail, head, values in graph.edges(data=True):
        classes = re.findall(r"[a-z_]+", str(values.get("highway", "road")))
        if not (usual := [ways.default_kmh[name] for name in classes if name in ways.default_kmh]):
            others += 1
            continue
        km, seconds = _number(values, "length") / 1000, _number(values, "travel_time")
        given = (
            3600 * km / seconds,
            _number(values, "speed_kph"),
            maxspeed_kmh(str(values.get("maxspeed", ""))) or nan,
        )
        kmh = next((speed for speed in given if speed > 0), None)
        one_way = graph.is_directed()
        if not one_way and str(values.get("oneway")).lower() in ("true", "yes"):
            tail, head = (head, tail) if str(values.get("from")) == head else (tail, head)
            one_way = True
        bends = [] if projected else _bends(str(values.get("geometry", "")), places[tail], places[head])
        speed, pair = kmh or sum(usual) / len(usual), frozenset((tail, head))
        # The two directions of a street are two edges; keys from the positions make them share their bends.
        keys = [tail, *((pair, bend) for bend in bends), head]
        motorway = any(name.startswith("motorway") for name in classes)
        ways.add(keys, [places[tail], *bends, places[head]], (speed, speed * (not one_way)), motorway, not kmh, km)
    if others:
        ways.notes.append(f"{path}: left out {counted(others, 'edge')} of paths and other classes that are not driven")


def _number(values: Mapping[str, Any], key: str) -> float:
    try:
        value = float(values.get(key, nan))
    except ValueError:
        return nan
    return value if isfinite(value) and (value > 0 or key in ("x", "y", "lon", "lat")) else nan


def _place(name: str, values: Mapping[str, Any], projected: bool, path: Path) -> tuple[float, float]:
    east, north = (_number(values, key) for key in (("lon", "lat") if projected or "x" not in values else "xy"))
    if not (abs(east) <= 180 and abs(north) <= 90):
        advice = "save the graph unprojected, after ox.project_graph(G, to_latlong=True)"
        raise InputError(
            f"node {name} has no longitude and latitude (x {values.get('x')}, y {values.get('y')}); {advice}", str(path)
        )
    return east, north


def _bends(text: str, tail: tuple[float, float], head: tuple[float, float]) -> list[tuple[float, float]]:
    number = r"(-?[0-9]+(?:\.[0-9]*)?(?:e-?[0-9]+)?)"
    points = [(float(x), float(y)) for x, y in re.findall(rf"[(,]\s*{number} {number}", text)]
    if not points or min(dist(points[0], tail), dist(points[0], head)) > 0.01:
        return []
    return points[1:-1][:: 1 if dist(points[0], tail) <= dist(points[0], head) else -1]
