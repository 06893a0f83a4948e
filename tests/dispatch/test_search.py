"""The route search and the exact planner."""

from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest

import planner
from generators import CitySettings
from generators.city import random_city
from planner.core.time_limit import TimeLimit
from planner.dispatch.executor import Executor
from planner.dispatch.options import Settings
from planner.dispatch.solvers.auto.links.annealing import LinkAnnealing
from planner.dispatch.solvers.auto.links.kernels import Problem
from planner.dispatch.solvers.auto.search import THOROUGH, search
from planner.dispatch.solvers.exact.arcs import standard_arcs
from planner.dispatch.solvers.exact.flow_model import FlowModel
from planner.dispatch.solvers.legs import Legs
from tests.dispatch.brute_force import least_distance
from tests.helpers import TOWN, city_of, pddl_of

HEADER = "step,patient,location,priority\n"


def small_city(seed):
    """Some have one-way roads, a patient aboard, or a park."""
    city = random_city(CitySettings(nodes=9, roads=11, ambulances=2, hospitals=3, one_way=seed % 2, seed=seed))
    first, second = city.ambulances
    fleet = (
        replace(first, aboard=city.patients[:1] * (seed % 3 == 0)),
        replace(second, park=3 if seed % 4 == 0 else None),
    )
    return replace(city, ambulances=fleet, patients=city.patients[1:])


@pytest.mark.parametrize("strict", [False, True])
def test_least_distance_agrees_with_brute_force(file, strict):
    for seed in range(25):
        problem, least = file(pddl_of(small_city(seed))), least_distance(small_city(seed), strict)
        exact = planner.plan(problem, planner="exact", strict_priority=strict)
        assert exact.optimal and exact.distance == pytest.approx(least)
        assert planner.plan(problem, objective="distance", strict_priority=strict).distance == pytest.approx(least)


@pytest.mark.parametrize("strict", [False, True])
def test_the_flow_model_finds_the_optimum_by_itself(strict):
    cuts = 0
    for seed in range(25):
        executor = Executor(small_city(seed), Settings(planner="exact", strict_priority=strict), TimeLimit())
        legs = Legs(executor.situation(), executor.planner.paths)
        model, orders = FlowModel(standard_arcs(legs), 2, len(legs.patient_nodes)), None
        while orders is None:
            bound, orders = model.solve(np.inf, TimeLimit())
            cuts += model.has_new_cuts
        assert [bound, legs.length(orders)] == pytest.approx([least_distance(small_city(seed), strict)] * 2)
    assert cuts > 3


def test_the_search_minimises_weighted_wait_plus_cost():
    def cost(problem, orders):
        total = 0
        for a, order in enumerate(orders):
            stops, time = [5 + a, *order], 0
            for before, patient in pairwise(stops):
                time += problem.link[before, patient, 1]
                total += problem.link[before, patient, 0] + problem.weight[patient] * time
            total += problem.end[stops[-1], a] + (0 if problem.allowed[a, list(order)].all() else np.inf)
        return total

    rng = np.random.default_rng(0)
    for _ in range(20):
        link, allowed = rng.random((7, 5, 2)), np.array([[True] * 5, rng.random(5) < 0.8])
        into, near = link.transpose(1, 0, 2).copy(), rng.integers(5, size=(5, 3))
        problem = Problem(link, into, rng.random((7, 2)), allowed, rng.random(5), np.zeros(5, np.int64), near)
        least = min(cost(problem, [order[:cut], order[cut:]]) for order in permutations(range(5)) for cut in range(6))
        search(annealing := LinkAnnealing(problem, [[], []], THOROUGH, rng), TimeLimit())
        assert cost(problem, annealing.orders) == pytest.approx(least)


def test_out_of_time_the_exact_planner_gives_a_plan_and_a_true_bound():
    hurried, proven = planner.plan(TOWN, planner="exact", time_limit=0), planner.plan(TOWN, planner="exact")
    assert hurried.cut_short and not hurried.optimal
    assert 0 < hurried.bound < proven.distance <= hurried.distance


def test_the_objective_chooses_between_few_roads_and_short_ones(file):
    problem = file(pddl_of(city_of([(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 3, 3.3)], [0], [3], [(3, 3)])))
    found = {goal: planner.plan(problem, objective=goal) for goal in ("distance", "wait", "balanced")}
    assert [(result.distance, result.wait) for result in found.values()] == [(3, 3), (3.3, 1), (3.3, 1)]
    assert planner.plan(problem, distance_weight=100).distance == 3


def test_weights_decide_who_goes_first(file):
    problem = file(pddl_of(city_of([(0, 1, 1), (0, 2, 1)], [0], [0], [(1, 1), (2, 3)])))
    assert planner.plan(problem).routes["a0"].stops[0] == "p1"
    assert planner.plan(problem, wait_weights=(5, 1, 1)).routes["a0"].stops[0] == "p0"


def test_an_ambulance_that_is_about_to_be_free_gets_the_job(file):
    problem = file(pddl_of(city_of([(n, n + 1, 1) for n in range(9)], [0, 9], [1], [(0, 2)])))
    later = file(HEADER + "1,x,l2,3\n", "later.csv")
    assert planner.plan(problem, arrivals=later, reposition=False).routes["a1"].distance == 0
    assert planner.plan(problem, arrivals=later, reposition=False, planner="hungarian").routes["a1"].distance > 0


def test_an_idle_ambulance_moves_only_towards_demand_and_after_a_call(file):
    city = city_of([(0, 1, 1), (1, 2, 1), (2, 3, 1)], [0], [0], [])
    later = file(HEADER + "10,x,l0,1\n30,y,l3,1\n", "later.csv")
    for demand, wait in (([0, 0, 0, 1], 0), ([1, 0, 0, 0], 3)):
        problem = file(pddl_of(replace(city, network=replace(city.network, demand=np.array(demand)))))
        result = planner.plan(problem, arrivals=later)
        assert result.plan[0] == "10: (pick x a0 l0)" and result.wait == wait
        assert planner.plan(problem, arrivals=later, reposition=False).wait == 3


@pytest.mark.parametrize(
    "options", [{"planner": "exact", "objective": "wait"}, {"objective": "time"}, {"wait_weights": (1, -1, 1)}]
)
def test_senseless_aims_are_refused(options):
    with pytest.raises(planner.InputError):
        planner.plan(TOWN, **options)
