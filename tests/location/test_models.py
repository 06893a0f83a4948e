"""Every model and method against brute force, and against the reference optima."""

import csv
from itertools import combinations_with_replacement

import numpy as np
import pytest

import planner
from generators.coverage import random_coverage
from planner.core.geometry import distances_km
from planner.core.time_limit import TimeLimit
from planner.location.costs.matrix import MatrixCosts
from planner.location.costs.straight import StraightCosts
from planner.location.options import ModelOptions
from planner.location.problem import LocationProblem, Places
from planner.location.solvers.covering.integer_program import lagrangian_bound
from planner.location.solvers.covering.problem import covering_problem
from planner.location.solvers.median.bound import MedianBound
from planner.location.solvers.median.problem import MedianProblem
from planner.location.solvers.median.proof import prove_median
from planner.location.solvers.median.search import solve_p_median
from planner.location.solvers.solve import solve
from tests.helpers import shared

NOTHING = np.empty(0, np.int64)
PARAMETERS = {
    "p-median": {},
    "p-center": {},
    "lscp": {"radius": 6},
    "mclp": {"radius": 4},
    "mexclp": {"radius": 4, "busy": 0.4, "max_per_site": 3},
    "double-standard": {"r1": 4, "r2": 8, "alpha": 0.7},
}


def problem_of(cost, weight):
    points, sites = (
        Places(tuple(f"{letter}{n}" for n in range(count)))
        for letter, count in zip("ds", cost.shape[::-1], strict=True)
    )
    return LocationProblem("test", points, weight, sites, MatrixCosts(cost), "km")


def table_of(problem):
    return problem.costs.table


def small_case(seed):
    """Return a problem, p and the kept sites. Cases have ties, zero weights and missing ways."""
    rng = np.random.default_rng(seed)
    sites, points = rng.integers(1, 8), rng.integers(1, 12)
    cost = rng.integers(0, 12, (sites, points)) if seed % 2 else rng.uniform(0, 12, (sites, points))
    cost = np.where(rng.random(cost.shape) < 0.3 * (seed % 3 == 0), np.inf, cost)
    weight = rng.integers(0, 4, points) * (1.0 if seed % 4 else 0.37)
    weight[0] += 1
    p = int(rng.integers(1, min(sites, 4) + 1))
    return (
        problem_of(cost, weight),
        p,
        np.sort(rng.choice(sites, rng.integers(0, p + 1) * (seed % 5 < 2), replace=False)),
    )


def value(model, cost, weight, sites):
    """Return the objective of a placement, or None if it is not allowed."""
    rows, given = cost[list(sites)], PARAMETERS[model]
    nearest, counts = rows.min(axis=0), (rows <= given.get("radius", 4)).sum(axis=0)
    match model:
        case "p-median":
            found = sum(w * c for w, c in zip(weight, nearest, strict=True) if w)
        case "p-center":
            found = nearest.max()
        case "lscp":
            found = len(sites) if counts.all() else np.inf
        case "mclp":
            found = weight[counts > 0].sum()
        case "mexclp":
            found = weight @ (1 - 0.4**counts)
        case _:
            meets = nearest.max() <= 8 and weight[counts > 0].sum() >= 0.7 * weight.sum() - 1e-9
            found = weight[counts > 1].sum() if meets else np.inf
    return found if np.isfinite(found) else None


def brute_force(model, problem, p, kept):
    most, sites = {"mexclp": 3, "double-standard": 2}.get(model, 1), range(len(problem.sites))
    sizes = range(1, len(sites) + 1) if model == "lscp" else [p]
    choices = (c for size in sizes for c in combinations_with_replacement(sites, size))
    allowed = (c for c in choices if max(map(c.count, c)) <= most and set(kept) <= set(c))
    values = [v for choice in allowed if (v := value(model, table_of(problem), problem.weight, choice)) is not None]
    return (min if model in ("p-median", "p-center", "lscp") else max)(values, default=None)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("model", PARAMETERS)
def test_small_cases_agree_with_brute_force(model, method):
    solved = 0
    for seed in range(90):
        problem, p, kept = small_case(seed)
        best, options = (
            brute_force(model, problem, p, kept),
            ModelOptions(model=model, method=method, **PARAMETERS[model]),
        )
        if best is None:
            with pytest.raises(planner.NoSolution):
                solve(problem, options, p, kept, TimeLimit())
            continue
        found = solve(problem, options, p, kept, TimeLimit())
        assert found.optimal and set(kept) <= set(found.sites) and (len(found.sites) == p or model == "lscp"), seed
        assert [found.objective, value(model, table_of(problem), problem.weight, found.sites)] == pytest.approx(
            [best] * 2
        )
        solved += 1
    assert solved > 25


@pytest.mark.parametrize(
    ("model", "method"), [("p-median", "greedy"), ("p-median", "genetic"), ("double-standard", "tabu")]
)
def test_the_papers_methods_give_true_values_and_mostly_the_optimum(model, method):
    hits = []
    for seed in range(60):
        problem, p, kept = small_case(seed)
        if (best := brute_force(model, problem, p, kept)) is not None and seed % 3:
            found = solve(problem, ModelOptions(model=model, method=method, **PARAMETERS[model]), p, kept, TimeLimit())
            assert found.objective == pytest.approx(value(model, table_of(problem), problem.weight, found.sites))
            assert len(found.sites) == p and set(kept) <= set(found.sites)
            hits.append(found.objective == pytest.approx(best))
    assert np.mean(hits) > (0.6 if method == "greedy" else 0.9)


