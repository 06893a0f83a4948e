"""Puts the places of a scenario on its map, or joins them by straight lines, and reads its factors by area."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import km_to_degrees
from planner.errors import counted
from planner.files.areas import read_areas
from planner.files.form import Format
from planner.files.headings import any_of
from planner.files.points import Points
from planner.roads.load import Roads
from planner.roads.network import Network, road_network, straight_network
from planner.simulation.problem import Service
from planner.simulation.read.scenario_file import ScenarioFile
from planner.simulation.solvers.demand_sample import MOST_POINTS


def onto_the_globe(tables: dict[str, Points], origin: Floats | None) -> tuple[dict[str, Points], Floats | None]:
    """Return the tables in degrees. A plane is laid on the equator with its `origin`, which is returned too."""
    if (first := next(iter(tables.values()))).geographic or first.xy is None:
        return tables, None
    origin = first.xy.mean(axis=0) if origin is None else origin
    moved = {
        key: own if own.xy is None else replace(own, xy=km_to_degrees(own.xy - origin, np.zeros(2)), geographic=True)
        for key, own in tables.items()
    }
    return moved, origin


def network_of(
    roads: Roads | None, fixed: Sequence[Points], sources: Mapping[str, Points], service: Service
) -> Network:
    """Return the stations and hospitals, and then the points of `sources`, with the ways between them.

    A vehicle can turn at the points of a small table of demand, but not at other calls' places, so that a call's
    response never depends on where those are.
    """
    xy = np.vstack([own.xy for own in (*fixed, *sources.values()) if own.xy is not None])
    if roads is None:
        return straight_network(xy, service.off_road_kmh)
    spots = [roads.spots(own) for own in (*fixed, *sources.values())]
    nodes = len(fixed) + ("demand" in sources and len(sources["demand"].ids) <= MOST_POINTS)
    return road_network(roads.streets, xy, spots[:nodes], spots[nodes:], service.off_road_kmh)


def about_travel(roads: Roads | None, service: Service) -> str:
    """Return a line for the summary on what the ambulances drive on."""
    lost = f", and {service.travel.acceleration_min:g} min for starting and stopping"
    return roads.about if roads else f"no road map, so trips are straight lines at {service.off_road_kmh:g} km/h{lost}"


def area_speeds(
    file: ScenarioFile, stations: Points, origin: Floats | None, xy: Floats, form: Format, about: list[str]
) -> Floats:
    """Return each point's factor on speed from the file `areas`, and add a line on that to `about`."""
    if "areas" not in file.files:
        return np.ones(len(xy))
    assert stations.xy is not None
    form, beside = replace(form, geographic=origin is None), (stations.table.file, stations.xy)
    areas = read_areas(
        file.files["areas"], form, beside if origin is None else None, {"cost": any_of("speedfactor factor")}
    )
    if origin is not None:
        if areas.places.geographic or areas.polygons is not None:
            raise file.top.error("areas", "these areas need places on the globe; give the tables degrees, or a crs")
        areas = replace(areas, places=onto_the_globe({"": areas.places}, origin)[0][""])
    if not (table := areas.places.table).has("cost"):
        raise file.top.error("areas", f"{table.file} has no column 'speed_factor'; add it")
    factors = np.nan_to_num(table.numbers("cost"), nan=1)
    for row in np.flatnonzero((factors < 0.05) | (factors > 20))[:1]:
        raise table.error(row, f"the speed factor is {factors[row]:g}; give one from 0.05 to 20, where 1 is no change")
    area = areas.of(xy)
    about.append(
        f"speeds for {counted(len(factors), 'area')} of {table.file}, with {(area >= 0).mean():.0%} of the places"
    )
    return np.append(factors, 1)[area]
