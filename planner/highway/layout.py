"""Gives the positions on a highway their names, and their places in a drawing."""

from collections.abc import Callable
from math import cos, radians, sin

import numpy as np

from planner.core.arrays import Floats
from planner.highway.problem import Highway, Position

_TURNS = (65, -70, 100, -100, 40, -40)
"""The angles in degrees, used in turn, at which a stretch is drawn from the one that it meets."""
_TILT = radians(-25)
"""Stretches are drawn at a slant, so that the labels beside the bases clear the road."""


def post_name(highway: Highway, position: Position) -> str:
    """Return a label such as "km 40", which names the stretch too if there are several."""
    name = highway.stretches[position[0]].name
    return f"km {position[1]:.15g}" + f" on {'stretch ' * name.isdecimal()}{name}" * (len(highway.stretches) > 1)


def lay_out(highway: Highway) -> Callable[[Position], Floats]:
    """Draw each stretch as a straight line, and return the function that gives a position's x and y in km.

    Two stretches cross at their first junction. A second junction between the same two cannot be drawn in place.
    """
    lines, drop = dict[int, tuple[Floats, float]](), 0.0

    def place(position: Position) -> Floats:
        origin, angle = lines[position[0]]
        xy: Floats = origin + position[1] * np.array([cos(angle), sin(angle)])
        return xy

    while len(lines) < len(highway.stretches):
        links = ((a, b) for joined in highway.junctions for a in joined for b in joined)
        if link := next(((a, b) for a, b in links if a[0] in lines and b[0] not in lines), None):
            known, new = link
            stretch = highway.stretches[new[0]]
            angle = lines[known[0]][1] + radians(_TURNS[(len(lines) - 1) % len(_TURNS)])
            lines[new[0]] = np.zeros(2), angle + np.pi * (new[1] > stretch.start_km + stretch.length_km / 2)
            lines[new[0]] = place(known) - place(new), lines[new[0]][1]
        else:
            number = min(set(range(len(highway.stretches))) - set(lines))
            lines[number] = np.zeros(2), _TILT
            lines[number] = np.array([0, drop]) - place((number, highway.stretches[number].start_km)), _TILT
            drop -= highway.length_km / len(highway.stretches) / (1 if highway.junctions else 4)
    return place
