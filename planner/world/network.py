"""The road network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Locations, numbered from 0, and the one-way roads between them."""

    names: tuple[str, ...]
    roads: dict[tuple[int, int], float]
    """This maps each road (from, to) to its length. A two-way road is here twice."""
    xy: Floats
    """This holds x and y in a row for each location, and NaN where it has no coordinates."""
    demand: Floats
    """This holds the relative rate of calls at each location."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def index(self) -> dict[str, int]:
        """Map the name of each location to its node number."""
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def call_shares(self) -> Floats:
        """Return each location's share of the calls. The shares are equal if there is no demand at all."""
        total = self.demand.sum()
        return self.demand / total if total > 0 else np.full(len(self), 1 / max(len(self), 1))
