"""The distribution of a duration, such as the time on scene."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from planner.core.arrays import Floats, Ints

DISTRIBUTIONS = ("fixed", "exponential", "lognormal", "gamma")


@dataclass(frozen=True)
class Duration:
    """A distribution of minutes: one of DISTRIBUTIONS, or "samples"."""

    distribution: str
    mean: float
    sd: float = 0.0
    samples: tuple[float, ...] = ()
    """The observed values in rising order, each of which is drawn as often."""
    by_hour: tuple[float, ...] = ()
    """A factor for each hour from Monday 00:00, or nothing."""

    def minutes(self, chance: Floats, hour: Ints) -> Floats:
        """Return a duration for each standard exponential number of `chance`, and each call's hour of the week.

        A larger number gives a longer time under every distribution, which keeps two scenarios paired.
        """
        if self.distribution == "samples":
            rows = (-np.expm1(-chance) * len(self.samples)).astype(np.int64)
            found: Floats = np.take(self.samples, rows, mode="clip")
        elif self.distribution == "exponential":
            found = self.mean * chance
        elif self.distribution == "fixed" or not self.sd * self.mean:
            found = np.full(len(chance), float(self.mean))
        elif self.distribution == "lognormal":
            found = self.mean * lognormal_factors(-special.ndtri_exp(-chance), self.sd / self.mean)
        else:
            shape = (self.mean / self.sd) ** 2
            found = np.asarray(special.gammainccinv(shape, np.exp(-chance)) * (self.mean / shape), float)
        return found * np.take(self.by_hour, hour) if self.by_hour else found


def lognormal_factors(normal: Floats, variation: float | Floats) -> Floats:
    """Turn standard normal numbers into factors with a mean of 1, and with `variation` as their standard deviation."""
    variance = np.log1p(variation**2)
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))
