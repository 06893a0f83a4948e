from dataclasses import replace
from math import factorial

import numpy as np
import pytest

import planner
from planner.core.time_limit import TimeLimit
from planner.highway.options import SimulationOptions
from planner.highway.solvers.model.measures import evaluate
from planner.highway.solvers.model.road import build_road
from planner.highway.solvers.scoring import SearchProblem, evaluate_rows
from planner.highway.solvers.simulation import simulate
from planner.highway.solvers.space import build_space, decode, random_genes
from tests.helpers import shared
from tests.highway.reference import dense_solution, random_highway

SHAPES = [(1,), (2,), (5,), (2, 3), (1, 1), (3, 0, 2), (2, 1, 2)]


def exact(highway):
    return evaluate(highway, True, TimeLimit())


def test_the_papers_first_case_has_the_reference_values():
    result = planner.evaluate_highway(shared("highway/dutra.toml"))
    found = result.mean_travel_min, result.workload_std, result.late_fraction
    assert found == pytest.approx((7.921781, 0.055223, 0.300113), abs=2e-6)


@pytest.mark.parametrize("travel_to", ["centre", "calls"])
@pytest.mark.parametrize(("double", "load"), [(0, 1), (0.5, 1), (1, 20)])
@pytest.mark.parametrize("counts", SHAPES)
def test_the_exact_model_agrees_with_a_dense_solution(counts, double, load, travel_to):
    highway = random_highway(sum(counts) + load, counts, double, load, travel_to, ring=len(counts) > 1 and load == 1)
    found = exact(highway)
    for key, value in dense_solution(highway).items():
        sampled = key == "late_fraction" or (travel_to == "calls" and "travel" in key)
        assert found[key] == pytest.approx(value, abs=2e-3 if sampled else 1e-8), key


@pytest.mark.parametrize("load", [0.01, 1, 300])
@pytest.mark.parametrize("fleet", [1, 2])
@pytest.mark.parametrize("is_exact", [True, False])
def test_erlangs_loss_formula(fleet, load, is_exact):
    highway = random_highway(0, [fleet], load=load)
    highway = replace(highway, stretches=(replace(highway.stretches[0], service_per_min=(0.02,) * fleet),))
    offered = sum(highway.stretches[0].calls_per_min) / 0.02
    lost = offered**fleet / factorial(fleet) / sum(offered**k / factorial(k) for k in range(fleet + 1))
    found = evaluate(highway, is_exact, TimeLimit())
    assert found["loss_probability"] == pytest.approx(lost, rel=1e-7)
    assert sum(found["workloads"]) == pytest.approx(offered * (1 - lost), rel=1e-7)


def test_with_only_double_calls_each_of_two_is_a_loss_system_of_its_own():
    highway = random_highway(1, [2], double=3)
    stretch = replace(highway.stretches[0], calls_per_min=(0.0,) * 4)
    found, rate = exact(replace(highway, stretches=(stretch,))), sum(stretch.double_calls_per_min)
    assert found["workloads"] == pytest.approx([rate / (rate + mu) for mu in stretch.service_per_min])
    assert found["by_call_type"]["single"]["mean_travel_min"] is None


def test_a_lone_ambulance_never_arrives_twice():
    for seed in range(10):
        double = exact(random_highway(seed, [1], double=1))["by_call_type"]["double"]
        assert double["both_sent_fraction"] == 0 and double["second_arrival_min"] is None


def test_districts_meet_halfway_across_a_junction():
    highway = random_highway(0, (1, 0, 1))
    a, b, c = (replace(s, start_km=0, demand_edges_km=(0, 5, 10, 20, 30)) for s in highway.stretches)
    stretches, junctions = (replace(a, bases_km=(20,)), b, replace(c, bases_km=(0,))), [(0, 1), (1, 2)]
    highway = replace(highway, stretches=stretches, junctions=tuple(((i, 30), (k, 0)) for i, k in junctions))
    between = [(row["to_km"], row["first"]) for row in exact(highway)["atoms"] if row["stretch"] == "S1"]
    assert between == [(10, 1), (30, 2)]


