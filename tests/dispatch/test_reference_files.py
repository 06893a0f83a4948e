"""The report's files and the generated reference cases."""

import pytest

import planner
from tests.helpers import shared, up_accepts

REPORT = ("ambulance-world/test1", "ambulance-world/test", "ambulance-world/test3")
PLANNERS = ("hungarian", "pso")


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


@pytest.mark.parametrize("name", PLANNERS)
def test_everybody_is_delivered_in_the_larger_cases(name):
    assert planner.plan(shared("dispatch/large.pddl"), planner=name).delivered == 200
    for case, patients in {"quiet-2": 105, "quiet-3": 105, "surge-1": 170, "surge-2": 170, "surge-3": 170}.items():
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
