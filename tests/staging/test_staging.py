import csv
import json
import sys
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import planner
from planner.core.geometry import distances_km
from planner.core.time_limit import TimeLimit
from planner.staging.options import METHODS, MethodOptions
from planner.staging.problem import StagingProblem
from planner.staging.solvers.bound import FleetBound
from planner.staging.solvers.costs import ArrayCosts, ThreadedCosts, costs_on
from planner.staging.solvers.mission_groups import group_missions
from planner.staging.solvers.proof import prove
from planner.staging.solvers.search import _medians, _SwapSearch
from planner.staging.solvers.solve import solve
from planner.staging.solvers.tassone import rank_bases
from tests.helpers import ROOT, edited, shared, up_accepts

# Only what CuPy's reference also lists, so that the device path cannot use anything else unnoticed.
IN_CUPY = ("arange", "arcsin", "asarray", "cos", "maximum", "minimum", "radians", "sin", "sqrt", "where", "zeros")
ON_NUMPY = partial(ArrayCosts, SimpleNamespace(**{name: getattr(np, name) for name in IN_CUPY}), np.array)
EXAMPLE = ["--bases", ROOT / "problems" / "bases.csv", "--missions", ROOT / "problems" / "missions.csv"]
BASES = """id,ident,type,name,latitude_deg,longitude_deg
1,WEST,small_airport,West,0,1
2,PAD,heliport,Pad,0,5
3,OLD,closed,Old,0,3
4,EAST,large_airport,East,0,9
"""
MISSIONS = """Mission;Pickup Lat;Pickup Lon;Dest Lat;Dest Lon;Helicopter only;Weight
near;0;1;0;1,5;no;2
=scene;0;5;0;6;yes;1
lost;0;5;;;no;1
"""


def random_case(seed, bases=7, missions=12):
    """Return a small problem. Some are tight, with every base in use, or every aerodrome needed by a plane."""
    rng = np.random.default_rng(seed)
    aerodrome = rng.random(bases) < 0.6
    planes = int(rng.integers(min(aerodrome.sum(), bases - 1, 4) + 1))
    helicopters = int(rng.integers(planes == 0, min(bases - planes, 5) + 1))
    rotary = (rng.random(missions) < rng.choice([0, 0.4, 1])) & (helicopters > 0)
    at, pickup, delivery = (rng.uniform(40, 50, (count, 2)) for count in (bases, missions, missions))
    names = [tuple(map(str, range(count))) for count in (bases, missions)]
    return StagingProblem(
        "",
        names[0],
        at,
        aerodrome,
        names[1],
        pickup,
        delivery,
        rotary,
        rng.integers(1, 4, missions) * 1.0,
        helicopters,
        planes,
    )


def cost_of(case, fleet):
    km = sum(distances_km(case.bases[list(fleet)], end, True) for end in (case.pickup, case.delivery))
    km[case.helicopters :, case.rotary] = np.inf
    return km.min(axis=0) @ case.weight


def allowed(case, fleet):
    return len(set(fleet)) == case.helicopters + case.planes and case.aerodrome[list(fleet[case.helicopters :])].all()


def fleets(case):
    bases = range(len(case.bases))
    every = (h + p for h in combinations(bases, case.helicopters) for p in combinations(bases, case.planes))
    return [fleet for fleet in every if allowed(case, fleet)]


@pytest.mark.parametrize("method", METHODS)
def test_small_cases_against_brute_force(method):
    for seed in range(60):
        case = random_case(seed)
        found = solve(case, MethodOptions(method, seed), ThreadedCosts, TimeLimit())
        best = min(cost_of(case, fleet) for fleet in fleets(case))
        assert allowed(case, found.sites) and (found.flown_by[case.rotary] < case.helicopters).all()
        assert found.objective >= cost_of(case, found.sites) * (1 - 1e-9)
        assert found.objective <= cost_of(case, rank_bases(case, group_missions(case, ThreadedCosts))) * (1 + 1e-9)
        if method in ("auto", "exact"):
            assert found.optimal and found.objective == pytest.approx(best)


def test_the_model_and_the_neighbourhood_by_themselves():
    for seed in range(40):
        case = random_case(seed)
        groups, every = group_missions(case, ThreadedCosts), fleets(case)
        start = np.array(every[seed % len(every)])
        medians = _medians(case, groups)
        root = FleetBound(case, medians, start, 5)
        root.improve(cost_of(case, start), 0, TimeLimit())
        fleet, bound = prove(root, start, TimeLimit(), None)
        assert allowed(case, fleet)
        assert [cost_of(case, fleet), bound] == pytest.approx([min(cost_of(case, other) for other in every)] * 2)

        # A neighbour has at most one new base, and at most one new base among those of its helicopters.
        h, search = case.helicopters, _SwapSearch(case, groups, TimeLimit())
        near = [f for f in every if len({*f} - {*start}) + len({*f[:h]} - {*start[:h]} - ({*f} - {*start})) <= 1]
        saving, moved = search.best_move(start, *search.savings(start)[1:])
        if saving > 0:
            assert allowed(case, moved) and saving == pytest.approx(cost_of(case, start) - cost_of(case, moved))
        assert max(saving, 0) >= cost_of(case, start) - min(cost_of(case, other) for other in near) - 1e-6


