"""What a search may choose. A setup is coded as genes: whole steps along a grid, for each base and for each split."""

from itertools import pairwise
from math import ceil, comb, prod
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.errors import NoSolution, counted
from planner.highway.problem import LEAST_SPLIT, MOST_SPLIT, Highway


class Space(NamedTuple):
    origin: Floats
    step: Floats
    top: Ints
    """The highest value of each gene; 0 if it cannot change."""
    apart: Ints
    """The least steps from the gene before; 0 if the two are not neighbouring bases that move."""
    free: Ints
    """The genes that can change."""


def space_of(highway: Highway, move_bases: bool, split_step: float | None) -> Space:
    """Without a `split_step` every gap is halved. Raises NoSolution if the bases do not fit."""
    origin = np.array(highway.setup())
    fleet, steps, first = len(origin) // 2, int(1 / highway.grid + 1e-9), 0
    step, top, apart = np.zeros(2 * fleet), np.zeros(2 * fleet, np.int64), np.zeros(2 * fleet, np.int64)
    origin[fleet:] = 0.5
    for stretch in (stretch for stretch in highway.stretches if stretch.bases_km):
        count, step_km = len(stretch.bases_km), stretch.length_km * highway.grid
        bases, gaps = slice(first, first + count), slice(fleet + first, fleet + first + count - 1)
        if move_bases:
            least = max(ceil(stretch.min_spacing_km / step_km - 1e-9), 1)
            if least * (count - 1) > steps:
                raise _no_room(highway, stretch.name, count, stretch.min_spacing_km, stretch.length_km)
            origin[bases], step[bases], top[bases] = stretch.start_km, step_km, steps
            apart[first + 1 : first + count] = least
        if split_step:
            origin[gaps], step[gaps] = LEAST_SPLIT, split_step
            top[gaps] = int((MOST_SPLIT - LEAST_SPLIT) / split_step + 1e-9)
        first += count
    return Space(origin, step, top, apart, np.flatnonzero(top).astype(np.int64))


def _no_room(highway: Highway, name: str, count: int, spacing_km: float, length_km: float) -> NoSolution:
    what = f"{highway.name}: stretch {name} has {length_km:g} km for {counted(count, 'base')}"
    steps = int(1 / highway.grid + 1e-9) // (count - 1)
    widest = int(steps * highway.grid * length_km * 1000 + 1e-6) / 1000
    if spacing_km * (count - 1) > length_km:
        cause = f"a spacing of {spacing_km:g} km needs {spacing_km * (count - 1):g} km"
        return NoSolution(f"{what}, and {cause}; lower min_spacing_km to {widest:g} or less, or remove a base")
    cause = f"on a grid of {highway.grid * length_km:g} km they cannot keep a spacing of {spacing_km:g} km"
    return NoSolution(
        f"{what}, and {cause}; pass a finer --grid" + f", or lower min_spacing_km to {widest:g}" * bool(steps)
    )


def runs(space: Space) -> list[tuple[slice, int]]:
    """The groups of genes that are tied by spacing, each with the steps that it has to spare."""
    starts = [*np.flatnonzero(space.apart == 0).tolist(), len(space.top)]
    groups = [slice(start, end) for start, end in pairwise(starts)]
    return [(group, int(space.top[group.start] - space.apart[group].sum())) for group in groups]


def size(space: Space) -> int:
    return prod(comb(spare + group.stop - group.start, spare) for group, spare in runs(space))


def drawn(space: Space, rng: np.random.Generator) -> Ints:
    """Every setup that keeps the spacing is as likely."""
    genes = np.zeros_like(space.top)
    for group, spare in runs(space):
        count = group.stop - group.start
        slack = np.sort(rng.choice(spare + count, count, replace=False)) - np.arange(count)
        genes[group] = slack + space.apart[group].cumsum()
    return genes


def nearest(space: Space, setup: Floats) -> Ints:
    """Genes that keep the spacing, close to any setup."""
    genes: Ints = np.rint((setup - space.origin) / np.where(space.top > 0, space.step, np.inf)).astype(np.int64)
    for group, spare in runs(space):
        packed = space.apart[group].cumsum()
        genes[group] = np.maximum.accumulate(genes[group] - packed).clip(0, spare) + packed
    return genes


def setup_of(space: Space, genes: Ints) -> Floats:
    return space.origin + genes * space.step


def only(space: Space, part: slice, setup: Floats) -> Space:
    """With the genes outside `part` held at their values in `setup`."""
    inside = np.zeros(len(space.top), bool)
    inside[part] = True
    top = space.top * inside
    origin = np.where(inside, space.origin, setup)
    return Space(origin, space.step * inside, top, space.apart * inside, np.flatnonzero(top).astype(np.int64))
