"""Limits on workload, and backup coverage, against brute force and through the command."""

import os
import pty
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import eye_array, kron

import planner
from planner.core.time_limit import TimeLimit
from planner.location.options import ModelOptions
from planner.location.solvers.solve import solve
from tests.helpers import ROOT
from tests.location.test_models import problem_of, table_of
from tests.simulation.runs import rows_of

RADIUS = 7
TABLES = "--demand", ROOT / "problems/demand.csv", "--sites", ROOT / "problems/sites.csv"


def small_case(seed):
    """Return a problem, p and the kept sites. Cases have ties, zero weights, missing ways and sites without a limit."""
    rng = np.random.default_rng(seed)
    sites, points = rng.integers(2, 7), rng.integers(2, 8)
    cost = rng.integers(0, 12, (sites, points)) if seed % 2 else rng.uniform(0, 12, (sites, points))
    cost = np.where(rng.random(cost.shape) < 0.2 * (seed % 3 == 0), np.inf, cost)
    weight, p = rng.integers(0, 6, points) + np.eye(points)[0], int(rng.integers(1, min(sites, 3) + 1))
    limits = np.ceil(weight.sum() / p * rng.uniform(0.7, 1.5, sites))
    limits[0] = np.inf if seed % 7 == 0 else limits[0]
    kept = np.sort(rng.choice(sites, rng.integers(0, p + 1) * (seed % 5 < 2), replace=False))
    return replace(problem_of(cost, weight), max_load=limits), p, kept


def value(model, problem, sites, own):
    """Return the objective of an assignment, or infinity if it is not allowed."""
    posts, weight = np.array(sites)[list(own)], problem.weight
    cost = table_of(problem)[posts, np.arange(len(weight))]
    if (np.bincount(posts, weight, len(problem.max_load)) > problem.max_load).any():
        return np.inf
    if model == "lscp":
        return len(sites) if cost.max() <= RADIUS else np.inf
    return (cost[weight > 0] * weight[weight > 0]).sum()


def brute_force(model, problem, p, kept):
    cost, weight, count = table_of(problem), problem.weight, len(problem.sites)
    own = np.array(list(product(range(count), repeat=len(weight))))
    paid, used = cost[own, np.arange(len(weight))], own[:, :, None] == np.arange(count)
    fits = ((used * weight[:, None]).sum(axis=1) <= problem.max_load).all(axis=1)
    posts = (used.any(axis=1) | np.isin(np.arange(count), kept)).sum(axis=1)
    if model == "lscp":
        return posts[fits & (paid <= RADIUS).all(axis=1)].astype(float).min(initial=np.inf)
    return (paid[fits & (posts <= p)][:, weight > 0] * weight[weight > 0]).sum(axis=1).min(initial=np.inf)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("model", ["p-median", "lscp"])
def test_load_limits_agree_with_brute_force(model, method):
    options, solved = ModelOptions(model=model, method=method, radius=RADIUS), 0
    for seed in range(80):
        problem, p, kept = small_case(seed)
        if (best := brute_force(model, problem, p, kept)) == np.inf:
            with pytest.raises(planner.NoSolution):
                solve(problem, options, p, kept, TimeLimit())
            continue
        found, solved = solve(problem, options, p, kept, TimeLimit()), solved + 1
        assert found.optimal and set(kept) <= set(found.sites), seed
        assert len(set(found.sites)) == (p if model == "p-median" else found.objective), seed
        assert [found.objective, value(model, problem, found.sites, found.served_by)] == pytest.approx([best] * 2), seed
    assert 30 < solved < 80


