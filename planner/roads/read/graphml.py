"""Reads street networks in GraphML, as OSMnx saves them: edges are one-way, and all attributes are text."""

import io
import re
from collections.abc import Mapping
from math import dist, isfinite, nan
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from planner.errors import InputError, counted
from planner.roads.read.road_tags import access_of, is_open, maxspeed_kmh
from planner.roads.read.ways import Ways


def read_graphml(data: bytes, file: str, ways: Ways) -> None:
    """Add the edges that can be driven to `ways`. `file` names the data in messages."""
    try:
        graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        line = getattr(error, "position", (None,))[0]
        raise InputError(f"cannot read this as GraphML ({str(error)[:120]}); save it again", file, line) from None
    projected = any(
        "lon" in values and _number(values, "lon") != _number(values, "x") for _, values in graph.nodes(data=True)
    )
    places = {name: _node_position(name, values, projected, file) for name, values in graph.nodes(data=True)}
    others = 0
    for tail, head, values in graph.edges(data=True):
        classes = re.findall(r"[a-z_]+", str(values.get("highway", "road")))
        tags = {"highway": " ".join(classes)} | _tags(values)
        # A simplified edge has the values of all its parts, and is of no use if one of them is closed.
        usual = [ways.default_kmh.get(name, 0) for name in classes]
        if not (usual and all(usual) and is_open(tags)):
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
        ways.add(
            keys, [places[tail], *bends, places[head]], (speed, speed * (not one_way)), access_of(tags), not kmh, km
        )
    if others:
        ways.notes.append(f"{file}: left out {counted(others, 'edge')} with paths or other parts that cannot be driven")


def _tags(values: Mapping[str, Any]) -> dict[str, str]:
    """Return an edge's attributes as OpenStreetMap tags. A list of values that includes "no" counts as "no"."""
    closed = {key: "no" if "'no'" in str(value) else str(value) for key, value in values.items() if key != "highway"}
    return {key: value for key, value in closed.items() if value not in ("", "nan")}


def _number(values: Mapping[str, Any], key: str) -> float:
    """Return an attribute as a finite number, or NaN. Only a coordinate may be 0 or less."""
    try:
        value = float(values.get(key, nan))
    except ValueError:
        return nan
    return value if isfinite(value) and (value > 0 or key in ("x", "y", "lon", "lat")) else nan


def _node_position(name: str, values: Mapping[str, Any], projected: bool, file: str) -> tuple[float, float]:
    east, north = (_number(values, key) for key in (("lon", "lat") if projected or "x" not in values else "xy"))
    if not (abs(east) <= 180 and abs(north) <= 90):
        advice = "save the graph unprojected, after ox.project_graph(G, to_latlong=True)"
        advice = advice if "x" in values else "give each node of an edge an x and a y"
        raise InputError(
            f"node {name} has no longitude and latitude (x {values.get('x')}, y {values.get('y')}); {advice}", file
        )
    return east, north


def _bends(text: str, tail: tuple[float, float], head: tuple[float, float]) -> list[tuple[float, float]]:
    """Return the inner points of a WKT line from tail to head, or none if the line starts at neither."""
    number = r"(-?[0-9]+(?:\.[0-9]*)?(?:e-?[0-9]+)?)"
    points = [(float(x), float(y)) for x, y in re.findall(rf"[(,]\s*{number} {number}", text)]
    if not points or min(dist(points[0], tail), dist(points[0], head)) > 0.01:
        return []
    return points[1:-1][:: 1 if dist(points[0], tail) <= dist(points[0], head) else -1]
