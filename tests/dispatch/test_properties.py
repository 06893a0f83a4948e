"""What must hold for every planner on any city."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from generators import CitySettings
from generators.city import random_city
from planner.dispatch.options import PLANNERS
from planner.dispatch.paths import Paths
from planner.dispatch.solvers.coverage import Coverage
from planner.errors import NoSolution
from tests.dispatch.brute_force import least_distance
from tests.helpers import city_of, pddl_of


@st.composite
def cities(draw):
    nodes = draw(st.integers(1, 14))
    return random_city(
        CitySettings(
            nodes=nodes,
            roads=draw(st.integers(nodes - 1, nodes * (nodes - 1) // 2)),
            ambulances=draw(st.integers(1, 5)),
            hospitals=draw(st.integers(1, 3)),
            patients=draw(st.integers(0, 7)),
            demand=draw(st.sampled_from([0, 1, 50])),
            one_way=draw(st.sampled_from([0, 0.5, 1])),
            seed=draw(st.integers(0, 999)),
        )
    )


@pytest.mark.parametrize("name", PLANNERS)
@settings(max_examples=60)
@given(city=cities(), strict=st.booleans(), reposition=st.booleans(), later=st.integers(0, 6))
def test_any_city_gets_a_plan_whose_figures_add_up(tmp_path_factory, name, city, strict, reposition, later):
    folder = tmp_path_factory.getbasetemp()
    (folder / "city.pddl").write_text(pddl_of(city))
    patients = {p.name: (0, p.priority) for p in city.patients}
    patients |= {f"new{n}": (1 + 2 * n, 1 + n % 3) for n in range(later)}
    rows = [f"{step},{p},l{step % len(city.network)},{level}\n" for p, (step, level) in patients.items() if step]
    (folder / "later.csv").write_text("step,patient,location,priority\n" + "".join(rows))
    options = {"planner": name, "strict_priority": strict, "reposition": reposition}
    result = planner.plan(folder / "city.pddl", arrivals=folder / "later.csv", **options)

    words = [line.replace(":", "").replace("(", "").replace(")", "").split() for line in result.plan]
    picks = [(int(w[0]), w[3], *patients[w[2]]) for w in words if w[1] == "pick"]
    assert result.valid and result.delivered == len(patients)
    assert result.distance == pytest.approx(result.metric)
    assert result.wait == sum(step - arrival for step, _, arrival, _ in picks)
    assert all(step >= arrival for step, _, arrival, _ in picks)
    assert len({(w[0], w[2] if w[1] == "move" else w[3]) for w in words}) == len(words)
    if strict or name == "pso":
        for step, ambulance, _, level in picks:
            assert not any(a == ambulance and came <= step < then and worse > level for then, a, came, worse in picks)


@pytest.mark.parametrize("name", PLANNERS)
def test_a_later_arrival_changes_nothing_before_it(file, name):
    problem = file(pddl_of(random_city(CitySettings(nodes=30, roads=40, ambulances=4, patients=9))))
    common = "step,patient,location,priority\n2,x,l3,2\n5,y,l8,3\n"
    plans = [
        planner.plan(problem, planner=name, arrivals=file(common + rest, "later.csv")).plan
        for rest in ("", "9,z,l4,3\n", "9,z,l20,1\n9,w,l21,3\n40,v,l2,2\n")
    ]
    before = [[line for line in plan if int(line.split(":")[0]) < 9] for plan in plans]
    assert before[0] == before[1] == before[2] != []
    assert len(set(plans)) == 3


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("name", PLANNERS)
def test_on_one_way_roads_a_plan_is_found_whenever_one_exists(file, name, strict):
    rng, solvable = np.random.default_rng(7), 0
    for _ in range(150):
        roads = [(a, b, rng.integers(4)) for a in range(5) for b in range(5) if rng.random() < (0.6 if a < b else 0.1)]
        patients = [(int(rng.integers(4)), int(rng.integers(1, 4))) for _ in range(3)]
        city = city_of(roads, rng.integers(2, size=2).tolist(), [int(rng.integers(5)), 4], patients, two_way=False)
        least = least_distance(city, strict or name == "pso")
        solvable += np.isfinite(least)
        try:
            assert planner.plan(file(pddl_of(city)), planner=name, strict_priority=strict).distance >= least - 1e-9
        except NoSolution:
            assert np.isinf(least)
    assert 30 < solvable < 120


def test_paths_agree_with_networkx():
    network = random_city(CitySettings(nodes=40, roads=70, one_way=0.5)).network
    graph = nx.DiGraph([(*ends, {"weight": length}) for ends, length in network.roads.items()])
    paths, nodes = Paths(network), range(40)
    assert paths.lengths(nodes, nodes) == pytest.approx(nx.floyd_warshall_numpy(graph, nodes))
    assert nx.path_weight(graph, [3, *paths.path(3, 31)], "weight") == pytest.approx(paths.lengths([3], [31])[0, 0])


@pytest.mark.parametrize("half", [11, 601])
def test_posts_go_to_the_middle_of_each_town(half):
    """Two stars, joined at two of their tips by a long road. The larger pair is beyond the exact method."""
    stars = [(centre, centre + tip, 1) for centre in (0, half) for tip in range(1, half)]
    city = city_of([*stars, (1, half + 1, 1000)], [0], [0], [])
    assert Coverage(Paths(city.network), seed=0).posts(0, 2) == [0, half]
