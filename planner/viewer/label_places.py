"""Finds places for labels beside their marks, such that they hide no mark, no other label and no line to one."""

import numpy as np

from planner.core.arrays import Floats

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])
_ANGLES = np.arange(16) * np.pi / 8
_DIRECTIONS = np.c_[np.sin(_ANGLES), np.cos(_ANGLES)] / np.maximum(abs(np.sin(_ANGLES)), abs(np.cos(_ANGLES)))[:, None]
_DOTS = 14
"""A line from a mark to its label is looked at in so many places."""


def spread_labels(centres: Floats, half: float, sizes: Floats, frame: Floats) -> list[tuple[Floats, bool]]:
    """Return the offset of each label's middle from its mark, and whether that is so far as to need a line.

    Marks are squares that reach `half` from their centres. `sizes` has half the width and height of each label, and
    `frame` the lower left and upper right corners of the map.
    """
    middles, reaches, found = list(centres), [np.array([half, half])] * len(centres), {}
    crowding = (np.abs(centres[:, None] - centres).max(axis=2) < 4 * half).sum(axis=1)
    for mark in np.argsort(-crowding, kind="stable").tolist():
        centre, size = centres[mark], sizes[mark]
        rings = [_DIRECTIONS * (half + size + 1.5 * ring * size[1]) for ring in range(1, 8)]
        offsets = np.vstack([_SIDES * (half + size), *rings])
        apart = np.abs((centre + offsets)[:, None] - np.array(middles))
        hidden = (np.array(reaches) + size - apart).clip(0).prod(axis=2).sum(axis=1)
        lines = centre + offsets[:, None] * np.linspace(0, 1, _DOTS)[:, None]
        crossed = (np.abs(lines[:, :, None] - np.array(middles)) < np.array(reaches)).all(axis=3)
        crossed[:, :, mark] = crossed[: len(_SIDES)] = False
        crossed[:, :, : len(centres)] &= ~crossed[:, :1, : len(centres)]  # no line can avoid a mark that it starts in
        outside = (np.abs(centre + offsets - frame.mean(axis=0)) + size - np.ptp(frame, axis=0) / 2).clip(0)
        faults = hidden + 10 * crossed.sum(axis=(1, 2)) + 10 * outside.sum(axis=1) + 0.05 * np.arange(len(offsets))
        best = int(faults.argmin())
        found[mark] = offsets[best], best >= len(_SIDES)
        dots = list(lines[best]) * found[mark][1]
        middles += [centre + offsets[best], *dots]
        reaches += [size, *[np.full(2, 1.5)] * len(dots)]
    return [found[mark] for mark in range(len(centres))]
