"""Where the points and sites of a location problem are drawn."""

from dataclasses import dataclass

import numpy as np

from planner.core.arrays import Floats
from planner.core.geometry import degrees_to_km, middle_of
from planner.location.problem import LocationProblem

_LANDMARKS = 40


@dataclass(frozen=True)
class Canvas:
    """The drawing positions of the points and sites of a problem."""

    points: Floats
    sites: Floats
    schematic: bool
    """Whether the positions are made up from the costs, as the input has none."""
    centre: Floats | None = None
    """The longitude and latitude of the centre of the projection, if the problem is geographic."""

    def project(self, xy: tuple[float, float]) -> Floats:
        """Return the drawing position of a position in the problem's own coordinates."""
        return np.array(xy) if self.centre is None else degrees_to_km(np.array([xy]), self.centre)[0]


def make_canvas(problem: LocationProblem) -> Canvas:
    """Return drawing positions from the problem's coordinates or, if it has none, from its costs."""
    points, sites = problem.points.xy, problem.sites.xy
    if problem.network:  # its scene has a layout of its own
        return Canvas(problem.network.xy, problem.network.xy, False)
    if points is None or sites is None:
        return _landmark_layout(problem)
    if not problem.geographic:
        return Canvas(points, sites, False)
    centre = middle_of(points)
    return Canvas(degrees_to_km(points, centre), degrees_to_km(sites, centre), False, centre)


def _landmark_layout(problem: LocationProblem) -> Canvas:
    """Lay out a few sites, and all else by its costs to those (landmark scaling: de Silva and Tenenbaum, 2004)."""
    marks = np.unique(np.linspace(0, len(problem.sites) - 1, _LANDMARKS).astype(int)).tolist()
    to_sites, to_points = problem.between(marks, list(range(len(problem.sites)))), problem.costs.rows(np.array(marks))
    longest = 1.5 * np.max(to_points, where=np.isfinite(to_points), initial=0) + 1e-9
    squares = [np.minimum(table, longest) ** 2 for table in (to_points, to_sites)]
    among = (squares[1][:, marks] + squares[1][:, marks].T) / 2
    strength, axes = np.linalg.eigh(-(among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()) / 2)
    real = np.flatnonzero(strength > 1e-6 * longest**2)[::-1][:2]
    inverse = np.pad(axes[:, real] / np.sqrt(strength[real]), ((0, 0), (0, 2 - len(real))))
    rng = np.random.default_rng(0)
    points, sites = ((among.mean(axis=1) - table.T) / 2 @ inverse for table in squares)
    return Canvas(points + rng.normal(0, longest / (300 if len(real) == 2 else 20), points.shape), sites, True)
