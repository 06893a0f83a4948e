"""The proofs of p-median against the textbook integer program, from poor starts and on tables full of ties."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_array, eye_array, kron

from planner.core.time_limit import TimeLimit
from planner.location.costs.matrix import MatrixCosts
from planner.location.solvers.median import branching, proof
from planner.location.solvers.median.bound import MedianBound
from planner.location.solvers.median.problem import MedianProblem


def hard_case(seed):
    """Return a table that is random, a grid, or few whole numbers with gaps, and its weights, p and kept sites."""
    rng = np.random.default_rng(seed)
    sites, points = rng.integers(8, 20), rng.integers(10, 30)
    xy = rng.integers(0, 5, (sites + points, 2))
    table = [
        rng.random((sites, points)),
        np.hypot(*(xy[:sites, None] - xy[sites:]).transpose(2, 0, 1)),
        np.where(rng.random((sites, points)) < 0.2, np.inf, rng.integers(1, 4, (sites, points))),
    ][seed % 3]
    weight = rng.integers(0, 4, points) * (1.0 if seed % 2 else 0.37)
    return table, weight, int(rng.integers(3, 7)), np.array([sites - 1] * (seed % 5 == 0), np.int64)


@cache
def textbook_optimum(seed):
    table, weight, p, kept = hard_case(seed)
    sites, points = table.shape
    cost = (np.where(np.isfinite(table), table, 1e4) * weight).ravel()
    rows = block_array([
        [np.ones((1, sites)), None],
        [None, kron(np.ones((1, sites)), eye_array(points))],
        [-kron(eye_array(sites), np.ones((points, 1))), eye_array(cost.size)],
    ])  # fmt: skip
    upper = np.r_[p, np.ones(points), np.zeros(cost.size)]
    return milp(
        np.r_[np.zeros(sites), cost],
        constraints=LinearConstraint(rows.tocsr(), np.where(upper > 0, upper, -np.inf), upper),
        integrality=np.arange(sites + cost.size) < sites,
        bounds=(np.isin(np.arange(sites + cost.size), kept), 1),
        options={"mip_rel_gap": 1e-9},
    ).fun


def proven(seed, most_nodes=None):
    table, weight, p, kept = hard_case(seed)
    problem = MedianProblem(MatrixCosts(table), weight, p, kept)
    start = np.arange(problem.free)
    best, bound = proof.prove_median(
        MedianBound(problem, start, np.random.default_rng(0)), start, TimeLimit(), most_nodes
    )
    assert len(set(best)) == problem.free
    return problem.total(best), bound, textbook_optimum(seed)


@pytest.mark.parametrize(
    "settings",
    [
        [(proof, "_SHORT_LISTS", 0)],
        [(proof, "_SHORT_LISTS", 0), (branching, "_MOST_STORED", -1), (branching, "_STEPS", 2)],
        [(proof, "_SHORT_LISTS", 0), (branching, "_clearest_region", lambda bound: None)],
        [(proof, "_SHORT_LISTS", 1000), (proof, "branch_and_bound", lambda *_: 0.0)],
    ],
    ids=["best first", "depth first on weak bounds", "on single sites", "on HiGHS"],
)
def test_each_way_to_a_proof_ends_at_the_optimum(settings, monkeypatch):
    for setting in settings:
        monkeypatch.setattr(*setting)
    for seed in range(24):
        total, bound, optimum = proven(seed)
        assert [total, bound] == pytest.approx([optimum] * 2, rel=1e-6), seed


def test_a_proof_that_is_cut_short_has_a_true_bound():
    results = [proven(seed, most_nodes=2) for seed in range(0, 45, 3)]
    assert all(bound <= optimum * (1 + 1e-9) for _, bound, optimum in results)
    assert any(bound < optimum * 0.9999 for _, bound, optimum in results)
