"""Draws noisy estimates towards zero, the more the less data they rest on (empirical Bayes)."""

import numpy as np

from planner.core.arrays import Floats, Ints

_SPREADS = np.append(0, np.geomspace(0.005, 1.5, 40))[:, None]
_EVIDENCE = 3.0
"""Groups count as different only if that raises the logarithm of the likelihood by this much."""


def shrunk(estimates: Floats, precision: Floats) -> Floats:
    """Return the expected true effects, taking them to be normal around 0 with the spread that fits best.

    `precision` is 1 over each estimate's variance, and may be 0. If chance explains the estimates, all effects are 0.
    """
    ratio = _SPREADS**2 * precision
    likelihood = (precision * estimates**2 * ratio / (1 + ratio) - np.log1p(ratio)).sum(axis=1) / 2
    best = ratio[likelihood.argmax() if likelihood.max() > _EVIDENCE else 0]
    return np.asarray(estimates * best / (1 + best))


def group_effects(group: Ints, values: Floats, precision: Floats, size: int) -> Floats:
    """Return the shrunk mean of the values in each of `size` groups, given the precision of each value."""
    total = np.bincount(group, precision, size).astype(float)
    return shrunk(np.bincount(group, precision * values, size) / np.maximum(total, 1e-12), total)


def rate_factors(counts: Floats, expected: Floats) -> Floats:
    """Return the shrunk ratios of some Poisson counts to those that were expected."""
    return 1 + shrunk(counts / np.maximum(expected, 1e-12) - 1, expected)
