"""Reads areas, such as districts, and finds the one that each position lies in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from planner.core.arrays import Floats, Ints
from planner.core.geometry import to_cartesian
from planner.files.form import Format
from planner.files.formats import layer_format
from planner.files.headings import Roles, any_of
from planner.files.packed import open_content
from planner.files.points import Points, read_places, to_points
from planner.files.text import MAX_TABLE_BYTES, FilePath

_HINTS = ("area", "district", "zone", "ward", "tract")
_NAME = any_of("name area areaname district districtname zone ward neighbourhood neighborhood id code geoid")


@dataclass(frozen=True, eq=False)
class Areas:
    """Polygons, or points that each stand for all that is nearer to them than to another."""

    places: Points
    polygons: Any
    """The shapely polygon of each place, in degrees, or None."""

    def of(self, xy: Floats) -> Ints:
        """Return the area of each longitude and latitude, or -1. Where polygons overlap, the first counts."""
        assert self.places.xy is not None
        if self.polygons is None:
            return np.asarray(KDTree(to_cartesian(self.places.xy, True)).query(to_cartesian(xy, True))[1], np.int64)
        import shapely

        area, point = shapely.STRtree(shapely.points(xy)).query(self.polygons, "intersects")
        found = np.full(len(xy), -1)
        found[point[::-1]] = area[::-1]
        return found

    def outlines(self) -> list[list[Floats]]:
        """Return the rings of each area, to about ten metres. A point has none."""
        if self.polygons is None:
            return [[] for _ in self.places.ids]
        import shapely

        parts = (shapely.get_parts(shapely.simplify(shape, 1e-4)) for shape in self.polygons)
        return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(own)] for own in parts]


def read_areas(path: FilePath, form: Format, beside: tuple[str, Floats] | None, more: Roles | None = None) -> Areas:
    """Read a GIS layer of polygons, or any table of points. They must lie near the places of `beside`."""
    table = read_places(path, form, {"id": _NAME, **(more or {})}, hints=_HINTS)
    (places,) = to_points([table], form, beside)
    with open_content(path, MAX_TABLE_BYTES, hints=_HINTS) as content:
        if not (kind := layer_format(content)):
            return Areas(places, None)
        import shapely

        from planner.files.layers import read_layer

        layer = read_layer(content, kind, _HINTS)
    shapes = layer.shapes[np.array(places.table.lines) - 1] if len(layer.shapes) else layer.shapes
    if not (shapely.get_dimensions(shapes) == 2).any():
        return Areas(places, None)
    crs = layer.crs or (form.crs if np.abs(shapely.total_bounds(shapes)).max() > 360 else None)
    return Areas(places, shapely.make_valid(shapely.transform(shapes, crs.convert) if crs else shapes))
