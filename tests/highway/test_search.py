from functools import cache
from itertools import combinations, pairwise, product

import pytest

import planner
from planner.core.time_limit import TimeLimit
from planner.highway.options import OBJECTIVES, RunOptions, SearchOptions
from planner.highway.solvers.model.measures import evaluate
from planner.highway.solvers.search import Search
from planner.highway.solvers.space import count_setups
from tests.helpers import shared
from tests.highway.reference import random_highway


def search(highway, method="auto", districts=False, fixed_bases=False, split_step=0.3, nc=1):
    return Search(highway, SearchOptions(method, districts, fixed_bases, split_step, nc), RunOptions("exact"))


@cache
def every_setup(counts, districts):
    highway = random_highway(7, counts, double=0.3, grid=1 / 8)
    places = [
        [
            bases
            for bases in combinations([s.start_km + k * s.length_km / 8 for k in range(9)], len(s.bases_km))
            if all(b - a >= s.min_spacing_km for a, b in pairwise(bases))
        ]
        for s in highway.stretches
    ]
    shares = [(0.2, 0.5, 0.8) if districts and k < count - 1 else (0.5,) for count in counts for k in range(count)]
    setups = [
        [*(km for own in bases for km in own), *splits] for bases in product(*places) for splits in product(*shares)
    ]
    return highway, [evaluate(highway.with_setup(setup), True, TimeLimit()) for setup in setups]


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("counts", "districts"), [((4,), False), ((3,), True), ((2, 1), True)])
def test_the_search_finds_what_brute_force_finds(counts, districts, objective, method):
    highway, every = every_setup(counts, districts)
    chosen = search(highway, method, districts)
    assert count_setups(chosen.problem.space) == len(every)
    found = evaluate(chosen.best(objective, TimeLimit()), True, TimeLimit())
    assert found[OBJECTIVES[objective]] == pytest.approx(min(row[OBJECTIVES[objective]] for row in every), abs=1e-7)


@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_the_frontier_is_that_of_brute_force(method):
    highway, every = every_setup((3,), True)
    frontier = search(highway, method, True).frontier(6, (), TimeLimit())
    assert frontier[-1][0] == pytest.approx(min(row["workload_std"] for row in every))
    for limit, setup in frontier:
        best = min(row["mean_travel_min"] for row in every if row["workload_std"] <= limit + 1e-9)
        assert evaluate(setup, True, TimeLimit())["mean_travel_min"] == pytest.approx(best)


@pytest.mark.parametrize(("objective", "value"), [("travel", 6.231486), ("balance", 0.021041), ("late", 0.146494)])
def test_the_reference_optima(objective, value):
    result = planner.optimize_highway(shared("highway/dutra.toml"), objective=objective, seed=3)
    assert getattr(result, OBJECTIVES[objective]) <= value + 1e-6
    assert min(b - a for a, b in pairwise(result.bases_km)) >= 20 and set(result.splits) == {0.5}


def test_the_papers_method_and_its_variants():
    def travel(**options):
        return planner.optimize_highway(shared("highway/dutra.toml"), **options).mean_travel_min

    assert min(travel(method="genetic", seed=seed) for seed in range(5)) == pytest.approx(6.231486, abs=1e-6)
    one, ten = (travel(method="genetic", districts=True, nc=nc) for nc in (1, 10))
    assert travel(districts=True) <= ten < one < 6.2


@pytest.mark.parametrize("method", ["auto", "genetic", "enumerate"])
def test_fixed_bases_stay_even_if_they_are_too_close(method):
    highway = random_highway(8, (4,)).with_setup([20, 21, 60, 100, 0.5, 0.5, 0.5, 0.5])
    found = search(highway, method, True, True, 0.1).best("travel", TimeLimit())
    assert found.bases == highway.bases and all(0.2 <= split <= 0.8 for split in found.stretches[0].splits)
    assert (
        evaluate(found, True, TimeLimit())["mean_travel_min"] < evaluate(highway, True, TimeLimit())["mean_travel_min"]
    )
