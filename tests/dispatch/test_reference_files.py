"""The report's files and the generated reference cases."""

import numpy as np
import pytest

import planner
from planner.dispatch.options import PLANNERS
from tests.helpers import shared, up_accepts

REPORT = ("ambulance-world/test1", "ambulance-world/test", "ambulance-world/test3")


def with_arrivals(case, **options):
    return planner.plan(shared(f"dispatch/{case}.pddl"), arrivals=shared(f"dispatch/{case}.arrivals.csv"), **options)


def confirm(result, folder):
    result.save(folder)
    assert result.delivered == (folder / "problem.pddl").read_text().count("(waiting ") > 0
    assert up_accepts(folder / "domain.pddl", folder / "problem.pddl", result.plan)


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("case", [*REPORT, "dispatch/small", "dispatch/medium"])
def test_unified_planning_confirms_the_plan(tmp_path, case, name):
    confirm(planner.plan(shared(f"{case}.pddl"), planner=name), tmp_path)


@pytest.mark.parametrize("name", PLANNERS)
def test_unified_planning_confirms_a_plan_with_arrivals(tmp_path, name):
    confirm(with_arrivals("quiet-1", planner=name), tmp_path)


@pytest.mark.parametrize("name", ["hungarian", "pso"])
def test_everybody_is_delivered_in_the_larger_cases(name):
    assert planner.plan(shared("dispatch/large.pddl"), planner=name).delivered == 200
    for case, patients in {"quiet-2": 105, "surge-1": 170}.items():
        assert with_arrivals(case, planner=name).delivered == patients


def test_what_unified_planning_writes_gives_the_same_plan():
    theirs = planner.plan(shared("dispatch/up-written-small.pddl"), shared("dispatch/up-written-domain.pddl"))
    assert theirs.distance == pytest.approx(planner.plan(shared("dispatch/small.pddl")).distance)


def test_pso_gives_the_reports_figure():
    result = planner.plan(shared("ambulance-world/test3.pddl"), planner="pso", reposition=False)
    assert round(result.distance, 2) == 140.94


@pytest.mark.parametrize(("case", "theirs"), [("quiet-1", 434), ("quiet-2", 410), ("quiet-3", 467)])
def test_hungarian_waits_are_near_the_authors(case, theirs):
    assert with_arrivals(case, planner="hungarian").wait <= 1.1 * theirs


@pytest.mark.parametrize(
    ("kind", "theirs", "most"),
    [("quiet", (118646, 1311, 561), (0.80, 0.85, 0.75)), ("surge", (125009, 54228, 8942), (0.93, 0.90, 0.90))],
)
def test_the_default_beats_the_authors_hungarian_on_all_three_counts(kind, theirs, most):
    results = [with_arrivals(f"{kind}-{number}") for number in (1, 2, 3)]
    ours = np.sum([(result.distance, result.wait, result.wait_by_priority[3]) for result in results], axis=0)
    assert (ours / theirs <= most).all()


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        *zip(REPORT, (31.763, 71.777, 140.939), strict=True),
        ("dispatch/small", 347.714),
        ("dispatch/medium", 7818.867),
        ("dispatch/large", 696920.202),
    ],
)
def test_the_reference_optima_are_found_and_proven(case, optimum):
    options = {"objective": "distance", "strict_priority": True, "reposition": False}
    exact, auto = (planner.plan(shared(f"{case}.pddl"), planner=name, **options) for name in ("exact", "auto"))
    assert exact.optimal and exact.distance == exact.bound == pytest.approx(optimum, abs=5e-4)
    assert auto.distance == pytest.approx(optimum, abs=0.002 * optimum if "large" in case else 5e-4)
