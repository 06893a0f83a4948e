"""The bends of roads. PDDL has no place for them, so they stand in comments: `; shape FROM TO X Y X Y ...`."""

import re
from collections.abc import Mapping

from planner.pddl.writer import write_number
from planner.world.network import Network

Shapes = dict[tuple[int, int], list[float]]
"""For a road, x and y of each point between its ends. They also hold for the way back, unless that has its own."""

_NUMBER = r"-?[0-9]{1,12}(?:\.[0-9]+)?"


def shapes_text(shapes: Mapping[tuple[int, int], list[float]], network: Network) -> str:
    names = network.names
    return "".join(
        f"; shape {names[a]} {names[b]} {' '.join(map(write_number, xy))}\n" for (a, b), xy in shapes.items()
    )


def read_shapes(text: str, network: Network) -> Shapes:
    """A comment that fits no road is just a comment."""
    found, index = Shapes(), network.index
    for tail, head, numbers in re.findall(rf"(?m)^; shape (\S+) (\S+)((?: {_NUMBER} {_NUMBER})+)[ \t\r]*$", text):
        if (road := (index.get(tail.lower(), -1), index.get(head.lower(), -1))) in network.roads:
            found[road] = [float(number) for number in numbers.split()]
    return found
