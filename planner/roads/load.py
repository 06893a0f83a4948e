"""Loads a road file for driving on, and keeps an account of what was left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planner.core.arrays import Floats
from planner.errors import InputError, counted, listing
from planner.files.form import Format
from planner.files.points import Points
from planner.files.table import Table
from planner.files.text import FilePath
from planner.roads.connected import largest_component
from planner.roads.contraction import contract_chains
from planner.roads.read.road_file import read_roads
from planner.roads.shapes import simplify_shapes
from planner.roads.snapping import Spots, nearest_spots
from planner.roads.streets import OFF_ROAD_KMH, StreetMap
from planner.roads.travel import travel_min

_FAR_KM = 1.0
_DROPPED_ROAD_MARGIN_KM = 0.3
_WRONG_AREA_KM = 100.0
_WARN_DROPPED_SHARE = 0.1


@dataclass(frozen=True)
class Roads:
    """A map that is ready for routing, with the facts and warnings to report about it."""

    file: str
    streets: StreetMap
    """The largest strongly connected part of the map."""
    dropped: StreetMap
    """The rest of the map, which is kept to warn of places that lie beside it."""
    off_road_kmh: float
    facts: dict[str, Any]
    """The lengths kept and dropped, and the share at default speeds, under their JSON keys."""
    notes: list[str]
    """The warnings about the map. Snapping a table of places adds that table's warnings."""
    kind: str
    system: str
    table: Table | None
    """This and the two fields before it tell how the file was read, as in `Ways`."""

    @property
    def about(self) -> str:
        """A sentence that says how much road was read, and how much was dropped."""
        facts, pieces = self.facts, counted(self.facts["dropped_pieces"], "piece")
        km = facts["dropped_km"]
        dropped = f"; dropped {km:,.1f} km in {pieces} with no way in or out" if km > 0 else ""
        guessed = f"{facts['default_speed_share']:.0%} of it at default speeds"
        read = "; ".join(filter(None, [self.table.describe() if self.table else "", self.system]))
        return f"{facts['km']:,.1f} km of road from {self.file}{f' ({read})' * bool(read)}, {guessed}{dropped}"

    @property
    def beside(self) -> tuple[str, Floats]:
        """The file's name and points on its roads, against which the coordinates of tables are checked."""
        return self.file, self.streets.xy[self.streets.ends[:, 0]]

    def spots(self, places: Points) -> Spots:
        """Snap the places of a table to the roads, as `spots_of` does."""
        assert places.xy is not None
        return self.spots_of(places.xy, places.ids, places.table.file, places.table.lines)

    def spots_of(self, xy: Floats, ids: Sequence[str], file: str, lines: Sequence[int] = ()) -> Spots:
        """Return the nearest spot on the roads for each place, and warn of places that are far from them.

        `ids`, `file` and `lines` name the places in messages. Raises InputError if all lie far outside the map.
        """
        spots = nearest_spots(self.streets, xy)
        if spots.off_km.min() > _WRONG_AREA_KM:
            advice = "check the map's area, and that the table has degrees"
            raise InputError(
                f"all its places are over {spots.off_km.min():,.0f} km from the roads of {self.file}; {advice}", file
            )
        cut_off = spots.off_km > _DROPPED_ROAD_MARGIN_KM
        if cut_off.any():
            cut_off[cut_off] = len(self.dropped.km) and nearest_spots(self.dropped, xy[cut_off]).off_km < np.minimum(
                spots.off_km[cut_off] - _DROPPED_ROAD_MARGIN_KM, _FAR_KM
            )
        far = ~cut_off & (spots.off_km > _FAR_KM)
        for chosen, how in ((far, f"over {_FAR_KM:g} km from a road"), (cut_off, "beside a road that was dropped")):
            rows = np.flatnonzero(chosen)[np.argsort(-spots.off_km[chosen], kind="stable")].tolist()
            names = (
                f"{ids[row]} at {spots.off_km[row]:,.1f} km" + (f" (line {lines[row]})" if lines else "")
                for row in rows
            )
            what = f"{len(rows):,} of {counted(len(xy), 'place')} {how}, to be reached in a straight line"
            self.notes.extend([f"{file}: {what}: {listing(names, 3)}"] * bool(rows))
        return spots

    def travel(self, sources: Floats, targets: Floats) -> Floats:
        """Return the minutes from each source (a row) to each target. Both are given as longitude and latitude."""
        return travel_min(self.streets, self.off_road_kmh, sources, targets)

    def lines(self, centre: Floats) -> list[Floats]:
        """Return the shapes of the roads for drawing, in kilometres from `centre`."""
        return simplify_shapes(contract_chains(self.streets, self.streets.ends[0])[0], centre)


def load_roads(
    path: FilePath,
    speeds: Mapping[str, float] | None = None,
    speed_factor: float = 1,
    off_road_kmh: float = OFF_ROAD_KMH,
    form: Format | None = None,
) -> Roads:
    """Read a map, and keep its largest strongly connected part.

    `speeds` replaces the default km/h of some road classes, and `speed_factor` multiplies every road's speed.
    """
    if not 0.1 <= off_road_kmh < 1e9:
        raise InputError(f"the speed off the roads is {off_road_kmh:g}; give 0.1 km/h or more")
    if not 0.01 <= speed_factor <= 1e9:
        raise InputError(f"the speed factor is {speed_factor:g}; give 0.01 or more")
    ways = read_roads(path, speeds, form := form or Format())
    (whole, guessed), notes = ways.street_map(), ways.notes
    streets, rest, pieces = largest_component(whole)
    if not len(streets.km):
        advice = "check its one-way tags, and that ways share nodes where they meet"
        raise InputError(f"no part of the map can be driven both out and back; {advice}", str(path))
    km, dropped = float(streets.km.sum()), float(rest.km.sum())
    if dropped > _WARN_DROPPED_SHARE * (km + dropped):
        share = f"{dropped:,.1f} km ({dropped / (km + dropped):.0%})"
        notes.append(
            f"{path}: dropped {share} of road that the largest connected part cannot reach, or be reached from"
        )
    facts = {"km": km, "dropped_km": dropped, "dropped_pieces": pieces, "default_speed_share": guessed}
    form.warnings.extend(notes)
    streets = replace(streets, minutes=streets.minutes / speed_factor)
    return Roads(str(path), streets, rest, off_road_kmh, facts, notes, ways.kind, ways.system, ways.table)
