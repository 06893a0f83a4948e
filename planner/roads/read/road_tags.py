"""What OpenStreetMap's tags say about driving an ambulance along a way."""

import re
from collections.abc import Mapping
from functools import cache

from planner.roads.streets import MOTORWAY, STREET, TUNNEL

DEFAULT_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 80.0,
    "trunk_link": 50.0,
    "primary": 60.0,
    "primary_link": 45.0,
    "secondary": 50.0,
    "secondary_link": 40.0,
    "tertiary": 50.0,
    "tertiary_link": 40.0,
    "unclassified": 40.0,
    "road": 40.0,
    "busway": 40.0,
    "residential": 30.0,
    "service": 20.0,
    "living_street": 10.0,
}
"""The classes that can be driven, each with its speed where a way has no usable maxspeed."""

_UNITS = {"mph": 1.609344, "knots": 1.852}
_ZONES = {
    "urban": "50", "walk": "7", "living_street": "10", "by:urban": "60", "ru:urban": "60",
    "at:rural": "100", "de:rural": "100", "ch:rural": "80", "fr:rural": "80",
    **{f"{country}:rural": "90" for country in ("cz", "it", "pl", "ro", "ru", "ua")},
    "nsl_restricted": "30 mph", "nsl_single": "60 mph", "nsl_dual": "70 mph", "gb:zone20": "20 mph",
}  # fmt: skip
_YES = ("yes", "true", "1")


def road_class(tags: Mapping[str, str]) -> str | None:
    """Return the way's class, which is a key of DEFAULT_KMH, or None if it is not for motor vehicles."""
    if tags["highway"] in ("pedestrian", "track") and tags.get("emergency") in ("yes", "designated"):
        return "living_street"
    return tags["highway"] if tags["highway"] in DEFAULT_KMH else None


def access_of(tags: Mapping[str, str]) -> int:
    """Return whether the way is a STREET, a MOTORWAY or a TUNNEL."""
    return TUNNEL if tags.get("tunnel") == "yes" else MOTORWAY if "motorway" in tags["highway"] else STREET


def is_open(tags: Mapping[str, str]) -> bool:
    """Return whether an ambulance may use the way, as it may private roads and bus lanes.

    The most specific access tag decides.
    """
    keys = ("emergency", "psv", "bus", "motorcar", "motor_vehicle", "vehicle", "access")
    access = next(
        (tags[key] for key in keys if key in tags and (tags[key] != "no" or key not in ("psv", "bus"))), "yes"
    )
    return access != "no" and tags.get("area") != "yes"


def directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    """Return whether the way may be driven along the order of its nodes, and whether against it."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    oneway = tags.get("oneway:emergency", tags.get("oneway", "yes" if implied else "no")).strip().lower()
    return oneway not in ("-1", "reverse"), oneway not in _YES


@cache
def maxspeed_kmh(text: str) -> float | None:
    """Return the speed in a maxspeed tag, or None for "none", "signals" and the like.

    Several limits, as in "50;70" or in a list of OSMnx, give their mean.
    """
    speeds = []
    parts = [part.strip(" '\"") for part in re.split(r"[;|]|,(?![0-9](?![0-9]))", text.lower().strip("[] "))]
    for part in (_ZONES.get(part) or _ZONES.get(part.rpartition(":")[2], part) for part in parts):
        if found := re.fullmatch(r"(?:[a-z-]+:zone:?)?([0-9]+(?:[.,][0-9]+)?)\s*(km/h|kmh|kph|mph|knots)?", part):
            # In "30;40 mph" the unit is for both.
            unit = found[2] or ("mph" if parts[-1].endswith("mph") and "[" not in text else "")
            speeds.append(float(found[1].replace(",", ".")) * _UNITS.get(unit, 1))
    speeds = [speed for speed in speeds if 1 <= speed <= 400]
    return sum(speeds) / len(speeds) if speeds else None
