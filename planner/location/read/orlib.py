"""Reads the p-median files of Beasley's OR-Library: `nodes edges p`, then `node node cost` for each edge."""

import re

import numpy as np

from planner.errors import InputError
from planner.files.text import FilePath, read_text
from planner.world.network import Network


def read_orlib(path: FilePath) -> tuple[Network, int]:
    """Return the graph and p. Edges run both ways, and of a repeated edge the last cost holds."""
    file, rows = str(path), []
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        if match := re.fullmatch(r"([0-9]{1,9})[\s,;]+([0-9]{1,9})[\s,;]+([0-9]{1,15}(?:\.[0-9]*)?)", text.strip()):
            rows.append((line, int(match[1]), int(match[2]), float(match[3])))
        elif text.strip() and not text.lstrip().startswith("#"):
            form = "node node cost" if rows else "nodes edges p"
            raise InputError(f"'{text.strip()[:40]}' should be three numbers of 0 or more: {form}", file, line)
    if not rows or not rows[0][1]:
        raise InputError("the file has no nodes; its first line should read: nodes edges p", file, 1)
    (_, size, count, p), *edges = rows
    if size > 2 * len(edges) + 1000:
        raise InputError(f"line 1 says {size:,} nodes, which {len(edges):,} edges cannot join; correct it", file, 1)
    if len(edges) != count:
        raise InputError(
            f"there are {len(edges)} edges, and line 1 says {count}; is the file cut off?", file, rows[-1][0]
        )
    roads = {}
    for line, one, other, cost in edges:
        if not (1 <= one <= size and 1 <= other <= size):
            raise InputError(f"this edge has a node outside 1 to {size}", file, line)
        roads[one - 1, other - 1] = roads[other - 1, one - 1] = cost
    names = tuple(str(node + 1) for node in range(size))
    return Network(names, roads, np.full((size, 2), np.nan), np.ones(size)), int(p)
