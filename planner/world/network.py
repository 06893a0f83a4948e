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
    """The length of each road (from, to). A two-way road is here twice."""
    xy: Floats
    """One row a location; NaN where it has no coordinates."""
    demand: Floats

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def call_shares(self) -> Floats:
        """Each location's share of the calls; equal shares where there is no demand at all."""
        total = self.demand.sum()
        return self.demand / total if total > 0 else np.full(len(self), 1 / max(len(self), 1))
