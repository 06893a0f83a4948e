"""A file of roads, of whichever kind its content shows."""

from collections.abc import Mapping
from pathlib import Path

from planner.errors import InputError
from planner.inputs.road_tags import DEFAULT_KMH
from planner.inputs.text import FilePath, read_bytes
from planner.inputs.ways import Ways
from planner.world.streets import StreetMap

_PACKED = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}


def read_roads(path: FilePath, speeds: Mapping[str, float] | None = None) -> tuple[StreetMap, float, list[str]]:
    """The map, the share of it that has a default speed, and notes. `speeds` replaces the defaults of some classes."""
    file, ways = Path(path), Ways(DEFAULT_KMH | dict(speeds or {}))
    try:
        with file.open("rb") as stream:
            start = stream.read(4096)
    except OSError:
        start = read_bytes(path)  # for its message
    words = start.replace(b"\0", b"")
    if b"<graphml" in words:
        from planner.inputs.graphml import read_graphml

        read_graphml(file, ways)
    else:
        kind = "pbf" if b"OSMHeader" in start[:64] else "osm" if b"<osm" in words else None
        if not (kind := next((name for mark, name in _PACKED.items() if start.startswith(mark)), kind)):
            raise InputError(
                "this is no road map; give OpenStreetMap as .osm or .osm.pbf, or GraphML from OSMnx", str(path)
            )
        from planner.inputs.osm import read_osm

        read_osm(file, kind, ways)
    if not len(ways):
        raise InputError(
            "the map has no road for motor vehicles; export the ways with a highway tag, and their nodes", str(path)
        )
    return *ways.street_map(), ways.notes
