"""What a search may choose. A setup is coded as genes: whole steps along a grid, for each base and for each split."""

from itertools import pairwise
from math import ceil, comb, prod
from typing import NamedTuple

import numpy as np

from planner.core.arrays import Floats, Ints
from planner.errors import NoSolution, counted
from planner.highway.problem import LEAST_SPLIT, MOST_SPLIT, Highway


class SearchSpace(NamedTuple):
    """The range of each gene, in the layout of `Highway.setup()`. Gene value g stands for origin + g * step."""

    origin: Floats
    step: Floats
    upper: Ints
    """For each gene its highest value, which is 0 if it cannot change."""
    min_gap: Ints
    """For each gene, the least steps from the gene before. It is 0 unless both are neighbouring bases that move."""
    free: Ints
    """The indices of the genes that can change."""


def build_space(highway: Highway, move_bases: bool, split_step: float | None) -> SearchSpace:
    """Return the search space. Without a `split_step` every gap is halved. Raises NoSolution if bases do not fit."""
    origin = np.array(highway.setup())
    fleet, steps, first = len(origin) // 2, int(1 / highway.grid + 1e-9), 0
    step, upper, min_gap = np.zeros(2 * fleet), np.zeros(2 * fleet, np.int64), np.zeros(2 * fleet, np.int64)
    origin[fleet:] = 0.5
    for stretch in (stretch for stretch in highway.stretches if stretch.bases_km):
        count, step_km = len(stretch.bases_km), stretch.length_km * highway.grid
        bases, gaps = slice(first, first + count), slice(fleet + first, fleet + first + count - 1)
        if move_bases:
            least = max(ceil(stretch.min_spacing_km / step_km - 1e-9), 1)
            if least * (count - 1) > steps:
                raise _spacing_error(highway, stretch.name, count, stretch.min_spacing_km, stretch.length_km)
            origin[bases], step[bases], upper[bases] = stretch.start_km, step_km, steps
            min_gap[first + 1 : first + count] = least
        if split_step:
            origin[gaps], step[gaps] = LEAST_SPLIT, split_step
            upper[gaps] = int((MOST_SPLIT - LEAST_SPLIT) / split_step + 1e-9)
        first += count
    return SearchSpace(origin, step, upper, min_gap, np.flatnonzero(upper).astype(np.int64))


def _spacing_error(highway: Highway, name: str, count: int, spacing_km: float, length_km: float) -> NoSolution:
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


def spacing_groups(space: SearchSpace) -> list[tuple[slice, int]]:
    """Return the groups of genes that are tied by spacing, each with the steps that it has to spare."""
    starts = [*np.flatnonzero(space.min_gap == 0).tolist(), len(space.upper)]
    groups = [slice(start, end) for start, end in pairwise(starts)]
    return [(group, int(space.upper[group.start] - space.min_gap[group].sum())) for group in groups]


def count_setups(space: SearchSpace) -> int:
    """Return the number of setups that keep the spacing."""
    return prod(comb(spare + group.stop - group.start, spare) for group, spare in spacing_groups(space))


def random_genes(space: SearchSpace, rng: np.random.Generator) -> Ints:
    """Draw uniformly from the setups that keep the spacing."""
    genes = np.zeros_like(space.upper)
    for group, spare in spacing_groups(space):
        count = group.stop - group.start
        slack = np.sort(rng.choice(spare + count, count, replace=False)) - np.arange(count)
        genes[group] = slack + space.min_gap[group].cumsum()
    return genes


def nearest_genes(space: SearchSpace, setup: Floats) -> Ints:
    """Return genes that keep the spacing and are close to the setup, which may be off the grid."""
    genes: Ints = np.rint((setup - space.origin) / np.where(space.upper > 0, space.step, np.inf)).astype(np.int64)
    for group, spare in spacing_groups(space):
        packed = space.min_gap[group].cumsum()
        genes[group] = np.maximum.accumulate(genes[group] - packed).clip(0, spare) + packed
    return genes


def decode(space: SearchSpace, genes: Ints) -> Floats:
    """Return the kilometre posts and splits that the genes stand for."""
    return space.origin + genes * space.step


def subspace(space: SearchSpace, part: slice, setup: Floats) -> SearchSpace:
    """Return the space in which the genes outside `part` are held at their values in `setup`."""
    inside = np.zeros(len(space.upper), bool)
    inside[part] = True
    upper = space.upper * inside
    origin = np.where(inside, space.origin, setup)
    return SearchSpace(
        origin, space.step * inside, upper, space.min_gap * inside, np.flatnonzero(upper).astype(np.int64)
    )