def assert_like_the_threads(make):
    case = replace(random_case(1, bases=60, missions=9000), helicopters=4, planes=3)
    ours, theirs = (kind(case.bases, case.pickup, case.delivery, case.weight) for kind in (ThreadedCosts, make))
    np.testing.assert_allclose(theirs.table, ours.table, rtol=1e-10)
    np.testing.assert_allclose(theirs.totals(), ours.totals(), rtol=1e-10)
    for fleet in (np.array([7]), np.array([3, 50, 21, 8])):
        assert theirs.savings(fleet)[0] == pytest.approx(ours.savings(fleet)[0])
        np.testing.assert_allclose(theirs.savings(fleet)[1], ours.savings(fleet)[1], atol=1e-3)
    case = random_case(5, bases=40, missions=200)
    found = [solve(case, MethodOptions(), kind, TimeLimit()) for kind in (ThreadedCosts, make)]
    assert found[0].objective == pytest.approx(found[1].objective) and {*found[0].sites} == {*found[1].sites}


def test_the_device_path_on_numpy(monkeypatch):
    monkeypatch.setattr("planner.staging.solvers.costs._BLOCK_CELLS", 100_000)
    assert_like_the_threads(ON_NUMPY)


def test_the_device_path_on_a_gpu():
    try:
        make = costs_on("cuda")
    except planner.InputError as error:
        pytest.skip(str(error))
    assert_like_the_threads(make)


def test_cuda_without_a_gpu_is_explained(ambuplan, monkeypatch):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    class CompileException(Exception):
        pass

    def no_headers(_):
        raise CompileException("cannot open source file cuda_fp16.h")

    def cupy(count):
        compiler, runtime = SimpleNamespace(CompileException=CompileException), SimpleNamespace(getDeviceCount=count)
        return SimpleNamespace(
            cuda=SimpleNamespace(runtime=runtime, compiler=compiler), sqrt=no_headers, zeros=np.zeros
        )

    for module, words in ((None, "'gpu' extra"), (cupy(no_driver), "no usable GPU"), (cupy(int), "cuda_fp16.h")):
        monkeypatch.setitem(sys.modules, "cupy", module)
        done = ambuplan("stage", *EXAMPLE, "--helicopters", 2, "--planes", 1, "--device", "cuda")
        assert done.status == 2 and words in done.err


def test_a_flight_across_the_antimeridian_is_cut_there(ambuplan, file):
    file("id,latitude,longitude,type\nA,-17,179,heliport\n", "bases.csv")
    file("pickup_lat,pickup_lon,delivery_lat,delivery_lon\n-18,-179,-14,177\n", "missions.csv")
    ambuplan(
        "stage", "--bases", "bases.csv", "--missions", "missions.csv", "--helicopters", 1, "--planes", 0, "-o", "run"
    )
    (flight,) = json.loads(Path("run/assignments.geojson").read_text())["features"]
    assert flight["geometry"]["coordinates"] == [[[-179, -18], [-180, -17]], [[180, -17], [177, -14]]]


def test_threads_do_not_change_the_answer(monkeypatch):
    case, found = replace(random_case(2, bases=50, missions=14_000), helicopters=3, planes=2), []
    for threads in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        placement = solve(case, MethodOptions(), ThreadedCosts, TimeLimit())
        found.append((placement.sites.tolist(), placement.objective, placement.bound))
    assert found[0] == found[1]


@pytest.mark.parametrize(("missions", "optimum"), [(80, 38296.262), (130, 56652.057), (180, 84957.576)])
def test_the_ontario_optima(missions, optimum):
    result = planner.stage(
        shared("ontario/bases.csv"), shared(f"ontario/missions-{missions}.csv"), helicopters=8, planes=4
    )
    assert (round(result.objective, 3), result.optimal, len(result.assignment)) == (optimum, True, missions)


@pytest.fixture
def equator(file):
    return ["stage", "--bases", file(BASES, "bases.csv"), "--missions", file(MISSIONS, "missions.csv")]