def test_the_median_model_and_the_covering_bound_by_themselves():
    for seed in range(1, 60, 3):
        problem, p, _ = small_case(seed)
        median = MedianProblem(MatrixCosts(table_of(problem) + 1), problem.weight, p, NOTHING)
        medians, bound = prove_median(
            MedianBound(median, np.arange(p), np.random.default_rng(0)), np.arange(p), TimeLimit(), None
        )
        best = brute_force("p-median", problem, p, []) + problem.weight.sum()
        assert [median.total(medians), bound] == pytest.approx([best, best])
        covering = covering_problem(problem, ModelOptions(model="mexclp", **PARAMETERS["mexclp"]), p, NOTHING)
        best = brute_force("mexclp", problem, p, [])
        assert best - 1e-9 <= lagrangian_bound(covering, best, TimeLimit()) <= 1.1 * best + 1e-9


def test_a_bound_from_some_of_the_sites_holds_for_all(monkeypatch):
    xy, weight, sites = random_coverage(1500, 300, seed=1)
    weight[xy[:, 0] > 8] *= 1e-3  # so that far points need more than their lists hold
    problem = MedianProblem(StraightCosts(sites, xy, False), weight, 12, np.array([5]))
    whole = solve_p_median(problem, TimeLimit(), exact=True)
    monkeypatch.setattr("planner.location.solvers.median.bound._MOST_ENTRIES", 20_000)
    cut = solve_p_median(problem, TimeLimit())
    assert whole.optimal and cut.objective == pytest.approx(whole.objective)
    assert 0.99 * cut.objective < cut.bound


def test_threads_do_not_change_the_answer(monkeypatch):
    xy, weight, sites = random_coverage(600, 200, seed=2)
    problem, found = problem_of(distances_km(sites, xy, False), weight), []
    for threads in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        found.append(solve(problem, ModelOptions(model="p-median", seed=4), 25, NOTHING, TimeLimit()))
    assert (found[0].sites.tolist(), found[0].bound) == (found[1].sites.tolist(), found[1].bound)


@pytest.mark.parametrize("model", ["p-median", "p-center", "lscp", "mclp", "mexclp"])
def test_out_of_time_there_is_a_placement_and_a_true_bound(model):
    xy, weight, sites = random_coverage(150, 40, seed=3)
    problem, options = (
        problem_of(distances_km(sites, xy, False), weight),
        ModelOptions(model=model, **PARAMETERS[model] | ({"radius": 9} if model == "lscp" else {})),
    )
    hurried, best = (solve(problem, options, 7, NOTHING, TimeLimit(seconds)) for seconds in (0, None))
    assert (
        min(hurried.objective, hurried.bound) - 1e-9 <= best.objective <= max(hurried.objective, hurried.bound) + 1e-9
    )


def test_the_or_library_optima():
    """A sample. The benchmark `or_library` checks them all."""
    for row in list(csv.DictReader(shared("orlib/optima.csv").read_text().splitlines()))[:15:2]:
        median, center = (
            planner.locate(m, orlib=shared(f"orlib/{row['instance']}.txt")) for m in ("p-median", "p-center")
        )
        assert (median.objective, center.objective) == (int(row["p_median"]), int(row["p_center"]))
        assert center.optimal and 0.98 * median.objective <= median.bound <= median.objective


@pytest.mark.parametrize(
    ("model", "options", "optimum"),
    [
        ("p-median", {"p": 4}, 2848268129.71),
        ("p-center", {"p": 4}, 7403.06),
        ("mclp", {"p": 4, "radius": 5000}, 875247),
        ("lscp", {"radius": 5000}, 8),
    ],
)
def test_the_san_francisco_optima(model, options, optimum):
    result = planner.locate(model, matrix=shared("san-francisco/distances.csv"), **options)
    assert result.optimal and round(result.objective, 2) == optimum


def test_the_virginia_beach_optimum():
    result = planner.locate(
        "p-median", demand=shared("virginia-beach/calls.csv"), sites=shared("virginia-beach/bases.csv"), p=4
    )
    assert (round(result.objective, 3), result.sites, result.optimal) == (10388.411, ["10", "21", "23", "24"], True)


@pytest.mark.parametrize(("points", "p", "optimum"), [(200, 30, 203.9478), (300, 35, 278.7576), (400, 30, 400.3691)])
def test_the_double_standard_optima(points, p, optimum):
    files = {name: shared(f"double-standard/{name}-{points}.csv") for name in ("demand", "sites")}
    auto, tabu = (
        planner.locate("double-standard", **files, p=p, speed=40, r1=7, r2=15, method=m) for m in ("auto", "tabu")
    )
    assert auto.optimal and auto.objective == pytest.approx(optimum)
    assert (
        tabu.objective >= 0.99 * optimum and tabu.measures["covered_share"] >= 0.9 and tabu.measures["max_cost"] <= 15
    )
