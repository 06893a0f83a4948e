"""Each kind of costs against a whole matrix from elsewhere, and each model on lists against the same on that matrix."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import random_array
from scipy.sparse.csgraph import dijkstra

import planner
from planner.core.geometry import distances_km
from planner.core.time_limit import TimeLimit
from planner.location.costs.graph import GraphCosts
from planner.location.costs.matrix import MatrixCosts
from planner.location.costs.straight import StraightCosts
from planner.location.solvers.center.search import solve_p_center
from planner.location.solvers.lagrangian import ANY_NUMBER, LagrangianBound
from planner.location.solvers.median.bound import MedianBound
from planner.location.solvers.median.local_search import fused
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.search import solve_p_median
from planner.location.solvers.smoothing import smooth_cover
from tests.maps import SMALL_TOWN

NOTHING = np.empty(0, np.int64)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for name in ("straight._LEAF_CELLS", "matrix._BLOCK_CELLS", "graph._PIECE"):
        monkeypatch.setattr(f"planner.location.costs.{name}", 300)


def costs_and_table(kind, rng):
    sites, points = rng.uniform(-60, 60, (40, 2)), rng.uniform(-60, 60, (90, 2))
    if kind in ("plane", "globe"):
        return StraightCosts(sites, points, kind == "globe", 1.5), 1.5 * distances_km(sites, points, kind == "globe")
    arcs, ends = random_array((150, 150), density=0.017, rng=rng, format="csr"), rng.integers(150, size=130)
    table = dijkstra(arcs)[np.ix_(ends[:40], ends[40:])]
    assert np.isinf(table).any()
    return GraphCosts(arcs, ends[:40], ends[40:]) if kind == "graph" else MatrixCosts(table), table


@pytest.mark.parametrize("kind", ["plane", "globe", "graph", "matrix"])
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_costs_agree_with_the_matrix_and_with_themselves(kind, share):
    costs, table = costs_and_table(kind, rng := np.random.default_rng(1))
    sites = rng.permutation(40)[:25]
    rows = costs.rows(sites)
    assert rows == pytest.approx(table[sites]) and costs.longest >= table[np.isfinite(table)].max()
    index, nearest = costs.nearest(sites, 3)
    assert (nearest == np.sort(rows, axis=0)[:3].T).all()
    assert (np.take_along_axis(rows.T, index, axis=1) == nearest)[np.isfinite(nearest)].all()
    index, least = costs.assign(sites)
    assert (least == rows.min(axis=0)).all() and (rows[index, np.arange(90)] == least).all()
    radii = np.where(rng.random(90) < share, np.sort(rows, axis=0)[6], -1)  # each lies exactly on a cost
    lists, listed = costs.within(sites, radii), np.full(rows.shape, np.inf)
    listed[lists.owner, lists.member] = lists.cost
    assert (listed == np.where(rows <= radii, rows, np.inf)).all() and len(lists.cost) == np.isfinite(listed).sum()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("p-median", {"p": 5}),
        ("p-center", {"p": 5}),
        ("lscp", {"radius": 9}),
        ("mclp", {"p": 3, "radius": 5}),
    ],
)
def test_a_road_map_gives_the_same_without_a_matrix(monkeypatch, model, options):
    files = {"demand": SMALL_TOWN / "demand.csv", "roads": SMALL_TOWN / "roads.osm", "method": "exact"}
    tabled = planner.locate(model, **files, **options)
    monkeypatch.setattr("planner.location.costs.graph._MOST_TABLE_WORK", 0)
    searched = planner.locate(model, **files, **options)
    assert isinstance(searched._record.problem.costs, GraphCosts)
    assert searched.optimal and searched.objective == pytest.approx(tabled.objective)


def test_more_pairs_than_a_matrix_may_have(file):
    """Twenty like clusters lie far apart, so the best post of each is its middle."""
    grid = np.mgrid[-15:16, -15:16].reshape(2, -1).T
    xy = np.vstack([grid + 1000 * np.array(divmod(k, 5)) for k in range(20)])
    demand = file("x,y\n" + "".join(f"{x},{y}\n" for x, y in xy), "points.csv")
    result = planner.locate("p-center", demand=demand, p=20, crs="km")
    assert result.optimal and result.objective == pytest.approx(15 * 2**0.5)
    with pytest.raises(planner.InputError, match="use --method auto"):
        planner.locate("p-median", demand=demand, p=20, crs="km", method="greedy")


def test_a_sample_of_sites_and_points_gives_a_true_bound(monkeypatch):
    xy = np.random.default_rng(0).random((900, 2))
    best = solve_p_center(costs := StraightCosts(xy, xy, False), 4, NOTHING, TimeLimit(), exact=True)
    for name, value in (("_MOST_SITES", 50), ("_POINTS_A_SITE", 20), ("_WORK", 1e8), ("_WORK_A_POINT", 0)):
        monkeypatch.setattr(f"planner.location.solvers.center.set_cover.{name}", value)
    found = solve_p_center(costs, 4, NOTHING, TimeLimit())
    assert best.optimal and 0.85 * best.objective < found.bound <= best.objective <= found.objective


def test_smoothing_gives_a_true_bound_that_is_close_before_any_other_step():
    rng = np.random.default_rng(0)
    xy, weight = rng.normal(size=(700, 2)), rng.integers(0, 5, 700).astype(float)
    problem = MedianProblem(StraightCosts(xy, xy, False), weight, 8, np.array([3]))
    best, values = solve_p_median(problem, TimeLimit(), exact=True), []
    bound = MedianBound(problem, medians := np.setdiff1d(best.sites, [3]), rng)
    for _ in range(2):
        bound.ascent.improve(best.objective, -1, TimeLimit())
        values.append(bound.ascent.best / best.objective)
        bound.smooth(medians, TimeLimit())
    assert best.optimal and values[0] < 0.95 and 0.98 < values[1] <= 1


def test_smoothing_comes_close_to_the_linear_relaxation_of_set_covering():
    xy = np.random.default_rng(0).random((400, 2))
    lists = StraightCosts(xy, xy, False).within(np.arange(400), 0.17)
    covers = np.zeros((400, 400))
    covers[lists.owner, lists.member] = 1
    optimum = -linprog(-np.ones(400), covers, np.ones(400)).fun
    even = np.full(400, 1 / covers.sum(axis=1).max())
    bound = LagrangianBound(lists._replace(cost=0 * lists.cost), np.ones(400), ANY_NUMBER, even, even)
    smooth_cover(bound, TimeLimit())
    bound.improve(2 * optimum, -1, TimeLimit())
    assert even.sum() < 0.55 * optimum and 0.85 * optimum < bound.best <= optimum


def test_fusing_two_placements_takes_the_better_part_of_each():
    xy = np.array([(100 * cluster + k, 0.0) for cluster in range(4) for k in range(5)])
    problem = MedianProblem(StraightCosts(xy, xy, False), np.ones(20), 5, NOTHING)
    one, other = np.array([2, 5, 10, 11, 17]), np.array([0, 7, 12, 16, 18])
    assert fused(problem, one, other).tolist() == [2, 7, 12, 16, 18]
