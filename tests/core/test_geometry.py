from math import asin, cos, radians, sin, sqrt

import numpy as np
import pytest

from planner.core.geometry import distances_km


def test_distances_on_the_globe_are_haversine():
    def haversine(one, other):
        (east, north), (to_east, to_north) = (map(radians, point) for point in (one, other))
        return (
            2
            * 6371
            * asin(sqrt(sin((to_north - north) / 2) ** 2 + cos(north) * cos(to_north) * sin((to_east - east) / 2) ** 2))
        )

    xy = np.array([(-76.1, 36.7), (-76.1001, 36.7), (179.9, -40), (-179.9, -40), (10, 89)])
    assert distances_km(xy, xy, True) == pytest.approx(np.array([[haversine(a, b) for b in xy] for a in xy]), rel=1e-9)
