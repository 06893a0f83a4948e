"""The commands that drive on a road map: `import` and `locate --roads`."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import planner
from planner.viewer.run_folder import read_scene
from planner.world.load import load_task
from planner.world.recognition.model import RoutingModel
from tests.helpers import DOMAIN, TEMPORAL, up_accepts
from tests.maps import MINUTE_A_KM, SMALL_TOWN, osm, table

# A one-way ring of 12 km, at a minute for each.
RING = osm(([(0, 0), (4, 0), (4, 2), (0, 2), (0, 0)], MINUTE_A_KM | {"oneway": "yes"}))


@pytest.fixture
def ring(file):
    file(table([0, 4], id=["Road", "st. Ännä <b>"]), "stations.csv")
    file(table([(0, 1)], name=["hospital"]), "hospitals.csv")
    file(table([(2, -0.5)], id=[17], priority=[3]), "calls.csv")
    return "--roads", file(RING, "ring.osm"), "--stations", "stations.csv", "--hospitals", "hospitals.csv"


@pytest.mark.parametrize(("unit", "leg"), [("min", 0.75), ("km", 0.5)])
def test_an_imported_problem_is_planned_on_its_roads(ambuplan, ring, unit, leg):
    done = ambuplan("import", *ring, "--calls", "calls.csv", "--unit", unit, "-o", "ring.pddl", "--json").json
    assert (done["ambulances"], done["patients"], done["names"]["patients"]) == (2, 1, {"17": "p17"})
    assert done["names"]["stations"] == {"Road": "road-2", "st. Ännä <b>": "st-anna-b"}
    result = planner.plan("ring.pddl", planner="exact", reposition=False)
    assert result.distance == pytest.approx(2 + 2 * leg + 9, abs=2e-3)
    assert up_accepts(DOMAIN, "ring.pddl", result.plan)
    assert planner.plan("ring.pddl", TEMPORAL, reposition=False).valid


def test_the_replay_of_an_imported_problem_has_the_bends(ambuplan, ring):
    ambuplan("import", *ring, "--calls", "calls.csv", "-o", "ring.pddl")
    ambuplan("plan", "ring.pddl", "-o", "run")
    scene = read_scene(Path("run"))
    ((xy, tail, head),) = scene.streets
    corners = np.reshape(xy, (-1, 2)) - scene.nodes[tail][1:3]
    assert corners == pytest.approx(np.array([(0, 2), (-4, 2)]), abs=2e-3) and scene.hospitals[0].node == head
    assert all(ambuplan("view", "run", "-o", name).status == 0 for name in ("all.png", "moving.gif"))


def test_import_keeps_the_fleet_and_all_demand(tmp_path):
    files = [SMALL_TOWN / name for name in ("roads.osm", "stations.csv", "hospitals.csv")]
    more = {"demand": SMALL_TOWN / "demand.csv", "fleet": SMALL_TOWN / "ambulances.csv"}
    planner.import_city(*files, **more, output=tmp_path / "town.pddl")
    city = RoutingModel(load_task(tmp_path / "town.pddl")).city
    assert [city.network.names[a.node] for a in city.ambulances] == [f"s{n}" for n in range(1, 7)]
    assert city.network.demand.sum() == np.loadtxt(more["demand"], delimiter=",", skiprows=1, usecols=1).sum()
    assert planner.plan(tmp_path / "town.pddl", spawn=0.3, spawn_limit=3).delivered == 3


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("calls.csv", table([1], priority=[4]), "calls.csv:2: unknown priority '4'"),
        ("hospitals.csv", table([(300, 0)]), "km from the roads"),
        ("fleet.csv", "station\nRaod\n", "did you mean 'Road'"),
    ],
)
def test_bad_tables(ambuplan, ring, file, name, text, words):
    file("station\nRoad\n", "fleet.csv")
    file(text, name)
    done = ambuplan("import", *ring, "--calls", "calls.csv", "--fleet", "fleet.csv", "-o", "ring.pddl")
    assert done.status == 2 and words in done.err and not Path("ring.pddl").exists()


def test_demand_stays_on_its_own_road(ambuplan, ring, file):
    file(osm(([(0, 0), (9, 0), (9, 0.3), (4, 0.3)], MINUTE_A_KM)), "ring.osm")
    demand = file(table([0.3, 4, 6.5], weight=[1, 2, 4]), "demand.csv")
    ambuplan("import", *ring, "--demand", demand, "-o", "hook.pddl")
    network = RoutingModel(load_task("hook.pddl")).city.network
    offsets = (network.xy - network.xy[network.index["road-2"]]).round(2)
    assert {w: xy for w, xy in zip(network.demand, offsets.tolist(), strict=True) if w} == {
        1: [0, 0],
        2: [4, 0],
        4: [6.5, 0],
    }


def test_import_never_writes_over_an_input(ambuplan, ring):
    assert ambuplan("import", *ring, "-o", "ring.osm").status == 2 and Path("ring.osm").read_text() == RING


def test_locate_drives_from_the_site_to_the_point(ambuplan, file):
    around = {0: (0, 0), 3: (3, 0), 5: (4, 1), 7: (3, 2), 11: (0, 1)}
    weights = dict(zip(around, (1, 2, 5, 1, 3), strict=True))
    demand = file(table(around.values(), id=around, weight=weights.values()), "demand.csv")
    options = "--roads", file(RING, "ring.osm"), "--demand", demand, "--fleet", file(table([1, 2]), "fleet.csv")
    done = ambuplan("locate", "p-median", *options, "-o", "run", "--json").json

    def total(posts):
        return sum(weight * min((point - post) % 12 for post in posts) for point, weight in weights.items())

    assert (done["unit"], done["objective"]) == (
        "min",
        pytest.approx(min(map(total, combinations(around, 2))), abs=0.01),
    )
    assert done["today"]["objective"] == pytest.approx(total((1, 2)), abs=0.01)
    assert done["sites"] == ["5", "11"] and done["relocation"]["cost"] == pytest.approx(4 + 9, abs=0.01)
    assert json.loads(Path("run/result.json").read_text())["scene"]["streets"]


def test_locate_warns_of_far_places_and_refuses_two_speeds(ambuplan, file):
    options = "--roads", file(RING, "ring.osm"), "--demand", file(table([1, (2, -3)], id=["near", "farm"]), "d.csv")
    assert "farm at 3.0 km (line 3)" in ambuplan("locate", "p-center", *options, "-p", 1).err
    assert "--speed-factor" in ambuplan("locate", "p-center", *options, "-p", 1, "--speed", 50).err
