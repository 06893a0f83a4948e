"""Highway cases by the recipe of Iannoni, Morabito and Saydam (section 6.3): rates drawn within those of their case."""

from itertools import pairwise

import numpy as np

from planner.errors import InputError
from planner.highway.problem import MOST_BASES, Highway, Stretch
from planner.highway.report.case_text import case_text

_CALLS_PER_MIN = (0.00008, 0.00375)
_SERVICE_PER_MIN = (0.0101, 0.0241)
_MEAN_GAP_KM = 187 / 5


def generate_highway(ambulances: int = 6, stretches: int = 1, double_share: float = 0.0, seed: int = 0) -> str:
    """Return a random highway as the text of a case file.

    The paper gives no lengths. Here the gaps between bases average those of its case, and the end bases are at the
    ends. Each further stretch branches off the one before, and starts half a gap ahead of its first base.
    """
    if not (1 <= stretches <= ambulances <= MOST_BASES and 0 <= double_share <= 1 and seed >= 0):
        advice = "at least one for each stretch, a share of double calls from 0 to 1, and a seed of 0 or more"
        raise InputError(f"give 1 to {MOST_BASES} ambulances, {advice}")
    rng, counts = np.random.default_rng(seed), [len(part) for part in np.array_split(range(ambulances), stretches)]
    road = [_random_stretch(number, count, double_share, rng) for number, count in enumerate(counts)]
    junctions = [((n, round(rng.uniform(0.3, 0.7) * s.length_km, 1)), (n + 1, 0.0)) for n, s in enumerate(road[:-1])]
    grid = 0.01 if counts[0] <= 12 else float(f"{0.1 / counts[0]:.0e}")
    highway = Highway(
        name=f"highway-{seed}",
        speed_kmh=100,
        threshold_min=10,
        stretches=tuple(road),
        junctions=tuple(junctions),
        grid=grid,
    )
    options = f"--ambulances {ambulances} --stretches {stretches} --double-share {double_share:g} --seed {seed}"
    return case_text(highway, f"ambuplan generate highway {options}")


def _random_stretch(number: int, count: int, double_share: float, rng: np.random.Generator) -> Stretch:
    lead = _MEAN_GAP_KM / 2 * (number > 0 or count == 1)
    bases = (lead + np.cumsum([0, *rng.uniform(0.55, 1.45, count - 1)]) * _MEAN_GAP_KM).round(1).tolist()
    length = bases[-1] if count > 1 else 2 * bases[0]
    edges = sorted({0.0, length, *bases, *(round((a + b) / 2, 2) for a, b in pairwise(bases))})
    calls = rng.uniform(*_CALLS_PER_MIN, len(edges) - 1)
    return Stretch(
        name=str(number + 1),
        length_km=length,
        min_spacing_km=20,
        bases_km=tuple(bases),
        splits=(0.5,) * (count - 1),
        service_per_min=tuple(rng.uniform(*_SERVICE_PER_MIN, count).round(4).tolist()),
        demand_edges_km=tuple(edges),
        calls_per_min=tuple((calls * (1 - double_share)).round(6).tolist()),
        double_calls_per_min=tuple((calls * double_share).round(6).tolist()),
    )
