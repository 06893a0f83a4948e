import pytest

import planner
from tests.helpers import shared

CELLAR = """(define (domain cellar) (:requirements :adl :fluents :durative-actions :duration-inequalities)
  (:predicates (light) (mended) (quiet) (praised) (rested)) (:functions (wax) (energy))
  (:durative-action burn :duration (= ?duration (wax)) :effect (and (at start (light)) (at end (not (light)))))
  (:durative-action mend :duration (= ?duration 2) :condition (over all (light))
    :effect (and (at end (mended)) (when (and (at start (quiet)) (over all (quiet))) (at end (praised)))))
  (:durative-action nap :duration (and (>= ?duration 1) (<= ?duration 3)) :condition (at end (quiet))
    :effect (at end (increase (energy) (* 2 ?duration))))
  (:durative-action leak :duration (= ?duration 1) :effect (decrease (wax) (* #t 1)))
  (:action shout :effect (not (quiet))) (:action hush :effect (quiet)) (:action trim :effect (decrease (wax) 1)))"""
NIGHT = """(define (problem night) (:domain cellar) (:init (quiet) (= (wax) 5) (= (energy) 0))
  (:goal GOAL) (:metric minimize (total-time)))"""


@pytest.fixture
def cellar(file):
    def check(plan, goal="(and)"):
        return planner.validate(file(CELLAR, "domain.pddl"), file(NIGHT.replace("GOAL", goal)), file(plan, "plan"))

    return check


@pytest.mark.parametrize(
    ("plan", "goal", "makespan"),
    [
        ("0: (burn) [5] 1: (mend) [2]", "(and (mended) (praised) (not (light)))", 5),
        ("0: (burn) [5] 0: (mend) [2] 3: (mend) [2]", "(mended)", 5),
        ("0: (burn) [5] 1: (mend) [2] 1.5: (shout) 2: (hush)", "(and (mended) (not (praised)))", 5),
        ("0: (nap) [1.25] 0.5: (nap) [3]", "(= (energy) 8.5)", 3.5),
        ("0.0003:   (BURN) [5.0000])\n1: (mend) [D:2.00; C:0.10]\n", "(mended)", 5.0003),
        ("0: (trim) 1: (burn) [4.0004]", "(= (wax) 4)", 5.0004),
    ],
)
def test_valid_timed_plans(cellar, plan, goal, makespan):
    assert cellar(plan, goal).metric == makespan


@pytest.mark.parametrize(
    ("plan", "time", "words"),
    [
        ("0: (mend) [2]", 0, "over-all condition (light)"),
        ("0: (burn) [5] 3.5: (mend) [2]", 5, "over-all condition (light)"),
        ("0: (burn) [4]", 0, "(wax) is 5"),
        ("0: (nap) [3.1]", 0, "(<= ?duration 3)"),
        ("0: (nap) [2] 1: (shout)", 2, "at-end condition (quiet)"),
        ("0: (nap) [2] 2: (shout)", 2, "interfere"),
        ("0: (burn) [5] 0: (trim)", 0, "interfere"),
        ("0: (burn)", 0, "no duration"),
    ],
)
def test_invalid_timed_plans(cellar, plan, time, words):
    verdict = cellar(plan)
    assert (verdict.valid, verdict.step) == (False, time) and words in verdict.reason


def test_continuous_effects_are_refused(cellar):
    with pytest.raises(planner.InputError, match="continuous effect"):
        cellar("0: (leak) [1]")


def test_a_competition_domain(file):
    folder = shared("ipc2002/zenotravel-time-automatic")
    (problem,) = (path for path in folder.rglob("*.pddl") if path.name != "domain.pddl")
    verdict = planner.validate(folder / "domain.pddl", problem, file("0: (fly plane1 city0 city1) [0.1]", "plan"))
    assert not verdict.valid and verdict.step == 0 and "fly" in verdict.reason
