"""Planning in the durative ambulance domain."""

import random
import re
import warnings
from fractions import Fraction

import pytest

import planner
from planner.dispatch.options import PLANNERS
from tests.helpers import LINE, TEMPORAL, TOWN, edited, up_problem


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