@pytest.mark.parametrize("model", ["p-median", "lscp"])
def test_the_search_and_its_bound_enclose_the_optimum_of_the_plain_integer_program(model, monkeypatch):
    from planner.location.solvers.loads.integer_program import solve_loads

    for name in ("median", "cover"):
        monkeypatch.setattr(f"planner.location.solvers.loads.{name}._QUICK_PAIRS", 0)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        cost, weight = (
            np.abs(np.subtract.outer(*(rng.random((n, 2)) @ [12, 12j] for n in (14, 40)))),
            rng.integers(1, 9, 40),
        )
        problem = replace(problem_of(cost, 1.0 * weight), max_load=np.full(14, weight.sum() // 4.6))
        found = solve(problem, ModelOptions(model=model, radius=RADIUS), 5, np.empty(0, np.int64), TimeLimit())
        pairs = problem.costs.within(np.arange(14), RADIUS if model == "lscp" else np.inf)
        pairs, count = pairs._replace(cost=pairs.cost * weight[pairs.member]), 5 * (model != "lscp")
        best = solve_loads(pairs, problem.weight, problem.max_load, np.zeros(14), count, np.inf, TimeLimit(), None)[1]
        assert 0.95 * best < found.bound <= best + 1e-6 and found.objective == pytest.approx(best, rel=0.003)


def transport_optimum(cost, limit):
    posts, points = cost.shape
    loads, served = kron(eye_array(posts), np.ones((1, points))), kron(np.ones((1, posts)), eye_array(points))
    return linprog(cost.ravel(), loads, np.full(posts, limit), served, np.ones(points)).fun


@pytest.mark.parametrize(("model", "limit"), [("p-median", 300), ("p-median", 330), ("lscp", 330)])
def test_many_light_points_get_nearly_the_best_posts_and_assignment(model, limit, monkeypatch):
    monkeypatch.setattr("planner.location.solvers.loads.median._MOST_ROUNDS", 3)
    rng = np.random.default_rng(1)
    places = np.repeat(rng.normal(size=(300, 2)) @ [3, 3j], 4)  # calls come again at the same address
    cost = np.abs(np.subtract.outer(rng.normal(size=6) * 4 + rng.normal(size=6) * 4j, places))
    problem = replace(problem_of(cost, np.ones(1200)), max_load=np.full(6, float(limit)))
    found = solve(problem, ModelOptions(model=model, radius=100), 4, np.empty(0, np.int64), TimeLimit())
    best = min(transport_optimum(cost[list(sites)], limit) for sites in combinations(range(6), 4))
    assert len(found.sites) == 4 and np.bincount(found.served_by).max() <= limit
    assert best - 1e-6 <= cost[found.sites[found.served_by], np.arange(1200)].sum() <= 1.01 * best


def test_the_bound_holds_for_the_sites_that_a_large_search_leaves_out(monkeypatch):
    rng = np.random.default_rng(2)
    places = rng.random((60, 2)) @ [12, 12j]
    problem = replace(problem_of(np.abs(np.subtract.outer(places, places)), np.ones(60)), max_load=np.full(60, 15.0))
    arguments = 4, np.empty(0, np.int64), TimeLimit()
    best = solve(problem, ModelOptions(model="p-median", method="exact"), *arguments)
    plain = solve(replace(problem, max_load=None), ModelOptions(model="p-median"), *arguments)
    monkeypatch.setattr("planner.location.solvers.loads.median._MOST_ENTRIES", 3599)
    monkeypatch.setattr("planner.location.solvers.loads.median._QUICK_PAIRS", 0)
    found = solve(problem, ModelOptions(model="p-median"), *arguments)
    assert plain.objective <= found.bound <= best.objective * (1 + 1e-9) and best.optimal


def test_a_point_that_is_sent_beyond_the_radius_is_not_covered(ambuplan, file, tmp_path):
    demand = file("id,x,y,weight\na,0,0,4\nb,1,0,3\nc,2,0,2\nd,10,0,1\n", "demand.csv")
    sites = file("id,x,y,Max calls\nwest,0,0,7\neast,10,0,#N/A\n", "sites.csv")
    done = ambuplan("locate", "p-median", "--demand", demand, "--sites", sites, "-p", 2, "--radius", 3, "-o", "run")
    assert ["Demand", "within", "3", "km", "80.00%"] in [line.split() for line in done.out.splitlines()]
    assert "sites.csv:3: the max_load is '#N/A'" in done.err
    moved = [row["id"] for row in rows_of(tmp_path / "run/assignments.csv") if row["post"] != row["nearest_post"]]
    assert moved == ["c"] and [row["max_load"] for row in rows_of(tmp_path / "run/posts.csv")] == ["7.0", ""]


def test_advice_names_the_sites_own_limits(ambuplan, file):
    demand, sites = (
        file("x,y,weight\n0,0,5\n1,0,5\n2,0,5\n", "d.csv"),
        file("id,x,y,max_load\nA,0,0,0\nB,1,0,\n", "s.csv"),
    )
    done = ambuplan("locate", "p-median", "--demand", demand, "--sites", sites, "-p", 2, "--max-load", 12)
    assert "raise the limits, which at best are A 0, B 12; a limit of 10 at every site would do" in done.err


@pytest.mark.parametrize("proof", [True, False])
def test_backup_agrees_with_brute_force(proof, monkeypatch):
    monkeypatch.setattr("planner.location.solvers.covering.backup._QUICK_ENTRIES", 10_000 * proof)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        cost, weight, kept = rng.uniform(0, 18, (11, 16)), rng.integers(0, 5, 16) + 0.5, np.arange(seed % 3 // 2)
        cost[rng.integers(11, size=16), np.arange(16)] = 0
        covers = (
            (size, -weight[counts > 1].sum())
            for size in range(1, 12)
            for sites in combinations(range(11), size)
            if set(kept) <= set(sites) and (counts := (cost[list(sites)] <= RADIUS).sum(axis=0)).all()
        )
        size, less = min(covers)
        found = solve(
            problem_of(cost, weight), ModelOptions(model="lscp", radius=RADIUS, backup=True), 0, kept, TimeLimit()
        )
        counts = (cost[found.sites] <= RADIUS).sum(axis=0)
        assert (len(found.sites), counts.all(), weight[counts > 1].sum()) == (size, True, -less), seed
        assert found.backup_bound == pytest.approx(-less) if proof else found.backup_bound >= -less


def test_the_run_folder_has_the_assignment_that_keeps_to_each_sites_limit(ambuplan, file, tmp_path):
    demand = file("id,x,y,weight\na,0,0,4\nb,1,0,3\nc,2,0,3\nd,10,0,1\n", "demand.csv")
    sites = file("id,x,y,Max load\nwest,0,0,7\neast,10,0,\n", "sites.csv")
    line = "locate", "p-median", "--demand", demand, "--sites", sites, "-p", 2
    result = ambuplan(*line, "--max-load", 4, "-o", "run", "--json").json
    assert (result["objective"], result["optimal"], result["measures"]["max_load"]) == (3 + 3 * 8, True, 7)
    assert [row["post"] for row in rows_of(tmp_path / "run/assignments.csv")] == ["west", "west", "east", "east"]
    assert ambuplan("validate", "run/domain.pddl", "run/problem.pddl", "run/plan.txt").status == 0
    assert ambuplan(*line, "--json").json["objective"] == 27
    assert "max_load plays no part" in ambuplan("locate", "p-center", *line[2:]).err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("p-median -p 2 --max-load 4", 1, "no site has room for the demand of 3 points: a (5)"),
        (
            "p-median -p 2 --max-load 6",
            1,
            "at least -p 3, or raise the limits; a limit of 10 at every site",
        ),
        ("lscp --radius 0.5 --max-load 4", 1, "no site in reach has room"),
        ("p-median -p 2 --max-load 0", 2, "--max-load is 0"),
        ("p-center -p 2 --max-load 9", 2, "is for p-median and lscp"),
        ("mclp -p 2 --radius 1 --backup", 2, "--backup is for lscp"),
    ],
)
def test_what_cannot_be_met_is_explained(ambuplan, file, words, status, message):
    done = ambuplan("locate", *words.split(), "--demand", file("id,x,y,weight\na,0,0,5\nb,1,0,5\nc,2,0,5\n", "d.csv"))
    assert done.status == status and message in done.err


def test_demand_that_has_room_but_does_not_pack_is_explained(ambuplan, file):
    demand = file("x,y,weight\n" + "".join(f"{x},0,4\n" for x in range(5)), "d.csv")
    done = ambuplan("locate", "p-median", "--demand", demand, "-p", 2, "--max-load", 10)
    assert "2 posts cannot take every point whole" in done.err and "a limit of 12 at every site" in done.err


def test_backup_is_reported_beside_the_number_of_vehicles(ambuplan):
    plain, backed = (
        ambuplan("locate", "lscp", *TABLES, "--radius", 9, *more, "--json").json for more in ([], ["--backup"])
    )
    assert (backed["objective"], backed["backup"]["optimal"], plain["backup"]) == (plain["objective"], True, None)
    assert backed["measures"]["covered_twice_share"] > plain["measures"]["covered_twice_share"]


@pytest.mark.parametrize("model", ["p-median", "p-center"])
def test_progress_has_ever_better_values_and_true_bounds(model):
    heard = []
    result = planner.locate(model, demand=TABLES[1], p=9, progress=lambda *pair: heard.append(pair))
    values, bounds = [own for own, _ in heard], [own for _, own in heard if own is not None]
    assert values == sorted(values, reverse=True) and max(bounds) <= result.objective * (1 + 1e-9) <= values[-1] + 1e-6


def test_a_terminal_shows_the_best_value_the_bound_and_the_gap():
    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "planner", "locate", "p-median", "--demand", TABLES[1], "-p", "9", "--max-load", "12"]
    shown, terminal = b"", os.environ | {"TERM": "xterm", "COLUMNS": "160"}
    with subprocess.Popen(line, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=theirs, env=terminal), suppress(OSError):
        os.close(theirs)
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert all(word in shown for word in (b"best ", b"bound ", b"gap "))


def test_inspect_shows_the_column_of_limits(ambuplan, file):
    lines = ambuplan("inspect", file("id,x,y,Load limit\nA,1,1,12\n", "sites.csv")).out.splitlines()
    assert ["max_load", "Load", "limit"] in [line.split() for line in lines]
