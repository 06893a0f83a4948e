"""OpenStreetMap files, as XML or PBF."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import osmium

from planner.errors import InputError, counted
from planner.inputs.road_tags import directions, is_open, maxspeed_kmh
from planner.inputs.ways import Ways

Way = tuple[dict[str, str], list[int]]


def read_osm(path: Path, kind: str, ways: Ways) -> None:
    """`kind` is osmium's name for the format."""
    places: dict[int, tuple[float, float]] = {}
    try:
        found = list(_roads(path, kind, ways, places))
        if lacking := {ref for _, refs in found for ref in refs} - places.keys():
            # Overpass may write nodes after their ways, and editors give new ones negative ids.
            for node in _opened(path, kind, osmium.osm.NODE):
                if node.id in lacking and node.location.valid():
                    places[node.id] = node.lon, node.lat
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        advice = "it may be cut off, so download or export it again"
        raise InputError(f"cannot read this as OpenStreetMap ({str(error)[:120]}); {advice}", str(path)) from None

    for tags, refs in found:
        limits = [
            maxspeed_kmh(tags.get(f"maxspeed:{side}", "")) or maxspeed_kmh(tags.get("maxspeed", ""))
            for side in ("forward", "backward")
        ]
        usual = ways.default_kmh[tags["highway"]]
        kmh = [(limit or usual) * allowed for limit, allowed in zip(limits, directions(tags), strict=True)]
        for known, run in groupby(refs, places.__contains__):
            keys = list(run) if known else []
            ways.add(keys, [places[key] for key in keys], kmh, tags["highway"].startswith("motorway"), not any(limits))
    if cut := sum(not places.keys() >= set(refs) for _, refs in found):
        ways.notes.append(f"{path}: {counted(cut, 'way')} with nodes that the file lacks; those parts are left out")


def _opened(path: Path, kind: str, entities: Any) -> Any:
    return osmium.FileProcessor(osmium.io.File(str(path.absolute()), kind), entities)  # absolute, so never a URL


def _roads(path: Path, kind: str, ways: Ways, places: dict[int, tuple[float, float]]) -> Iterator[Way]:
    reader = _opened(path, kind, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    for way in reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(
        osmium.filter.KeyFilter("highway")
    ):
        if way.visible and way.tags["highway"] in ways.default_kmh and is_open(tags := dict(way.tags)):
            refs = []
            for node in way.nodes:
                refs.append(node.ref)
                if node.location.valid():
                    places[node.ref] = node.lon, node.lat
            yield tags, refs
