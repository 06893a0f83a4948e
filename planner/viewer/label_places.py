"""Finds places for labels beside their marks, such that they hide neither each other nor any mark."""

import numpy as np

from planner.core.arrays import Floats

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def spread_labels(centres: Floats, half: float, sizes: Floats, frame: Floats) -> list[tuple[Floats, bool]]:
    """Return the offset of each label's middle from its mark, and whether that is so far as to need a line.

    Marks are squares that reach `half` from their centres. `sizes` has half the width and height of each label, and
    `frame` the lower left and upper right corners of the map.
    """
    middles, reaches, found = list(centres), [np.array([half, half])] * len(centres), []
    for centre, size in zip(centres, sizes, strict=True):
        rings = [_SIDES * (half + size + 2 * ring * size[1]) for ring in range(1, 6)]
        offsets = np.vstack([_SIDES[:4] * (half + size), *rings])
        apart = np.abs((centre + offsets)[:, None] - np.array(middles))
        hidden = (np.array(reaches) + size - apart).clip(0).prod(axis=2).sum(axis=1)
        outside = (np.abs(centre + offsets - frame.mean(axis=0)) + size - np.ptp(frame, axis=0) / 2).clip(0)
        best = int((hidden + 10 * outside.sum(axis=1) + 1e-3 * np.arange(len(offsets))).argmin())
        middles.append(centre + offsets[best])
        reaches.append(size)
        found.append((offsets[best], best >= 4))
    return found
