"""Stores the bends of roads in comments, `; shape FROM TO X Y X Y ...`, because PDDL has no place for them."""

import re
from collections.abc import Mapping

from planner.pddl.writer import write_number
from planner.world.network import Network

Shapes = dict[tuple[int, int], list[float]]
"""This maps a road to x and y of each point between its ends. The way back shares them, unless it has its own."""

_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]+)?"


def shapes_text(shapes: Mapping[tuple[int, int], list[float]], network: Network) -> str:
    """Return the comment lines that store the shapes."""
    names = network.names
    return "".join(
        f"; shape {names[a]} {names[b]} {' '.join(map(write_number, xy))}\n" for (a, b), xy in shapes.items()
    )


def read_shapes(text: str, network: Network) -> Shapes:
    """Return the shapes in a problem's comments, ignoring any comment that fits no road."""
    found, index = Shapes(), network.index
    for tail, head, numbers in re.findall(rf"(?m)^; shape (\S+) (\S+)((?: {_NUMBER} {_NUMBER})+)[ \t\r]*$", text):
        if (road := (index.get(tail.lower(), -1), index.get(head.lower(), -1))) in network.roads:
            found[road] = [float(number) for number in numbers.split()]
    return found
