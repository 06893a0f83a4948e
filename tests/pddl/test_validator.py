import random

import pytest

import planner
from planner.errors import InputError
from tests.helpers import DOMAIN, LINE, LINE_PLAN, TOWN, edited, up_accepts

LAMPS = """(define (domain lamps) (:requirements :adl :fluents) (:types lamp)
  (:predicates (on ?l - lamp) (wired ?l - lamp)) (:functions (power) (spare) (unset))
  (:action light :parameters (?l - lamp) :precondition (not (on ?l)) :effect (and (on ?l) (increase (power) 0.1)))
  (:action dim :parameters (?l - lamp) :effect (not (on ?l)))
  (:action look :parameters (?l - lamp) :precondition (on ?l) :effect ())
  (:action flip :effect (forall (?l - lamp) (and (when (and (wired ?l) (on ?l)) (not (on ?l)))
                                                 (when (and (wired ?l) (not (on ?l))) (on ?l)))))
  (:action blink :parameters (?l - lamp) :effect (and (on ?l) (not (on ?l))))
  (:action swap :effect (and (assign (power) (spare)) (assign (spare) (power))))
  (:action meter :precondition (< (power) 1) :effect ())
  (:action guess :precondition (not (> (unset) 1)) :effect ()))"""
ROOM = """(define (problem room) (:domain lamps) (:objects a b c - lamp)
  (:init (on a) (wired a) (wired b) (= (power) 0.1) (= (spare) 7)) (:goal GOAL))"""


@pytest.fixture
def lamps(file):
    def check(plan, goal="(and)"):
        return planner.validate(file(LAMPS, "domain.pddl"), file(ROOM.replace("GOAL", goal)), file(plan, "plan"))

    return check


@pytest.mark.parametrize(
    ("plan", "goal"),
    [
        ("(flip)", "(and (not (on a)) (on b) (not (on c)))"),
        ("(blink c)", "(on c)"),
        ("(swap)", "(and (= (power) 7) (= (spare) 0.1))"),
        ("0: (light b) 0: (light c)", "(and (= (power) 0.3) (forall (?l - lamp) (on ?l)))"),
        ("0: (look a)\n0: (meter)", "(exists (?l - lamp) (imply (wired ?l) (on ?l)))"),
    ],
)
def test_effects_follow_the_semantics(lamps, plan, goal):
    assert lamps(plan, goal).valid
    assert not lamps(plan, f"(not {goal})").valid


@pytest.mark.parametrize(
    ("one", "other", "shared"),
    [("(look a)", "(dim a)", "(on a)"), ("(meter)", "(light b)", "(power)"), ("(light b)", "(dim b)", "(on b)")],
)
def test_actions_of_one_step_must_not_interfere(lamps, one, other, shared):
    assert lamps(f"0: {one}\n1: {other}").valid
    for first, second in ((one, other), (other, one)):
        verdict = lamps(f"4: {first}\n4: {second}")
        assert (verdict.valid, verdict.step, verdict.condition) == (False, 4, shared)


def test_an_undefined_value_satisfies_nothing(lamps):
    assert "(unset) has no value" in lamps("(guess)").reason


@pytest.mark.parametrize(
    ("old", "new", "step", "words"),
    [
        ("1: (pick p0 a0 l1)\n", "", 3, "(in p0 a0)"),
        ("(move a0 l0 l1)", "(move a0 l0 l2)", 0, "(road l0 l2)"),
        ("2: (move", "1: (move", 1, "interfere"),
        ("(pick p0 a0 l1)", "(pik p0 a0 l1)", 1, "did you mean 'pick'"),
        ("(pick p0 a0 l1)", "(pick a0 p0 l1)", 1, "not of type patient"),
        ("3: (drop p0 a0 h0 l2)", "", None, "goal (in-hospital p0)"),
    ],
)
def test_the_first_failing_step_and_condition_are_named(file, old, new, step, words):
    verdict = planner.validate(DOMAIN, file(LINE), file(edited(LINE_PLAN, (old, new)), "plan"))
    assert (verdict.valid, verdict.step) == (False, step)
    assert words in verdict.reason


@pytest.mark.parametrize(
    "text",
    [
        "(move a0 l0 l1)\n(pick p0 a0 l1)\n(move a0 l1 l2)\n(drop p0 a0 h0 l2)\n; cost = 5 (general cost)",
        "step 0: MOVE A0 L0 L1\n 1: PICK P0 A0 L1\n 2: MOVE A0 L1 L2\n 3: DROP P0 A0 H0 L2\n",
        "0.5: (move a0 l0 l1) [1]\n10.0: (drop p0 a0 h0 l2)\n1.5: (pick p0 a0 l1)\n2.5: (move a0 l1 l2)",
        "SequentialPlan:\n move(a0, l0, l1)\n pick(p0, a0, l1)\n move(a0, l1, l2)\n drop(p0, a0, h0, l2)",
    ],
)
def test_plans_are_read_as_planners_write_them(file, text):
    verdict = planner.validate(DOMAIN, file(LINE), file(text, "plan"))
    assert (verdict.valid, verdict.actions, verdict.metric) == (True, 4, 5)


def test_a_cut_off_plan_is_bad_input(file):
    with pytest.raises(InputError, match=r"plan:4:"):
        planner.validate(DOMAIN, file(LINE), file(LINE_PLAN[:-5], "plan"))


def test_verdicts_on_shuffled_plans_agree_with_unified_planning(file):
    rng, calls = random.Random(1), [line.split(": ")[1] for line in planner.plan(TOWN, planner="hungarian").plan]
    verdicts = []
    for _ in range(40):
        plan = list(calls)
        plan.insert(rng.randrange(len(plan)), plan.pop(rng.randrange(len(plan) // 2, len(plan))))
        if rng.random() < 0.5:
            place = rng.randrange(len(calls) - 1)
            plan = [*calls[:place], calls[place + 1], calls[place], *calls[place + 2 :]]
        verdicts.append(planner.validate(DOMAIN, TOWN, file("\n".join(plan), "plan")).valid)
        assert verdicts[-1] == up_accepts(DOMAIN, TOWN, plan)
    assert 5 < sum(verdicts) < 35
