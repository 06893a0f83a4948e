"""Reads a road file, and tells its format from its content."""

import bz2
import gzip
import io
import re
import zlib
from collections.abc import Mapping

from planner.errors import InputError
from planner.files.text import FilePath, evident_encoding, read_bytes
from planner.roads.read.road_tags import DEFAULT_KMH
from planner.roads.read.ways import Ways
from planner.roads.streets import StreetMap

_MAX_BYTES = 2**30


def read_roads(path: FilePath, speeds: Mapping[str, float] | None = None) -> tuple[StreetMap, float, list[str]]:
    """Return the map, the share of its length that has a default speed, and warnings.

    `speeds` replaces the default km/h of some road classes.
    """
    file, ways = str(path), Ways(DEFAULT_KMH | dict(speeds or {}))
    data = _decompress(read_bytes(path, _MAX_BYTES), file)
    is_pbf = b"OSMHeader" in data[:64]
    data = data if is_pbf else _to_utf8(data)
    if not is_pbf and b"<graphml" in data[:4096]:
        from planner.roads.read.graphml import read_graphml

        read_graphml(data, file, ways)
    elif is_pbf or b"<osm" in data[:4096]:
        from planner.roads.read.osm import read_osm

        read_osm(data, is_pbf, file, ways)
    else:
        advice = "unpack it first" if data.startswith(b"PK") else "give OpenStreetMap as .osm or .osm.pbf, or GraphML"
        raise InputError(f"this is no road map; {advice}", file)
    if not len(ways):
        advice = "export the ways with a highway tag, and their nodes"
        raise InputError(f"the map has no road for motor vehicles; {advice}", file)
    return *ways.street_map(), ways.notes


def _decompress(data: bytes, file: str) -> bytes:
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    try:
        with bz2.open(io.BytesIO(data)) if data.startswith(b"BZh") else gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(_MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("cannot unpack this; it may be cut off, so download it again", file) from None
    if len(data) > _MAX_BYTES:
        raise InputError("unpacked, this is over 1 GiB; cut it to your area, or save it as .osm.pbf", file)
    return data


def _to_utf8(data: bytes) -> bytes:
    """Return the XML as UTF-8 with no declaration, and with its line numbers unchanged.

    Names play no part in routing, so Latin-1 will do for every encoding that is not evident.
    """
    try:
        text = data.decode(evident_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return re.sub(r"\A([\s\ufeff]*)(<\?xml[^>]*>)?", lambda start: "\n" * start[1].count("\n"), text).encode()
