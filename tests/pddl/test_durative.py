import random
import re
import warnings
from fractions import Fraction

import pytest

import planner
from planner.dispatch.options import PLANNERS
from tests.helpers import LINE, TEMPORAL, TOWN, edited, shared, up_problem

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


def up_accepts_timed(problem, lines):
    from unified_planning.engines import ValidationResultStatus
    from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
    from unified_planning.plans import ActionInstance, TimeTriggeredPlan

    theirs, timed = up_problem(TEMPORAL.read_text(), problem.read_text()), []
    for line in lines:
        start, name, *args, duration = re.findall(r"[\w.]+", line)
        action = ActionInstance(theirs.action(name), [*map(theirs.object, args)])
        timed.append((Fraction(start), action, Fraction(duration)))
    validator = TimeTriggeredPlanValidator()
    validator.skip_checks = True
    with warnings.catch_warnings(action="ignore"):
        return validator.validate(theirs, TimeTriggeredPlan(timed)).status == ValidationResultStatus.VALID


@pytest.mark.parametrize("name", PLANNERS)
def test_unified_planning_confirms_our_timed_plans(tmp_path, name):
    result = planner.plan(TOWN, TEMPORAL, planner=name, arrivals=TOWN.with_suffix(".arrivals.csv"))
    result.save(tmp_path)
    assert result.delivered == 10 and up_accepts_timed(tmp_path / "problem.pddl", result.plan)


def test_verdicts_on_shifted_plans_agree_with_unified_planning(file):
    rng, lines, verdicts = random.Random(2), planner.plan(TOWN, TEMPORAL).plan, []
    for _ in range(30):
        plan, place = list(lines), rng.randrange(len(lines))
        start, rest = plan[place].split(":")
        plan[place] = f"{float(start) + rng.choice([0.0007, 0.4003, 3.0003]):.4f}:{rest}"
        verdicts.append(planner.validate(TEMPORAL, TOWN, file("\n".join(plan), "plan")).valid)
        assert verdicts[-1] == up_accepts_timed(TOWN, plan)
    assert 3 < sum(verdicts) < 27


def test_durations_come_from_the_domain_and_arrivals_are_times(file):
    domain = edited(
        TEMPORAL.read_text(), ("(= ?duration (distance ?from ?to))", "(= ?duration (* 2 (distance ?from ?to)))")
    )
    later = file("step,patient,location,priority\n50,x,l1,1\n", "later.csv")
    result = planner.plan(file(LINE), file(domain, "domain.pddl"), arrivals=later, reposition=False)
    assert result.plan[:2] == ("0: (move a0 l0 l1) [4]", "4.01: (pick p0 a0 l1) [1]")
    assert result.plan[4] == "50: (move a0 l2 l1) [6]"
    assert (result.wait, result.makespan) == (4.01 + 6.01, 64.03)