def test_a_run_folder(ambuplan, equator, file):
    fleet = file("aircraft,type,base\nBig Bird,plane,EAST\n", "fleet.csv")
    done = ambuplan(*equator, "--helicopters", 1, "--planes", 1, "--fleet", fleet, "-o", "run", "--json")
    result, degree = done.json, 6371 * np.pi / 180
    assert (result["helicopters"], result["planes"], result["assignment"]) == (
        ["PAD"],
        ["WEST"],
        {"near": "WEST", "=scene": "PAD"},
    )
    assert [result["objective"], result["aircraft"][1]["ferry_km"]] == pytest.approx([2 * degree, 8 * degree])
    assert "1 of type closed" in done.err and "1 row without a usable position" in done.err
    assert [row["id"] for row in csv.DictReader(Path("run/assignments.csv").read_text().splitlines())] == [
        "near",
        "'=scene",
    ]
    assert json.loads(Path("run/assignments.geojson").read_text())["features"][0]["geometry"]["coordinates"] == [
        [1, 0],
        [1.5, 0],
    ]
    assert up_accepts("run/domain.pddl", "run/problem.pddl", Path("run/plan.txt").read_text().splitlines())
    assert ambuplan("view", "run", "-o", "run.gif").status == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            [("plane-1 west west", "plane-1 west pad"), ("helicopter-1 west pad", "helicopter-1 west west")],
            "(aerodrome pad)",
        ),
        ([("1: (fly helicopter-1 scene pad)", "2: (fly plane-1 scene west)")], "(helicopter-only scene)"),
        ([("helicopter-1 west pad", "helicopter-1 west west")], "(free-base west)"),
    ],
)
def test_the_domain_itself_has_the_rules(ambuplan, equator, file, changes, words):
    ambuplan(*equator, "--helicopters", 1, "--planes", 1, "-o", "run")
    plan = file(edited(Path("run/plan.txt").read_text(), *changes), "plan.txt")
    done = ambuplan("validate", "run/domain.pddl", "run/problem.pddl", plan)
    assert done.status == 1 and words in done.out


@pytest.mark.parametrize(
    ("helicopters", "planes", "status", "words"),
    [
        (0, 3, 1, "there are 2 for 3"),
        (2, 2, 1, "4 aircraft need as many bases"),
        (0, 1, 1, "no helicopter for 1 helicopter-only mission: =scene"),
        (-1, 2, 2, "0 or more"),
    ],
)
def test_a_fleet_that_cannot_work(ambuplan, equator, helicopters, planes, status, words):
    done = ambuplan(*equator, "--helicopters", helicopters, "--planes", planes)
    assert done.status == status and words in done.err


@pytest.mark.parametrize(
    ("name", "old", "new"), [("bases.csv", "heliport", "helliport"), ("missions.csv", "yes", "maybe")]
)
def test_an_unknown_word_is_not_guessed_at(ambuplan, equator, file, name, old, new):
    file(edited(Path(name).read_text(), (old, new)), name)
    done = ambuplan(*equator, "--helicopters", 1, "--planes", 1)
    assert done.status == 2 and f"{name}:3: '{new}'" in done.err


def test_generated_missions(ambuplan):
    ambuplan("generate", "missions", *EXAMPLE[:2], "--missions", 500, "--rotary-share", 0.4, "-o", "made.csv")
    result = planner.stage(EXAMPLE[1], "made.csv", helicopters=2, planes=2, method="ranking")
    assert result.inputs["missions"] == 500 and 160 < result.inputs["helicopter_only"] < 240 and not result.warnings


def test_a_patients_weight_and_an_unworked_formula_are_not_misread(ambuplan, equator, file):
    file(MISSIONS.replace("Weight", "Weight (kg)"), "missions.csv")
    assert "each counts 1" in ambuplan(*equator, "--helicopters", 1, "--planes", 1).out
    book = openpyxl.Workbook()
    for line in MISSIONS.replace("yes", "=1>0").replace("=scene", "scene").splitlines():
        book.active.append(line.split(";"))
    book.save("missions.csv")
    done = ambuplan(*equator, "--helicopters", 1, "--planes", 1)
    assert done.status == 2 and "formula without a value" in done.err


def test_a_fleet_with_counts_bases_and_positions(ambuplan, equator, file):
    fleet = file(
        "name,type,count,base,lat,lon\nred,helicopter,2,PAD,,\nblue,plane,1,,0,2\nold,plane,0,EAST,,\n", "fleet.csv"
    )
    result = ambuplan(*equator, "--helicopters", 1, "--planes", 1, "--fleet", fleet, "--json").json
    assert [(row["aircraft"], round(row["ferry_km"])) for row in result["aircraft"]] == [("red-1", 0), ("blue", 111)]
    assert result["depot"] is None and "left out: red-2" in result["warnings"][-1]
