"""Writes tables of places as GeoJSON."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

_ENDS = ("pickup_", "delivery_")


def geojson(rows: Iterable[Mapping[str, Any]], geographic: bool) -> str:
    """Return a feature collection in which each row is a point or, if it has a pickup and a delivery, a line.

    Planar positions are written as they are, and marked as having no place on the globe.
    """
    axes = ("longitude", "latitude") if geographic else ("x", "y")

    def feature(row: Mapping[str, Any]) -> str:
        rest = dict(row)
        ends = [[rest.pop(end + axis) for axis in axes] for end in (("",) if axes[0] in row else _ENDS)]
        geometry = (
            {"type": "LineString", "coordinates": ends} if ends[1:] else {"type": "Point", "coordinates": ends[0]}
        )
        return json.dumps({"type": "Feature", "geometry": geometry, "properties": rest})

    system = "" if geographic else '"crs": {"type": "name", "properties": {"name": "LOCAL_CS[\\"planar\\"]"}}, '
    return f'{{"type": "FeatureCollection", {system}"features": [\n' + ",\n".join(map(feature, rows)) + "\n]}\n"