def test_rates_that_differ_by_orders_of_magnitude_still_settle():
    highway = random_highway(2, [6], double=1, load=30)
    stretch = replace(highway.stretches[0], service_per_min=(1e-4, 5.0, 0.01, 1e-3, 2.0, 0.02))
    highway = replace(highway, stretches=(stretch,))
    assert exact(highway)["model"] == "exact"
    assert exact(highway)["workloads"] == pytest.approx(dense_solution(highway, 2)["workloads"], abs=1e-7)


@pytest.mark.parametrize("load", [0.2, 1, 5, 50])
@pytest.mark.parametrize("counts", [(11,), (4, 4, 3)])
def test_the_approximation_is_close(counts, load):
    highway = random_highway(3, counts, double=0.3, load=load)
    true, near = exact(highway), evaluate(highway, False, TimeLimit())
    assert near["model"] == "pair approximation"
    assert near["mean_travel_min"] == pytest.approx(true["mean_travel_min"], rel=0.005)
    assert near["workloads"] == pytest.approx(true["workloads"], abs=0.005)


@pytest.mark.parametrize("is_exact", [True, False])
def test_the_searches_score_what_is_reported(is_exact):
    highway, rng = random_highway(4, (3, 3), double=0.4), np.random.default_rng(0)
    space = build_space(highway, True, 0.01)
    evaluator = SearchProblem(build_road(highway), space, is_exact).evaluator()
    rows = np.array([random_genes(space, rng) for _ in range(20)])
    for genes, values in zip(rows, evaluate_rows(evaluator, rows), strict=True):
        found = evaluate(highway.with_setup(decode(space, genes)), is_exact, TimeLimit())
        assert values == pytest.approx(
            [found[key] for key in ("mean_travel_min", "workload_std", "late_fraction")], abs=1e-7
        )


def leaves(tree):
    if isinstance(tree, dict):
        return [leaf for value in tree.values() for leaf in leaves(value)]
    return [] if tree is None else tree if isinstance(tree, list) else [tree]


@pytest.mark.parametrize(
    ("counts", "double", "travel_to"), [((6,), 0, "centre"), ((2, 3), 0.5, "centre"), ((2, 3), 0.5, "calls")]
)
def test_the_simulation_agrees_with_the_model(counts, double, travel_to):
    highway = random_highway(5, counts, double, travel_to=travel_to)
    _, intervals, _ = simulate(highway, SimulationOptions(calls=20_000), TimeLimit(), 0)
    model = np.array(leaves({key: exact(highway)[key] for key in intervals}))
    low, high = np.array([end for leaf in leaves(intervals) for end in np.ravel(leaf)]).reshape(-1, 2).T
    assert ((low <= model) & (model <= high)).mean() >= 0.8
    assert (abs(model - (low + high) / 2) <= high - low).all() and np.median((high - low) / model) < 0.03


@pytest.mark.parametrize(
    "options", [SimulationOptions(service="erlang", shape=4), SimulationOptions(service="lognormal", cv=1.5)]
)
def test_service_times_have_their_shape_and_leave_erlangs_formula_true(options):
    drawn_times = options.durations(np.random.default_rng(0), 400_000)
    assert (drawn_times.mean(), drawn_times.std()) == pytest.approx((1, 0.5 if options.shape == 4 else 1.5), rel=0.03)
    highway = random_highway(6, [2], load=4)
    highway = replace(highway, stretches=(replace(highway.stretches[0], service_per_min=(0.02, 0.02)),))
    found, _, _ = simulate(highway, replace(options, replications=4), TimeLimit(), 0)
    assert found["loss_probability"] == pytest.approx(exact(highway)["loss_probability"], rel=0.02)
